"""Technologies that improve as fast as they are needed (runs 7-19 to 7-23).

Their maximum rates are 0 unless a scenario sets them; the book uses 0.05 and 0.02 a year.
"""

import xarray as xr
from xarray import DataArray

from sdtwin.native import Sector

from .citations import run
from .dynamo import clip, maximum, minimum

sector = Sector("technology")


def saturated(share: DataArray) -> DataArray:
    return minimum(1, maximum(0, share))


def effort(need: DataArray, time: DataArray, policy_year: DataArray) -> DataArray:
    """The share of its maximum rate at which a technology improves: the need, from 0 to 1."""
    return clip(saturated(need), 0, time, policy_year)


# Resources

sector.constant(
    "initial_resource_technology", 1, units="Dmnl", source=run("7-19"), limits=(0, None)
)
sector.constant(
    "resource_technology_maximum_rate", 0, units="1/year", source=run("7-19"), limits=(0, 1)
)
sector.constant(
    "desired_resource_usage_rate", 2e9, units="resource/year", source=run("7-19"), limits=(0, None)
)


@sector.stock(start="initial_resource_technology", units="Dmnl", symbol="nrtd", source=run("7-19"))
def resource_technology(resource_technology_change_rate: DataArray) -> DataArray:
    return resource_technology_change_rate


@sector.previous(units="resource/year", source=run("7-19"))
def previous_resource_usage_rate(resource_usage_rate: DataArray) -> DataArray:
    return resource_usage_rate


@sector.equation(units="1/year", source=run("7-19"))
def resource_technology_change_rate(
    previous_resource_usage_rate: DataArray,
    desired_resource_usage_rate: DataArray,
    resource_technology_maximum_rate: DataArray,
    time: DataArray,
    policy_year: DataArray,
    resource_technology: DataArray,
    growth_bias_multiplier: DataArray,
) -> DataArray:
    need = previous_resource_usage_rate / desired_resource_usage_rate - 1
    rate = resource_technology_maximum_rate * effort(need, time, policy_year)
    return -resource_technology * rate * growth_bias_multiplier


# Land yield

sector.constant(
    "initial_land_yield_technology", 1, units="Dmnl", source=run("7-19"), limits=(0, None)
)
sector.constant(
    "land_yield_technology_maximum_rate", 0, units="1/year", source=run("7-19"), limits=(0, 1)
)
sector.constant("desired_food_ratio", 3, units="Dmnl", source=run("7-19"), limits=(0, None))


@sector.stock(
    start="initial_land_yield_technology", units="Dmnl", symbol="lytd", source=run("7-19")
)
def land_yield_technology(land_yield_technology_change_rate: DataArray) -> DataArray:
    return land_yield_technology_change_rate


@sector.equation(units="1/year", source=run("7-19"))
def land_yield_technology_change_rate(
    desired_food_ratio: DataArray,
    food_ratio: DataArray,
    land_yield_technology_maximum_rate: DataArray,
    time: DataArray,
    policy_year: DataArray,
    land_yield_technology: DataArray,
    growth_bias_multiplier: DataArray,
) -> DataArray:
    need = desired_food_ratio - food_ratio
    rate = land_yield_technology_maximum_rate * effort(need, time, policy_year)
    return land_yield_technology * rate * growth_bias_multiplier


# Pollution

sector.constant(
    "initial_pollution_technology", 1, units="Dmnl", source=run("7-19"), limits=(0, None)
)
sector.constant(
    "pollution_technology_maximum_rate", 0, units="1/year", source=run("7-19"), limits=(0, 1)
)
sector.constant(
    "desired_persistent_pollution_index", 3, units="Dmnl", source=run("7-19"), limits=(0, None)
)


@sector.stock(start="initial_pollution_technology", units="Dmnl", symbol="ptd", source=run("7-19"))
def pollution_technology(pollution_technology_change_rate: DataArray) -> DataArray:
    return pollution_technology_change_rate


@sector.equation(units="1/year", source=run("7-19"))
def pollution_technology_change_rate(
    persistent_pollution_index: DataArray,
    desired_persistent_pollution_index: DataArray,
    pollution_technology_maximum_rate: DataArray,
    time: DataArray,
    policy_year: DataArray,
    pollution_technology: DataArray,
    growth_bias_multiplier: DataArray,
) -> DataArray:
    need = persistent_pollution_index / desired_persistent_pollution_index - 1
    rate = pollution_technology_maximum_rate * effort(need, time, policy_year)
    return -pollution_technology * rate * growth_bias_multiplier


# A bias toward growth: technology is pursued only while income rises

sector.constant(
    "growth_bias_switch",
    0,
    units="Dmnl",
    source=run("7-23"),
    limits=(0, 1),
    provenance="reconstructed",
    note="Stands for the equations that the book swaps in for this run.",
)
sector.constant("growth_perception_time", 2, units="year", source=run("7-23"), limits=(0, None))
sector.constant(
    "growth_for_full_technology_effort", 0.05, units="Dmnl", source=run("7-23"), limits=(0, 1)
)


@sector.smooth(time="growth_perception_time", units="dollar/(person*year)", source=run("7-23"))
def recent_industrial_output_per_capita(industrial_output_per_capita: DataArray) -> DataArray:
    return industrial_output_per_capita


@sector.equation(units="Dmnl", source=run("7-23"))
def growth_bias_multiplier(
    industrial_output_per_capita: DataArray,
    recent_industrial_output_per_capita: DataArray,
    growth_for_full_technology_effort: DataArray,
    growth_bias_switch: DataArray,
) -> DataArray:
    rise = industrial_output_per_capita - recent_industrial_output_per_capita
    bias = saturated(rise / industrial_output_per_capita / growth_for_full_technology_effort)
    return xr.where(growth_bias_switch > 0, bias, 1)
