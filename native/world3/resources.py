"""Nonrenewable resources, which take more capital to obtain as they run out (eqs. 129-136)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq
from .dynamo import clip, grid

SHARE_OBTAINING_RESOURCES = [1, 0.9, 0.7, 0.5, 0.2, 0.1, 0.05, 0.05, 0.05, 0.05, 0.05]

sector = Sector("resources")

sector.constant(
    "initial_nonrenewable_resources",
    1e12,
    units="resource",
    symbol="nri",
    source=eq(129, 133),
    limits=(0, None),
)


@sector.stock(
    start="initial_nonrenewable_resources",
    units="resource",
    symbol="nr",
    source=eq(129),
    provenance="corrected",
)
def nonrenewable_resources(resource_usage_rate: DataArray) -> DataArray:
    """Starts at nri. WorldDynamics.jl's listing has the number 1e12, which no run could change."""
    return -resource_usage_rate


@sector.equation(units="resource/year", symbol="nrur", source=eq(130))
def resource_usage_rate(
    total_population: DataArray,
    per_capita_resource_usage_multiplier: DataArray,
    resource_usage_factor: DataArray,
) -> DataArray:
    return total_population * per_capita_resource_usage_multiplier * resource_usage_factor


sector.constant(
    "resource_usage_factor_before_policy",
    1,
    units="Dmnl",
    symbol="nruf1",
    source=eq(131),
    limits=(0, None),
)
sector.constant(
    "resource_usage_factor_after_policy",
    1,
    units="Dmnl",
    symbol="nruf2",
    source=eq(131),
    limits=(0, None),
)


@sector.equation(units="Dmnl", symbol="nruf", source=eq(131))
def resource_usage_factor(
    resource_usage_factor_after_policy: DataArray,
    resource_technology_factor: DataArray,
    resource_usage_factor_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    """Chapter 7's technologies multiply nruf2; their factor is 1 while they are off."""
    after = resource_usage_factor_after_policy * resource_technology_factor
    return clip(after, resource_usage_factor_before_policy, time, policy_year)


sector.table(
    "per_capita_resource_usage_multiplier_table",
    x=grid(0, 1600, 200),
    y=[0, 0.85, 2.6, 4.4, 5.4, 6.2, 6.8, 7, 7],
    units="resource/(person*year)",
    symbol="pcrumt",
    source=eq(132),
)


@sector.equation(units="resource/(person*year)", symbol="pcrum", source=eq(132))
def per_capita_resource_usage_multiplier(
    per_capita_resource_usage_multiplier_table: Table,
    industrial_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return per_capita_resource_usage_multiplier_table(
        industrial_output_per_capita / unit_output_per_capita
    )


@sector.equation(units="Dmnl", symbol="nrfr", source=eq(133), provenance="corrected")
def fraction_of_resources_remaining(
    nonrenewable_resources: DataArray, initial_nonrenewable_resources: DataArray
) -> DataArray:
    """WorldDynamics.jl's listing has a factor nruf here, which no other transcription has."""
    return nonrenewable_resources / initial_nonrenewable_resources


@sector.equation(units="Dmnl", symbol="fcaor", source=eq(134))
def fraction_of_capital_obtaining_resources(
    fraction_of_capital_obtaining_resources_after_policy: DataArray,
    fraction_of_capital_obtaining_resources_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        fraction_of_capital_obtaining_resources_after_policy,
        fraction_of_capital_obtaining_resources_before_policy,
        time,
        policy_year,
    )


sector.table(
    "fraction_of_capital_obtaining_resources_before_policy_table",
    x=grid(0, 1, 0.1),
    y=SHARE_OBTAINING_RESOURCES,
    units="Dmnl",
    symbol="fcaor1t",
    source=eq(135),
)


@sector.equation(units="Dmnl", symbol="fcaor1", source=eq(135))
def fraction_of_capital_obtaining_resources_before_policy(
    fraction_of_capital_obtaining_resources_before_policy_table: Table,
    fraction_of_resources_remaining: DataArray,
) -> DataArray:
    return fraction_of_capital_obtaining_resources_before_policy_table(
        fraction_of_resources_remaining
    )


sector.table(
    "fraction_of_capital_obtaining_resources_after_policy_table",
    x=grid(0, 1, 0.1),
    y=SHARE_OBTAINING_RESOURCES,
    units="Dmnl",
    symbol="fcaor2t",
    source=eq(136),
)


@sector.equation(units="Dmnl", symbol="fcaor2", source=eq(136))
def fraction_of_capital_obtaining_resources_after_policy(
    fraction_of_capital_obtaining_resources_after_policy_table: Table,
    fraction_of_resources_remaining: DataArray,
) -> DataArray:
    return fraction_of_capital_obtaining_resources_after_policy_table(
        fraction_of_resources_remaining
    )
