"""How many children people want (eqs. 35-43)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq
from .dynamo import clip, grid

sector = Sector("fertility")


@sector.equation(units="Dmnl", symbol="dtf", source=eq(35))
def desired_total_fertility(
    desired_completed_family_size: DataArray,
    compensatory_multiplier_from_perceived_life_expectancy: DataArray,
) -> DataArray:
    return desired_completed_family_size * compensatory_multiplier_from_perceived_life_expectancy


# Making up for children who are expected to die

sector.table(
    "compensatory_multiplier_from_perceived_life_expectancy_table",
    x=grid(0, 80, 10),
    y=[3, 2.1, 1.6, 1.4, 1.3, 1.2, 1.1, 1.05, 1],
    units="Dmnl",
    symbol="cmplet",
    source=eq(36),
)


@sector.equation(units="Dmnl", symbol="cmple", source=eq(36))
def compensatory_multiplier_from_perceived_life_expectancy(
    compensatory_multiplier_from_perceived_life_expectancy_table: Table,
    perceived_life_expectancy: DataArray,
    one_year: DataArray,
) -> DataArray:
    return compensatory_multiplier_from_perceived_life_expectancy_table(
        perceived_life_expectancy / one_year
    )


sector.constant(
    "lifetime_perception_delay", 20, units="year", symbol="lpd", source=eq(37), limits=(0, None)
)


@sector.smooth(time="lifetime_perception_delay", order=3, units="year", symbol="ple", source=eq(37))
def perceived_life_expectancy(life_expectancy: DataArray) -> DataArray:
    return life_expectancy


# The social norm, and a family's response to it

sector.constant(
    "desired_completed_family_size_normal",
    4,
    units="Dmnl",
    symbol="dcfsn",
    source=eq(38),
    limits=(0, None),
)
sector.constant("zero_growth_family_size", 2, units="Dmnl", source=eq(38), limits=(0, None))
sector.constant(
    "zero_population_growth_time",
    4000,
    units="year",
    symbol="zpgt",
    source=eq(38),
    limits=(1900, 4000),
)


@sector.equation(units="Dmnl", symbol="dcfs", source=eq(38))
def desired_completed_family_size(
    desired_completed_family_size_normal: DataArray,
    family_response_to_social_norm: DataArray,
    social_family_size_norm: DataArray,
    zero_growth_family_size: DataArray,
    time: DataArray,
    zero_population_growth_time: DataArray,
) -> DataArray:
    customary = (
        desired_completed_family_size_normal
        * family_response_to_social_norm
        * social_family_size_norm
    )
    return clip(zero_growth_family_size, customary, time, zero_population_growth_time)


sector.table(
    "social_family_size_norm_table",
    x=grid(0, 800, 200),
    y=[1.25, 1, 0.9, 0.8, 0.75],
    units="Dmnl",
    symbol="sfsnt",
    source=eq(39),
)


@sector.equation(units="Dmnl", symbol="sfsn", source=eq(39))
def social_family_size_norm(
    social_family_size_norm_table: Table,
    delayed_industrial_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return social_family_size_norm_table(
        delayed_industrial_output_per_capita / unit_output_per_capita
    )


sector.constant(
    "social_adjustment_delay", 20, units="year", symbol="sad", source=eq(40), limits=(0, None)
)


@sector.smooth(
    time="social_adjustment_delay",
    order=3,
    units="dollar/(person*year)",
    symbol="diopc",
    source=eq(40),
)
def delayed_industrial_output_per_capita(industrial_output_per_capita: DataArray) -> DataArray:
    return industrial_output_per_capita


sector.constant(
    "initial_family_response_to_social_norm",
    0.82,
    units="Dmnl",
    source=eq(41),
    limits=(0, None),
    note="Holds during start-up only, in place of the 0.7 that a flat income history would give.",
)
sector.table(
    "family_response_to_social_norm_table",
    x=grid(-0.2, 0.2, 0.1),
    y=[0.5, 0.6, 0.7, 0.85, 1],
    units="Dmnl",
    symbol="frsnt",
    source=eq(41),
)


@sector.equation(
    startup="initial_family_response_to_social_norm", units="Dmnl", symbol="frsn", source=eq(41)
)
def family_response_to_social_norm(
    family_response_to_social_norm_table: Table, family_income_expectation: DataArray
) -> DataArray:
    return family_response_to_social_norm_table(family_income_expectation)


@sector.equation(units="Dmnl", symbol="fie", source=eq(42))
def family_income_expectation(
    industrial_output_per_capita: DataArray, average_industrial_output_per_capita: DataArray
) -> DataArray:
    rise = industrial_output_per_capita - average_industrial_output_per_capita
    return rise / average_industrial_output_per_capita


sector.constant(
    "income_expectation_averaging_time",
    3,
    units="year",
    symbol="ieat",
    source=eq(43),
    limits=(0, None),
)


@sector.smooth(
    time="income_expectation_averaging_time",
    units="dollar/(person*year)",
    symbol="aiopc",
    source=eq(43),
)
def average_industrial_output_per_capita(industrial_output_per_capita: DataArray) -> DataArray:
    return industrial_output_per_capita
