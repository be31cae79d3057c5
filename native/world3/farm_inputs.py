"""Fertiliser and other inputs, and the yield that they bring (eqs. 98-107)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq
from .dynamo import clip, grid

# fmt: off
YIELD_FROM_INPUTS = [
    1, 3, 3.8, 4.4, 4.9, 5.4, 5.7, 6, 6.3, 6.6, 6.9, 7.2, 7.4,
    7.6, 7.8, 8, 8.2, 8.4, 8.6, 8.8, 9, 9.2, 9.4, 9.6, 9.8, 10,
]
# fmt: on
YIELD_FROM_AIR = [1, 1, 0.7, 0.4]

sector = Sector("agriculture")


@sector.equation(units="dollar/year", symbol="cai", source=eq(98))
def current_agricultural_inputs(
    total_agricultural_investment: DataArray, fraction_of_inputs_to_land_development: DataArray
) -> DataArray:
    return total_agricultural_investment * (1 - fraction_of_inputs_to_land_development)


@sector.smooth(time="average_lifetime_of_agricultural_inputs", units="dollar/year", source=eq(99))
def smoothed_agricultural_inputs(current_agricultural_inputs: DataArray) -> DataArray:
    return current_agricultural_inputs


sector.constant(
    "initial_agricultural_inputs",
    5e9,
    units="dollar/year",
    source=eq(99),
    limits=(0, None),
    note="Holds during start-up only, where it breaks the circle from yield through investment.",
)


@sector.equation(
    startup="initial_agricultural_inputs", units="dollar/year", symbol="ai", source=eq(99)
)
def agricultural_inputs(smoothed_agricultural_inputs: DataArray) -> DataArray:
    return smoothed_agricultural_inputs


sector.constant(
    "average_lifetime_of_agricultural_inputs_before_policy",
    2,
    units="year",
    symbol="alai1",
    source=eq(100),
    limits=(0, None),
)
sector.constant(
    "average_lifetime_of_agricultural_inputs_after_policy",
    2,
    units="year",
    symbol="alai2",
    source=eq(100),
    limits=(0, None),
)


@sector.equation(units="year", symbol="alai", source=eq(100))
def average_lifetime_of_agricultural_inputs(
    average_lifetime_of_agricultural_inputs_after_policy: DataArray,
    average_lifetime_of_agricultural_inputs_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        average_lifetime_of_agricultural_inputs_after_policy,
        average_lifetime_of_agricultural_inputs_before_policy,
        time,
        policy_year,
    )


@sector.equation(units="dollar/(hectare*year)", symbol="aiph", source=eq(101))
def agricultural_inputs_per_hectare(
    agricultural_inputs: DataArray,
    fraction_of_inputs_to_land_maintenance: DataArray,
    arable_land: DataArray,
) -> DataArray:
    return agricultural_inputs * (1 - fraction_of_inputs_to_land_maintenance) / arable_land


sector.table(
    "land_yield_multiplier_from_capital_table",
    x=grid(0, 1000, 40),
    y=YIELD_FROM_INPUTS,
    units="Dmnl",
    symbol="lymct",
    source=eq(102),
)


@sector.equation(units="Dmnl", symbol="lymc", source=eq(102))
def land_yield_multiplier_from_capital(
    land_yield_multiplier_from_capital_table: Table,
    agricultural_inputs_per_hectare: DataArray,
    unit_inputs_per_hectare: DataArray,
) -> DataArray:
    return land_yield_multiplier_from_capital_table(
        agricultural_inputs_per_hectare / unit_inputs_per_hectare
    )


@sector.equation(units="kilogram/(hectare*year)", symbol="ly", source=eq(103))
def land_yield(
    land_yield_factor: DataArray,
    land_fertility: DataArray,
    land_yield_multiplier_from_capital: DataArray,
    land_yield_multiplier_from_air_pollution: DataArray,
) -> DataArray:
    return (
        land_yield_factor
        * land_fertility
        * land_yield_multiplier_from_capital
        * land_yield_multiplier_from_air_pollution
    )


sector.constant(
    "land_yield_factor_before_policy",
    1,
    units="Dmnl",
    symbol="lyf1",
    source=eq(104),
    limits=(0, None),
)
sector.constant(
    "land_yield_factor_after_policy",
    1,
    units="Dmnl",
    symbol="lyf2",
    source=eq(104),
    limits=(0, None),
)


@sector.equation(units="Dmnl", symbol="lyf", source=eq(104))
def land_yield_factor(
    land_yield_factor_after_policy: DataArray,
    land_yield_technology_factor: DataArray,
    land_yield_factor_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    """Chapter 7's technologies multiply lyf2; their factor is 1 while they are off."""
    after = land_yield_factor_after_policy * land_yield_technology_factor
    return clip(after, land_yield_factor_before_policy, time, policy_year)


# Air pollution


@sector.equation(units="Dmnl", symbol="lymap", source=eq(105))
def land_yield_multiplier_from_air_pollution(
    land_yield_multiplier_from_air_pollution_after_policy: DataArray,
    land_yield_multiplier_from_air_pollution_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        land_yield_multiplier_from_air_pollution_after_policy,
        land_yield_multiplier_from_air_pollution_before_policy,
        time,
        policy_year,
    )


sector.constant(
    "industrial_output_in_1970",
    7.9e11,
    units="dollar/year",
    symbol="io70",
    source=eq(106, 107),
    limits=(0, None),
)
sector.table(
    "land_yield_multiplier_from_air_pollution_before_policy_table",
    x=grid(0, 30, 10),
    y=YIELD_FROM_AIR,
    units="Dmnl",
    symbol="lymap1t",
    source=eq(106),
)


@sector.equation(units="Dmnl", symbol="lymap1", source=eq(106))
def land_yield_multiplier_from_air_pollution_before_policy(
    land_yield_multiplier_from_air_pollution_before_policy_table: Table,
    industrial_output: DataArray,
    industrial_output_in_1970: DataArray,
) -> DataArray:
    return land_yield_multiplier_from_air_pollution_before_policy_table(
        industrial_output / industrial_output_in_1970
    )


sector.table(
    "land_yield_multiplier_from_air_pollution_after_policy_table",
    x=grid(0, 30, 10),
    y=YIELD_FROM_AIR,
    units="Dmnl",
    symbol="lymap2t",
    source=eq(107),
)


@sector.equation(units="Dmnl", symbol="lymap2", source=eq(107))
def land_yield_multiplier_from_air_pollution_after_policy(
    land_yield_multiplier_from_air_pollution_after_policy_table: Table,
    industrial_output: DataArray,
    industrial_output_in_1970: DataArray,
) -> DataArray:
    return land_yield_multiplier_from_air_pollution_after_policy_table(
        industrial_output / industrial_output_in_1970
    )
