"""Adaptive technology as this edition builds it in: always delayed, and always at a cost."""

from xarray import DataArray

from sdtwin.native import Sector

from ..adaptive_technology import effort
from ..citations import EDITION_2004, eq
from ..dynamo import clip

capital = Sector("capital")
agriculture = Sector("agriculture")
resources = Sector("resources")
pollution = Sector("pollution")
technology = Sector("technology")
SECTORS = [capital, agriculture, resources, pollution, technology]

DROPPED = [
    "exponential_technology_switch",
    "exponential_technology_rate",
    "exponential_technology_factor",
    "technology_delay_switch",
    "delayed_resource_technology",
    "delayed_land_yield_technology",
    "delayed_pollution_technology",
    "resource_technology_factor",
    "land_yield_technology_factor",
    "pollution_technology_factor",
    "previous_resource_usage_rate",
    "growth_bias_switch",
    "growth_bias_multiplier",
    "recent_industrial_output_per_capita",
    "growth_perception_time",
    "growth_for_full_technology_effort",
]

# Development

technology.constant(
    "desired_resource_usage_rate",
    4.8e9,
    units="resource/year",
    source=EDITION_2004,
    limits=(0, None),
)
technology.constant("desired_food_ratio", 2, units="Dmnl", source=EDITION_2004, limits=(0, None))
technology.constant(
    "desired_persistent_pollution_index", 1.2, units="Dmnl", source=EDITION_2004, limits=(0, None)
)


@technology.equation(units="1/year", source=EDITION_2004)
def resource_technology_change_rate(
    resource_usage_rate: DataArray,
    desired_resource_usage_rate: DataArray,
    resource_technology: DataArray,
    resource_technology_maximum_rate: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    need = resource_usage_rate / desired_resource_usage_rate - 1
    return -resource_technology * resource_technology_maximum_rate * effort(need, time, policy_year)


@technology.equation(units="1/year", source=EDITION_2004)
def land_yield_technology_change_rate(
    desired_food_ratio: DataArray,
    food_ratio: DataArray,
    land_yield_technology: DataArray,
    land_yield_technology_maximum_rate: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    need = desired_food_ratio - food_ratio
    return (
        land_yield_technology * land_yield_technology_maximum_rate * effort(need, time, policy_year)
    )


@technology.equation(units="1/year", source=EDITION_2004)
def pollution_technology_change_rate(
    persistent_pollution_index: DataArray,
    desired_persistent_pollution_index: DataArray,
    pollution_technology: DataArray,
    pollution_technology_maximum_rate: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    need = persistent_pollution_index / desired_persistent_pollution_index - 1
    return (
        -pollution_technology * pollution_technology_maximum_rate * effort(need, time, policy_year)
    )


# Use

technology.constant(
    "technology_development_delay",
    20,
    units="year",
    symbol="tdd",
    source=EDITION_2004,
    limits=(0, None),
)


@resources.smooth(
    time="technology_development_delay", order=3, units="Dmnl", symbol="nruf2", source=EDITION_2004
)
def resource_usage_factor_after_policy(resource_technology: DataArray) -> DataArray:
    return resource_technology


@resources.equation(units="Dmnl", symbol="nruf", source=eq(131))
def resource_usage_factor(
    resource_usage_factor_after_policy: DataArray,
    resource_usage_factor_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        resource_usage_factor_after_policy, resource_usage_factor_before_policy, time, policy_year
    )


@agriculture.smooth(
    time="technology_development_delay", order=3, units="Dmnl", symbol="lyf2", source=EDITION_2004
)
def land_yield_factor_after_policy(land_yield_technology: DataArray) -> DataArray:
    return land_yield_technology


@agriculture.equation(units="Dmnl", symbol="lyf", source=eq(104))
def land_yield_factor(
    land_yield_factor_after_policy: DataArray,
    land_yield_factor_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(land_yield_factor_after_policy, land_yield_factor_before_policy, time, policy_year)


@pollution.smooth(
    time="technology_development_delay", order=3, units="Dmnl", symbol="ppgf2", source=EDITION_2004
)
def pollution_generation_factor_after_policy(pollution_technology: DataArray) -> DataArray:
    return pollution_technology


@pollution.equation(units="Dmnl", symbol="ppgf", source=eq(138))
def pollution_generation_factor(
    pollution_generation_factor_after_policy: DataArray,
    pollution_generation_factor_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        pollution_generation_factor_after_policy,
        pollution_generation_factor_before_policy,
        time,
        policy_year,
    )
