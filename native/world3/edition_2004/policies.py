"""Three policies get years of their own, and the options for the 1974 sector runs go."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from ..citations import EDITION_2004, eq
from ..dynamo import clip, grid, maximum

mortality = Sector("mortality")
agriculture = Sector("agriculture")
resources = Sector("resources")
pollution = Sector("pollution")
SECTORS = [mortality, agriculture, resources, pollution]

DROPPED = [
    "lifetime_multiplier_from_pollution_after_policy_table",
    "lifetime_damage_policy_year",
    "land_fertility_degradation_rate_after_policy_table",
    "land_damage_policy_year",
    "urban_industrial_land_factor_after_policy",
    "current_pollution_transmission_delay",
    "pollution_transmission_delay_after_policy",
    "transmission_policy_year",
    "assimilation_half_life_multiplier_after_policy_table",
    "assimilation_policy_year",
    "adaptive_pollution_control_switch",
    "perceived_lifetime_multiplier_from_pollution",
    "pollution_perception_delay",
    "pollution_control_change_multiplier",
    "pollution_control_change_multiplier_table",
    "pollution_control_change_rate",
    "pollution_control_initiated",
    "initial_pollution_control_initiated",
    "pollution_control_factor",
]

# Cheaper extraction

resources.constant(
    "resource_extraction_policy_year", 4000, units="year", source=EDITION_2004, limits=(1900, 4000)
)
resources.table(
    "fraction_of_capital_obtaining_resources_after_policy_table",
    x=grid(0, 1, 0.1),
    y=[1, 0.2, 0.1, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05],
    units="Dmnl",
    symbol="fcaor2t",
    source=EDITION_2004,
)


@resources.equation(units="Dmnl", symbol="fcaor", source=eq(134))
def fraction_of_capital_obtaining_resources(
    fraction_of_capital_obtaining_resources_after_policy: DataArray,
    fraction_of_capital_obtaining_resources_before_policy: DataArray,
    time: DataArray,
    resource_extraction_policy_year: DataArray,
) -> DataArray:
    return clip(
        fraction_of_capital_obtaining_resources_after_policy,
        fraction_of_capital_obtaining_resources_before_policy,
        time,
        resource_extraction_policy_year,
    )


# Cleaner air

agriculture.constant(
    "air_pollution_policy_year", 4000, units="year", source=EDITION_2004, limits=(1900, 4000)
)
agriculture.table(
    "land_yield_multiplier_from_air_pollution_after_policy_table",
    x=grid(0, 30, 10),
    y=[1, 1, 0.98, 0.95],
    units="Dmnl",
    symbol="lymap2t",
    source=EDITION_2004,
)


@agriculture.equation(units="Dmnl", symbol="lymap", source=eq(105))
def land_yield_multiplier_from_air_pollution(
    land_yield_multiplier_from_air_pollution_after_policy: DataArray,
    land_yield_multiplier_from_air_pollution_before_policy: DataArray,
    time: DataArray,
    air_pollution_policy_year: DataArray,
) -> DataArray:
    return clip(
        land_yield_multiplier_from_air_pollution_after_policy,
        land_yield_multiplier_from_air_pollution_before_policy,
        time,
        air_pollution_policy_year,
    )


# Erosion control, which is phased in

agriculture.constant(
    "land_life_policy_year", 4000, units="year", source=EDITION_2004, limits=(1900, 4000)
)
agriculture.constant(
    "land_life_policy_yearly_remainder",
    0.95,
    units="Dmnl",
    source=EDITION_2004,
    limits=(0, 1),
    note="The share of the change still to come that remains after each year.",
)
agriculture.table(
    "land_life_multiplier_from_yield_after_policy_table",
    x=grid(0, 9, 1),
    y=[1.2, 1, 0.63, 0.36, 0.29, 0.26, 0.24, 0.22, 0.21, 0.2],
    units="Dmnl",
    symbol="llmy2t",
    source=EDITION_2004,
)


@agriculture.equation(units="Dmnl", source=EDITION_2004)
def land_life_policy_weight(
    time: DataArray,
    land_life_policy_year: DataArray,
    one_year: DataArray,
    land_life_policy_yearly_remainder: DataArray,
) -> DataArray:
    years = maximum(0, time - land_life_policy_year) / one_year
    return 1 - land_life_policy_yearly_remainder**years


@agriculture.equation(units="Dmnl", symbol="llmy", source=eq(113))
def land_life_multiplier_from_yield(
    land_life_policy_weight: DataArray,
    land_life_multiplier_from_yield_after_policy: DataArray,
    land_life_multiplier_from_yield_before_policy: DataArray,
) -> DataArray:
    return (
        land_life_policy_weight * land_life_multiplier_from_yield_after_policy
        + (1 - land_life_policy_weight) * land_life_multiplier_from_yield_before_policy
    )


# The equations as printed in 1974, without the options


@mortality.equation(units="Dmnl", symbol="lmp", source=eq(29))
def lifetime_multiplier_from_pollution(
    lifetime_multiplier_from_pollution_table: Table, persistent_pollution_index: DataArray
) -> DataArray:
    return lifetime_multiplier_from_pollution_table(persistent_pollution_index)


@agriculture.equation(units="hectare", symbol="uilr", source=eq(118))
def urban_industrial_land_required(
    urban_industrial_land_per_capita: DataArray, total_population: DataArray
) -> DataArray:
    return urban_industrial_land_per_capita * total_population


@agriculture.equation(units="1/year", symbol="lfdr", source=eq(122))
def land_fertility_degradation_rate(
    land_fertility_degradation_rate_table: Table, persistent_pollution_index: DataArray
) -> DataArray:
    return land_fertility_degradation_rate_table(persistent_pollution_index)


@pollution.delay(
    time="pollution_transmission_delay",
    order=3,
    units="pollutant/year",
    symbol="ppapr",
    source=eq(141),
)
def pollution_appearance_rate(pollution_generation_rate: DataArray) -> DataArray:
    return pollution_generation_rate


@pollution.equation(units="Dmnl", symbol="ahlm", source=eq(145))
def assimilation_half_life_multiplier(
    assimilation_half_life_multiplier_table: Table, persistent_pollution_index: DataArray
) -> DataArray:
    return assimilation_half_life_multiplier_table(persistent_pollution_index)
