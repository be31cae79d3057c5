"""Soil that pollution degrades and upkeep restores, unless food is short (eqs. 121-128)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import chapter, eq, run
from .dynamo import clip, grid

LAND_DAMAGE = [0, 0.1, 0.3, 0.5]

sector = Sector("agriculture")

sector.constant(
    "initial_land_fertility",
    600,
    units="kilogram/(hectare*year)",
    symbol="lferti",
    source=eq(121),
    limits=(0, None),
)


@sector.stock(
    start="initial_land_fertility", units="kilogram/(hectare*year)", symbol="lfert", source=eq(121)
)
def land_fertility(
    land_fertility_regeneration: DataArray, land_fertility_degradation: DataArray
) -> DataArray:
    return land_fertility_regeneration - land_fertility_degradation


# Degradation

sector.table(
    "land_fertility_degradation_rate_table",
    x=grid(0, 30, 10),
    y=LAND_DAMAGE,
    units="1/year",
    symbol="lfdrt",
    source=eq(122),
)
sector.table(
    "land_fertility_degradation_rate_after_policy_table",
    x=grid(0, 30, 10),
    y=LAND_DAMAGE,
    units="1/year",
    symbol="lfdr2t",
    source=chapter(6),
)
sector.constant(
    "land_damage_policy_year",
    4000,
    units="year",
    source=run("6-12"),
    limits=(1900, 4000),
    provenance="reconstructed",
    note="Chapter 6 switches tables in the policy year. A year of its own leaves eq. 122 as "
    "printed in all other runs.",
)


@sector.equation(units="1/year", symbol="lfdr", source=eq(122))
def land_fertility_degradation_rate(
    land_fertility_degradation_rate_table: Table,
    persistent_pollution_index: DataArray,
    land_fertility_degradation_rate_after_policy_table: Table,
    time: DataArray,
    land_damage_policy_year: DataArray,
) -> DataArray:
    before = land_fertility_degradation_rate_table(persistent_pollution_index)
    after = land_fertility_degradation_rate_after_policy_table(persistent_pollution_index)
    return clip(after, before, time, land_damage_policy_year)


@sector.equation(units="kilogram/(hectare*year*year)", symbol="lfd", source=eq(123))
def land_fertility_degradation(
    land_fertility: DataArray, land_fertility_degradation_rate: DataArray
) -> DataArray:
    return land_fertility * land_fertility_degradation_rate


# Regeneration

sector.constant(
    "inherent_land_fertility",
    600,
    units="kilogram/(hectare*year)",
    symbol="ilf",
    source=eq(114, 115, 124),
    limits=(0, None),
)


@sector.equation(units="kilogram/(hectare*year*year)", symbol="lfr", source=eq(124))
def land_fertility_regeneration(
    inherent_land_fertility: DataArray,
    land_fertility: DataArray,
    land_fertility_regeneration_time: DataArray,
) -> DataArray:
    return (inherent_land_fertility - land_fertility) / land_fertility_regeneration_time


sector.table(
    "land_fertility_regeneration_time_table",
    x=grid(0, 0.1, 0.02),
    y=[20, 13, 8, 4, 2, 2],
    units="year",
    symbol="lfrtt",
    source=eq(125),
)


@sector.equation(units="year", symbol="lfrt", source=eq(125))
def land_fertility_regeneration_time(
    land_fertility_regeneration_time_table: Table, fraction_of_inputs_to_land_maintenance: DataArray
) -> DataArray:
    return land_fertility_regeneration_time_table(fraction_of_inputs_to_land_maintenance)


# Land maintenance

sector.table(
    "fraction_of_inputs_to_land_maintenance_table",
    x=grid(0, 4, 1),
    y=[0, 0.04, 0.07, 0.09, 0.1],
    units="Dmnl",
    symbol="falmt",
    source=eq(126),
)


@sector.equation(units="Dmnl", symbol="falm", source=eq(126))
def fraction_of_inputs_to_land_maintenance(
    fraction_of_inputs_to_land_maintenance_table: Table, perceived_food_ratio: DataArray
) -> DataArray:
    return fraction_of_inputs_to_land_maintenance_table(perceived_food_ratio)


@sector.equation(units="Dmnl", symbol="fr", source=eq(127))
def food_ratio(food_per_capita: DataArray, subsistence_food_per_capita: DataArray) -> DataArray:
    return food_per_capita / subsistence_food_per_capita


sector.constant(
    "food_shortage_perception_delay",
    2,
    units="year",
    symbol="fspd",
    source=eq(128),
    limits=(0, None),
)


@sector.smooth(time="food_shortage_perception_delay", units="Dmnl", source=eq(128))
def smoothed_food_ratio(food_ratio: DataArray) -> DataArray:
    return food_ratio


sector.constant(
    "initial_perceived_food_ratio",
    1,
    units="Dmnl",
    source=eq(128),
    limits=(0, None),
    note="Holds during start-up only, where it breaks the circle from yield through maintenance.",
)


@sector.equation(startup="initial_perceived_food_ratio", units="Dmnl", symbol="pfr", source=eq(128))
def perceived_food_ratio(smoothed_food_ratio: DataArray) -> DataArray:
    return smoothed_food_ratio
