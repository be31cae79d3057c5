"""Income, and the food that it buys: the paper's loop -9, of which it prints few equations."""

import xarray as xr
from xarray import DataArray

from sdtwin.native import Sector

sector = Sector("income")

sector.constant(
    "gdp_growth_rate",
    0.05,
    units="Dmnl",
    limits=(-0.05, 0.15),
    source="India paper 1983, Simulation and validation",
)
sector.constant(
    "gdp_base_year",
    1951,
    units="year",
    limits=(1900, 2026),
    source="India paper 1983, Simulation and validation",
)
sector.constant(
    "initial_income_per_capita",
    313,
    units="rupee/(person*year)",
    limits=(1, None),
    provenance="reconstructed",
    note="About the 1951 figure, at 1960-61 prices. Only ratios of income reach the population.",
)


@sector.equation(
    units="rupee/year",
    symbol="GDP",
    limits=(0, None),
    source="India paper 1983, Simulation and validation",
    provenance="reconstructed",
)
def gross_domestic_product(
    initial_income_per_capita: DataArray,
    initial_population: DataArray,
    gdp_growth_rate: DataArray,
    time: DataArray,
    gdp_base_year: DataArray,
    one_year: DataArray,
) -> DataArray:
    """The paper gives only the rate of growth; it is compounded yearly."""
    growth = (1 + gdp_growth_rate) ** ((time - gdp_base_year) / one_year)
    return initial_income_per_capita * initial_population * growth


@sector.equation(
    units="rupee/(person*year)",
    limits=(0, None),
    source="India paper 1983, Figure 1",
    provenance="reconstructed",
)
def income_per_capita(gross_domestic_product: DataArray, population: DataArray) -> DataArray:
    """The national mean. The paper has it in its causal diagram only."""
    return gross_domestic_product / population


sector.constant(
    "normal_gdp_share",
    [0.131, 0.218, 0.286, 0.365],
    units="Dmnl",
    dims="income",
    limits=(0, 1),
    source="India paper 1983, Table 2",
)
sector.constant(
    "policy_gdp_share",
    [0.25] * 4,
    units="Dmnl",
    dims="income",
    limits=(0, 1),
    source="India paper 1983, Table 3",
)
sector.constant(
    "income_policy_year",
    1980,
    units="year",
    limits=(1951, 2026),
    source="India paper 1983, Table 3",
)
sector.constant(
    "income_policy_switch",
    0,
    units="Dmnl",
    limits=(0, 1),
    source="India paper 1983, Table 3",
    note="1 in RUN1(2).",
)


@sector.equation(
    units="Dmnl", dims="income", limits=(0, 1), source="India paper 1983, Tables 2 and 3"
)
def gdp_share(
    time: DataArray,
    normal_gdp_share: DataArray,
    policy_gdp_share: DataArray,
    income_policy_year: DataArray,
    income_policy_switch: DataArray,
) -> DataArray:
    in_force = (income_policy_switch == 1) & (time >= income_policy_year)
    return xr.where(in_force, policy_gdp_share, normal_gdp_share)


@sector.equation(units="Dmnl", dims="income", limits=(0, None), provenance="reconstructed")
def relative_income(
    gdp_share: DataArray, group_population: DataArray, population: DataArray
) -> DataArray:
    """A group's income per head over the national mean. The paper prints no equation for it."""
    return gdp_share / (group_population / population)


sector.constant(
    "reference_relative_income",
    0.3275,
    units="Dmnl",
    limits=(0.01, None),
    source="India paper 1983, Table 2",
    provenance="reconstructed",
    note="That of the poorest group in 1951: 13.1% of GDP for 40% of the people.",
)
sector.constant(
    "reference_food_per_capita",
    369562.5,
    units="calorie/(person*year)",
    limits=(0, None),
    provenance="reconstructed",
    note="That of the poorest group in 1951, which the paper puts at 0.45 of the minimum.",
)
sector.constant(
    "relative_income_elasticity",
    0.6,
    units="Dmnl",
    limits=(0, 2),
    provenance="fitted",
    note="How food differs among the groups with their income. Fitted to RUN1 of Table 6.",
)
sector.constant(
    "national_income_elasticity",
    0.45,
    units="Dmnl",
    limits=(0, 2),
    provenance="fitted",
    note="How food grows with national income per head. Fitted to RUN1 of Table 6.",
)


@sector.equation(
    units="calorie/(person*year)",
    dims="income",
    symbol="PCFFG",
    limits=(0, None),
    source="India paper 1983, below eq. 36",
    provenance="reconstructed",
)
def food_per_capita(
    reference_food_per_capita: DataArray,
    relative_income: DataArray,
    reference_relative_income: DataArray,
    relative_income_elasticity: DataArray,
    income_per_capita: DataArray,
    initial_income_per_capita: DataArray,
    national_income_elasticity: DataArray,
) -> DataArray:
    """The paper says only that food depends on income; this is a power law.

    Above sufficiency the value has no effect, and is no estimate of calories.
    """
    standing = (relative_income / reference_relative_income) ** relative_income_elasticity
    growth = (income_per_capita / initial_income_per_capita) ** national_income_elasticity
    return reference_food_per_capita * standing * growth


sector.constant(
    "minimum_food_per_capita",
    8.2125e5,
    units="calorie/(person*year)",
    symbol="MNFPC",
    limits=(100000, None),
    source="India paper 1983, eq. 37",
    note="2,250 calories a day.",
)


@sector.equation(
    units="Dmnl", dims="income", symbol="NULFG", limits=(0, None), source="India paper 1983, eq. 36"
)
def nutrition_level(food_per_capita: DataArray, minimum_food_per_capita: DataArray) -> DataArray:
    return food_per_capita / minimum_food_per_capita
