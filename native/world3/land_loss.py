"""Arable land lost to erosion and to cities (eqs. 112-120)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq, run
from .dynamo import clip, grid, maximum

LAND_LIFE = [1.2, 1, 0.63, 0.36, 0.16, 0.055, 0.04, 0.025, 0.015, 0.01]

sector = Sector("agriculture")

# Erosion

sector.constant(
    "average_life_of_land_normal",
    6000,
    units="year",
    symbol="alln",
    source=eq(112),
    limits=(0, None),
)


@sector.equation(units="year", symbol="all", source=eq(112))
def average_life_of_land(
    average_life_of_land_normal: DataArray, land_life_multiplier_from_yield: DataArray
) -> DataArray:
    return average_life_of_land_normal * land_life_multiplier_from_yield


@sector.equation(units="Dmnl", symbol="llmy", source=eq(113))
def land_life_multiplier_from_yield(
    land_life_multiplier_from_yield_after_policy: DataArray,
    land_life_multiplier_from_yield_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
    exponential_technology_factor: DataArray,
) -> DataArray:
    """Exponential technology (run 7-18) adds a term that rises from 0 toward 1."""
    from_yield = clip(
        land_life_multiplier_from_yield_after_policy,
        land_life_multiplier_from_yield_before_policy,
        time,
        policy_year,
    )
    return from_yield + (1 - exponential_technology_factor)


sector.table(
    "land_life_multiplier_from_yield_before_policy_table",
    x=grid(0, 9, 1),
    y=LAND_LIFE,
    units="Dmnl",
    symbol="llmy1t",
    source=eq(114),
)


@sector.equation(units="Dmnl", symbol="llmy1", source=eq(114))
def land_life_multiplier_from_yield_before_policy(
    land_life_multiplier_from_yield_before_policy_table: Table,
    land_yield: DataArray,
    inherent_land_fertility: DataArray,
) -> DataArray:
    return land_life_multiplier_from_yield_before_policy_table(land_yield / inherent_land_fertility)


sector.table(
    "land_life_multiplier_from_yield_after_policy_table",
    x=grid(0, 9, 1),
    y=LAND_LIFE,
    units="Dmnl",
    symbol="llmy2t",
    source=eq(115),
)


@sector.equation(units="Dmnl", symbol="llmy2", source=eq(115))
def land_life_multiplier_from_yield_after_policy(
    land_life_multiplier_from_yield_after_policy_table: Table,
    land_yield: DataArray,
    inherent_land_fertility: DataArray,
) -> DataArray:
    return land_life_multiplier_from_yield_after_policy_table(land_yield / inherent_land_fertility)


@sector.equation(units="hectare/year", symbol="ler", source=eq(116))
def land_erosion_rate(arable_land: DataArray, average_life_of_land: DataArray) -> DataArray:
    return arable_land / average_life_of_land


# Urban and industrial use

sector.table(
    "urban_industrial_land_per_capita_table",
    x=grid(0, 1600, 200),
    y=[0.005, 0.008, 0.015, 0.025, 0.04, 0.055, 0.07, 0.08, 0.09],
    units="hectare/person",
    symbol="uilpct",
    source=eq(117),
)


@sector.equation(units="hectare/person", symbol="uilpc", source=eq(117))
def urban_industrial_land_per_capita(
    urban_industrial_land_per_capita_table: Table,
    industrial_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return urban_industrial_land_per_capita_table(
        industrial_output_per_capita / unit_output_per_capita
    )


sector.constant(
    "urban_industrial_land_factor_after_policy",
    1,
    units="Dmnl",
    source=run("4-15"),
    limits=(0, None),
    provenance="reconstructed",
    note="The run cuts the land required to a quarter. This constant does so without a second "
    "eq. 118.",
)


@sector.equation(units="hectare", symbol="uilr", source=eq(118))
def urban_industrial_land_required(
    urban_industrial_land_factor_after_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
    urban_industrial_land_per_capita: DataArray,
    total_population: DataArray,
    exponential_technology_factor: DataArray,
) -> DataArray:
    """Both factors are 1 except in runs 4-15 and 7-18."""
    policy_factor = clip(urban_industrial_land_factor_after_policy, 1, time, policy_year)
    required = urban_industrial_land_per_capita * total_population
    return required * policy_factor * exponential_technology_factor


sector.constant(
    "urban_industrial_land_development_time",
    10,
    units="year",
    symbol="uildt",
    source=eq(119),
    limits=(0, None),
)


@sector.equation(units="hectare/year", symbol="lrui", source=eq(119))
def land_removal_for_urban_industrial_use(
    urban_industrial_land_required: DataArray,
    urban_industrial_land: DataArray,
    urban_industrial_land_development_time: DataArray,
) -> DataArray:
    shortfall = urban_industrial_land_required - urban_industrial_land
    return maximum(0, shortfall / urban_industrial_land_development_time)


sector.constant(
    "initial_urban_industrial_land",
    8.2e6,
    units="hectare",
    symbol="uili",
    source=eq(120),
    limits=(0, None),
)


@sector.stock(start="initial_urban_industrial_land", units="hectare", symbol="uil", source=eq(120))
def urban_industrial_land(land_removal_for_urban_industrial_use: DataArray) -> DataArray:
    return land_removal_for_urban_industrial_use
