"""Deaths, from the life expectancy that food and health care give each income group."""

import xarray as xr
from xarray import DataArray

from sdtwin.native import Sector, Table

sector = Sector("mortality")


@sector.equation(
    units="person/year",
    dims=("age", "income"),
    symbol="DRIJ",
    limits=(0, None),
    source="India paper 1983, eq. 30",
)
def level_deaths(level_population: DataArray, age_specific_death_rate: DataArray) -> DataArray:
    return level_population * age_specific_death_rate


@sector.equation(
    units="person/year", symbol="DR", limits=(0, None), source="India paper 1983, eq. 31"
)
def deaths(level_deaths: DataArray) -> DataArray:
    return level_deaths.sum(["age", "income"])


sector.table(
    "death_rate_table",
    x=[20, 30, 40, 50, 60, 70],
    y=[
        [0.4, 0.28, 0.20, 0.14, 0.07, 0.02],
        [0.08, 0.05, 0.03, 0.02, 0.008, 0.002],
        [0.02, 0.01, 0.007, 0.004, 0.002, 0.001],
        [0.01, 0.008, 0.005, 0.003, 0.001, 0.0005],
        [0.02, 0.01, 0.007, 0.004, 0.002, 0.0008],
        [0.02, 0.01, 0.01, 0.006, 0.003, 0.001],
        [0.02, 0.02, 0.01, 0.006, 0.003, 0.001],
        [0.03, 0.02, 0.01, 0.007, 0.004, 0.002],
        [0.03, 0.02, 0.01, 0.007, 0.004, 0.002],
        [0.04, 0.02, 0.01, 0.008, 0.005, 0.003],
        [0.04, 0.03, 0.02, 0.01, 0.006, 0.004],
        [0.05, 0.03, 0.02, 0.01, 0.009, 0.006],
        [0.06, 0.04, 0.03, 0.02, 0.01, 0.009],
        [0.07, 0.05, 0.04, 0.03, 0.02, 0.010],
        [0.13, 0.11, 0.09, 0.07, 0.06, 0.05],
    ],
    units="1/year",
    dims="age",
    symbol="ASD1T..ASD15T",
    source="India paper 1983, eq. 33",
)


@sector.equation(
    units="1/year",
    dims=("age", "income"),
    symbol="ASD",
    limits=(0, 1),
    source="India paper 1983, eq. 32",
)
def age_specific_death_rate(
    death_rate_table: Table, life_expectancy: DataArray, one_year: DataArray
) -> DataArray:
    return death_rate_table(life_expectancy / one_year)


sector.constant(
    "life_expectancy_normal",
    31.9,
    units="year",
    symbol="LENFG",
    limits=(0, 40),
    source="India paper 1983, eq. 35",
)


@sector.equation(
    units="year", dims="income", symbol="LEFG", limits=(0, None), source="India paper 1983, eq. 34"
)
def life_expectancy(
    life_expectancy_normal: DataArray, food_multiplier: DataArray, health_multiplier: DataArray
) -> DataArray:
    return life_expectancy_normal * food_multiplier * health_multiplier


sector.constant(
    "subsistence_threshold",
    0.45,
    units="Dmnl",
    symbol="A1",
    limits=(0.01, 1),
    source="India paper 1983, eq. 41",
)
sector.constant(
    "sufficiency_threshold",
    1,
    units="Dmnl",
    symbol="A2",
    limits=(0.45, None),
    source="India paper 1983, eq. 41",
)


@sector.equation(
    units="Dmnl", dims="income", symbol="LMFG", limits=(0, 1), source="India paper 1983, eqs. 42-43"
)
def food_multiplier(nutrition_level: DataArray, subsistence_threshold: DataArray) -> DataArray:
    return xr.where(
        nutrition_level < subsistence_threshold, nutrition_level / subsistence_threshold, 1
    )


sector.constant(
    "threshold_tolerance",
    1e-9,
    units="Dmnl",
    limits=(0, 0.001),
    provenance="reconstructed",
    note="The poorest group starts exactly on a threshold; rounding must not pick its side.",
)
sector.constant(
    "printed_listing_switch",
    0,
    units="Dmnl",
    limits=(0, 1),
    provenance="reconstructed",
    note="At 1, the middle band of nutrition takes the high curve, as eq. 47 is printed.",
)


@sector.equation(
    units="Dmnl",
    dims="income",
    symbol="LMHG",
    limits=(0, None),
    source="India paper 1983, eqs. 44-47",
    provenance="corrected",
)
def health_multiplier(
    nutrition_level: DataArray,
    subsistence_threshold: DataArray,
    sufficiency_threshold: DataArray,
    threshold_tolerance: DataArray,
    low_nutrition_table: Table,
    health_care_ratio: DataArray,
    middle_nutrition_multiplier: DataArray,
    high_nutrition_multiplier: DataArray,
    printed_listing_switch: DataArray,
) -> DataArray:
    """The listing names BE136T for the middle band too; eq. 45 and the text give it SE136T."""
    subsists = nutrition_level >= subsistence_threshold - threshold_tolerance
    has_enough = nutrition_level >= sufficiency_threshold - threshold_tolerance
    on_high_curve = has_enough | (printed_listing_switch == 1)
    when_fed = xr.where(on_high_curve, high_nutrition_multiplier, middle_nutrition_multiplier)
    return xr.where(subsists, when_fed, low_nutrition_table(health_care_ratio))
