"""What the adaptive technologies cost in capital (run 7-21), as soon as they are developed."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import run
from .dynamo import grid

sector = Sector("technology")

sector.constant(
    "technology_cost_switch",
    0,
    units="Dmnl",
    source=run("7-21"),
    limits=(0, 1),
    provenance="reconstructed",
    note="Stands for the equations that the book swaps in from this run on.",
)


@sector.equation(units="year", source=run("7-21"))
def capital_output_ratio_with_technology_costs(
    capital_output_ratio_from_resource_technology: DataArray,
    capital_cost_multiplier_from_pollution_technology: DataArray,
    capital_cost_multiplier_from_land_yield_technology: DataArray,
) -> DataArray:
    return (
        capital_output_ratio_from_resource_technology
        * capital_cost_multiplier_from_pollution_technology
        * capital_cost_multiplier_from_land_yield_technology
    )


sector.table(
    "capital_output_ratio_from_resource_technology_table",
    x=grid(0, 1, 0.2),
    y=[6, 3.3, 3.1, 3.06, 3.02, 3],
    units="year",
    source=run("7-21"),
)


@sector.equation(units="year", source=run("7-21"))
def capital_output_ratio_from_resource_technology(
    capital_output_ratio_from_resource_technology_table: Table, resource_technology: DataArray
) -> DataArray:
    return capital_output_ratio_from_resource_technology_table(resource_technology)


sector.table(
    "capital_cost_multiplier_from_pollution_technology_table",
    x=grid(0, 1, 0.2),
    y=[2, 1.1, 1.05, 1.02, 1.01, 1],
    units="Dmnl",
    source=run("7-21"),
)


@sector.equation(units="Dmnl", source=run("7-21"))
def capital_cost_multiplier_from_pollution_technology(
    capital_cost_multiplier_from_pollution_technology_table: Table, pollution_technology: DataArray
) -> DataArray:
    return capital_cost_multiplier_from_pollution_technology_table(pollution_technology)


sector.table(
    "capital_cost_multiplier_from_land_yield_technology_table",
    x=grid(1, 9, 2),
    y=[1, 1.1, 1.25, 1.5, 2],
    units="Dmnl",
    source=run("7-21"),
)


@sector.equation(units="Dmnl", source=run("7-21"))
def capital_cost_multiplier_from_land_yield_technology(
    capital_cost_multiplier_from_land_yield_technology_table: Table,
    land_yield_technology: DataArray,
) -> DataArray:
    return capital_cost_multiplier_from_land_yield_technology_table(land_yield_technology)
