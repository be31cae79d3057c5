"""The cost of technology in capital, which here follows the technology in use."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from ..citations import EDITION_2004, eq
from ..dynamo import clip, grid

capital = Sector("capital")
technology = Sector("technology")
SECTORS = [capital, technology]

DROPPED = ["technology_cost_switch", "capital_output_ratio_with_technology_costs"]


@capital.equation(units="year", symbol="icor", source=eq(51), provenance="corrected")
def industrial_capital_output_ratio(
    industrial_capital_output_ratio_after_policy: DataArray,
    industrial_capital_output_ratio_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    """WorldDynamics.jl's listing has fce on the left side; it is icor."""
    return clip(
        industrial_capital_output_ratio_after_policy,
        industrial_capital_output_ratio_before_policy,
        time,
        policy_year,
    )


@capital.equation(units="year", symbol="icor2", source=EDITION_2004)
def industrial_capital_output_ratio_after_policy(
    capital_output_ratio_from_resource_technology: DataArray,
    capital_cost_multiplier_from_pollution_technology: DataArray,
    capital_cost_multiplier_from_land_yield_technology: DataArray,
) -> DataArray:
    return (
        capital_output_ratio_from_resource_technology
        * capital_cost_multiplier_from_pollution_technology
        * capital_cost_multiplier_from_land_yield_technology
    )


technology.table(
    "capital_output_ratio_from_resource_technology_table",
    x=grid(0, 1, 0.1),
    y=[3.75, 3.6, 3.47, 3.36, 3.25, 3.16, 3.1, 3.06, 3.02, 3.01, 3],
    units="year",
    source=EDITION_2004,
)


@technology.equation(units="year", source=EDITION_2004)
def capital_output_ratio_from_resource_technology(
    capital_output_ratio_from_resource_technology_table: Table, resource_usage_factor: DataArray
) -> DataArray:
    return capital_output_ratio_from_resource_technology_table(resource_usage_factor)


technology.table(
    "capital_cost_multiplier_from_pollution_technology_table",
    x=grid(0, 1, 0.1),
    y=[1.25, 1.2, 1.15, 1.11, 1.08, 1.05, 1.03, 1.02, 1.01, 1, 1],
    units="Dmnl",
    source=EDITION_2004,
)


@technology.equation(units="Dmnl", source=EDITION_2004)
def capital_cost_multiplier_from_pollution_technology(
    capital_cost_multiplier_from_pollution_technology_table: Table,
    pollution_generation_factor: DataArray,
) -> DataArray:
    return capital_cost_multiplier_from_pollution_technology_table(pollution_generation_factor)


technology.table(
    "capital_cost_multiplier_from_land_yield_technology_table",
    x=grid(1, 2, 0.2),
    y=[1, 1.05, 1.12, 1.25, 1.35, 1.5],
    units="Dmnl",
    source=EDITION_2004,
)


@technology.equation(units="Dmnl", source=EDITION_2004)
def capital_cost_multiplier_from_land_yield_technology(
    capital_cost_multiplier_from_land_yield_technology_table: Table, land_yield_factor: DataArray
) -> DataArray:
    return capital_cost_multiplier_from_land_yield_technology_table(land_yield_factor)
