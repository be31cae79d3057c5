"""The policy year, and the factors through which chapter 7's technologies reach the sectors.

The book rewrites equations for each of these runs. Here switches choose among them, and every
factor is exactly 1 while they are off.
"""

import xarray as xr
from xarray import DataArray

from sdtwin.native import Sector

from .citations import chapter, eq, run
from .dynamo import exp, maximum

sector = Sector("technology")

sector.constant(
    "policy_year",
    1975,
    units="year",
    symbol="pyear",
    source=eq(51),
    limits=(1900, 4000),
    note="Every pair of values named before policy and after policy switches in this year.",
)

# Exponential improvement

sector.constant(
    "exponential_technology_switch",
    0,
    units="Dmnl",
    source=run("7-18"),
    limits=(0, 1),
    provenance="reconstructed",
    note="Stands for the equations that the book swaps in for this run.",
)
sector.constant(
    "exponential_technology_rate", 0.04, units="1/year", source=run("7-18"), limits=(0, 1)
)


@sector.equation(units="Dmnl", source=run("7-18"))
def exponential_technology_factor(
    time: DataArray,
    policy_year: DataArray,
    exponential_technology_rate: DataArray,
    exponential_technology_switch: DataArray,
) -> DataArray:
    """Falls from 1, from the policy year on."""
    years = maximum(0, time - policy_year)
    falling = exp(-exponential_technology_rate * years)
    return xr.where(exponential_technology_switch > 0, falling, 1)


# The delay between developing a technology and using it

sector.constant(
    "technology_delay_switch",
    0,
    units="Dmnl",
    source=run("7-22"),
    limits=(0, 1),
    provenance="reconstructed",
    note="Stands for the equations that the book swaps in from this run on.",
)
sector.constant(
    "technology_development_delay",
    10,
    units="year",
    symbol="tdd",
    source=run("7-22"),
    limits=(0, None),
)


@sector.smooth(time="technology_development_delay", order=3, units="Dmnl", source=run("7-22"))
def delayed_resource_technology(resource_technology: DataArray) -> DataArray:
    return resource_technology


@sector.smooth(time="technology_development_delay", order=3, units="Dmnl", source=run("7-22"))
def delayed_land_yield_technology(land_yield_technology: DataArray) -> DataArray:
    return land_yield_technology


@sector.smooth(time="technology_development_delay", order=3, units="Dmnl", source=run("7-22"))
def delayed_pollution_technology(pollution_technology: DataArray) -> DataArray:
    return pollution_technology


# What the sectors see


@sector.equation(units="Dmnl", source=chapter(7), provenance="reconstructed")
def resource_technology_factor(
    technology_delay_switch: DataArray,
    delayed_resource_technology: DataArray,
    resource_technology: DataArray,
    exponential_technology_factor: DataArray,
) -> DataArray:
    """The book uses adaptive or exponential technology, never both; here they multiply."""
    adaptive = xr.where(
        technology_delay_switch > 0, delayed_resource_technology, resource_technology
    )
    return adaptive * exponential_technology_factor


@sector.equation(units="Dmnl", source=chapter(7), provenance="reconstructed")
def land_yield_technology_factor(
    technology_delay_switch: DataArray,
    delayed_land_yield_technology: DataArray,
    land_yield_technology: DataArray,
    exponential_technology_factor: DataArray,
) -> DataArray:
    """The book uses adaptive or exponential technology, never both; here both raise the yield."""
    adaptive = xr.where(
        technology_delay_switch > 0, delayed_land_yield_technology, land_yield_technology
    )
    return adaptive / exponential_technology_factor


@sector.equation(units="Dmnl", source=chapter(7), provenance="reconstructed")
def pollution_technology_factor(
    technology_delay_switch: DataArray,
    delayed_pollution_technology: DataArray,
    pollution_technology: DataArray,
    exponential_technology_factor: DataArray,
) -> DataArray:
    """The book uses adaptive or exponential technology, never both; here they multiply."""
    adaptive = xr.where(
        technology_delay_switch > 0, delayed_pollution_technology, pollution_technology
    )
    return adaptive * exponential_technology_factor
