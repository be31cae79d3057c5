"""Industrial capital, its output, and the share that is reinvested (eqs. 49-59)."""

import xarray as xr
from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq
from .dynamo import clip, grid

sector = Sector("capital")


@sector.equation(units="dollar/(person*year)", symbol="iopc", source=eq(49))
def industrial_output_per_capita(
    industrial_output: DataArray, total_population: DataArray
) -> DataArray:
    return industrial_output / total_population


@sector.equation(units="dollar/year", symbol="io", source=eq(50))
def industrial_output(
    industrial_capital: DataArray,
    fraction_of_capital_obtaining_resources: DataArray,
    capital_utilization_fraction: DataArray,
    industrial_capital_output_ratio: DataArray,
) -> DataArray:
    producing = industrial_capital * (1 - fraction_of_capital_obtaining_resources)
    return producing * capital_utilization_fraction / industrial_capital_output_ratio


sector.constant(
    "industrial_capital_output_ratio_before_policy",
    3,
    units="year",
    symbol="icor1",
    source=eq(51),
    limits=(0, None),
)
sector.constant(
    "industrial_capital_output_ratio_after_policy",
    3,
    units="year",
    symbol="icor2",
    source=eq(51),
    limits=(0, None),
)


@sector.equation(units="year", symbol="icor", source=eq(51), provenance="corrected")
def industrial_capital_output_ratio(
    technology_cost_switch: DataArray,
    capital_output_ratio_with_technology_costs: DataArray,
    industrial_capital_output_ratio_after_policy: DataArray,
    industrial_capital_output_ratio_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    """WorldDynamics.jl's listing has fce on the left side; it is icor. In the runs where technology
    has a cost, that cost replaces icor2.
    """
    after = xr.where(
        technology_cost_switch > 0,
        capital_output_ratio_with_technology_costs,
        industrial_capital_output_ratio_after_policy,
    )
    return clip(after, industrial_capital_output_ratio_before_policy, time, policy_year)


sector.constant(
    "initial_industrial_capital",
    2.1e11,
    units="dollar",
    symbol="ici",
    source=eq(52),
    limits=(0, None),
)


@sector.stock(start="initial_industrial_capital", units="dollar", symbol="ic", source=eq(52))
def industrial_capital(
    industrial_capital_investment_rate: DataArray, industrial_capital_depreciation_rate: DataArray
) -> DataArray:
    return industrial_capital_investment_rate - industrial_capital_depreciation_rate


@sector.equation(units="dollar/year", symbol="icdr", source=eq(53))
def industrial_capital_depreciation_rate(
    industrial_capital: DataArray, average_lifetime_of_industrial_capital: DataArray
) -> DataArray:
    return industrial_capital / average_lifetime_of_industrial_capital


sector.constant(
    "average_lifetime_of_industrial_capital_before_policy",
    14,
    units="year",
    symbol="alic1",
    source=eq(54),
    limits=(0, None),
)
sector.constant(
    "average_lifetime_of_industrial_capital_after_policy",
    14,
    units="year",
    symbol="alic2",
    source=eq(54),
    limits=(0, None),
)


@sector.equation(units="year", symbol="alic", source=eq(54))
def average_lifetime_of_industrial_capital(
    average_lifetime_of_industrial_capital_after_policy: DataArray,
    average_lifetime_of_industrial_capital_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        average_lifetime_of_industrial_capital_after_policy,
        average_lifetime_of_industrial_capital_before_policy,
        time,
        policy_year,
    )


@sector.equation(units="dollar/year", symbol="icir", source=eq(55))
def industrial_capital_investment_rate(
    industrial_output: DataArray, fraction_of_output_to_industry: DataArray
) -> DataArray:
    return industrial_output * fraction_of_output_to_industry


@sector.equation(units="Dmnl", symbol="fioai", source=eq(56))
def fraction_of_output_to_industry(
    fraction_of_output_to_agriculture: DataArray,
    fraction_of_output_to_services: DataArray,
    fraction_of_output_to_consumption: DataArray,
) -> DataArray:
    return (
        1
        - fraction_of_output_to_agriculture
        - fraction_of_output_to_services
        - fraction_of_output_to_consumption
    )


# Consumption

sector.constant(
    "industrial_equilibrium_time",
    4000,
    units="year",
    symbol="iet",
    source=eq(57),
    limits=(1900, 4000),
    note="From this year on, consumption varies to hold output at the desired level.",
)


@sector.equation(units="Dmnl", symbol="fioac", source=eq(57))
def fraction_of_output_to_consumption(
    variable_fraction_of_output_to_consumption: DataArray,
    constant_fraction_of_output_to_consumption: DataArray,
    time: DataArray,
    industrial_equilibrium_time: DataArray,
) -> DataArray:
    return clip(
        variable_fraction_of_output_to_consumption,
        constant_fraction_of_output_to_consumption,
        time,
        industrial_equilibrium_time,
    )


sector.constant(
    "fraction_of_output_to_consumption_before_policy",
    0.43,
    units="Dmnl",
    symbol="fioac1",
    source=eq(58),
    limits=(0, 1),
)
sector.constant(
    "fraction_of_output_to_consumption_after_policy",
    0.43,
    units="Dmnl",
    symbol="fioac2",
    source=eq(58),
    limits=(0, 1),
)


@sector.equation(units="Dmnl", symbol="fioacc", source=eq(58))
def constant_fraction_of_output_to_consumption(
    fraction_of_output_to_consumption_after_policy: DataArray,
    fraction_of_output_to_consumption_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        fraction_of_output_to_consumption_after_policy,
        fraction_of_output_to_consumption_before_policy,
        time,
        policy_year,
    )


sector.constant(
    "desired_industrial_output_per_capita",
    400,
    units="dollar/(person*year)",
    symbol="iopcd",
    source=eq(59),
    limits=(0, None),
)
sector.table(
    "variable_fraction_of_output_to_consumption_table",
    x=grid(0, 2, 0.2),
    y=[0.3, 0.32, 0.34, 0.36, 0.38, 0.43, 0.73, 0.77, 0.81, 0.82, 0.83],
    units="Dmnl",
    symbol="fioacvt",
    source=eq(59),
)


@sector.equation(units="Dmnl", symbol="fioacv", source=eq(59))
def variable_fraction_of_output_to_consumption(
    variable_fraction_of_output_to_consumption_table: Table,
    industrial_output_per_capita: DataArray,
    desired_industrial_output_per_capita: DataArray,
) -> DataArray:
    return variable_fraction_of_output_to_consumption_table(
        industrial_output_per_capita / desired_industrial_output_per_capita
    )
