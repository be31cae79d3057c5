"""The persistent pollution that industry and agriculture generate (eqs. 137-140)."""

from xarray import DataArray

from sdtwin.native import Sector

from .citations import eq
from .dynamo import clip

sector = Sector("pollution")


@sector.equation(units="pollutant/year", symbol="ppgr", source=eq(137))
def pollution_generation_rate(
    pollution_generated_by_industry: DataArray,
    pollution_generated_by_agriculture: DataArray,
    pollution_generation_factor: DataArray,
) -> DataArray:
    generated = pollution_generated_by_industry + pollution_generated_by_agriculture
    return generated * pollution_generation_factor


sector.constant(
    "pollution_generation_factor_before_policy",
    1,
    units="Dmnl",
    symbol="ppgf1",
    source=eq(138),
    limits=(0, None),
)
sector.constant(
    "pollution_generation_factor_after_policy",
    1,
    units="Dmnl",
    symbol="ppgf2",
    source=eq(138),
    limits=(0, None),
)


@sector.equation(units="Dmnl", symbol="ppgf", source=eq(138))
def pollution_generation_factor(
    pollution_generation_factor_after_policy: DataArray,
    pollution_technology_factor: DataArray,
    pollution_control_factor: DataArray,
    pollution_generation_factor_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    """Chapter 6's control and chapter 7's technologies multiply ppgf2; each is 1 while off."""
    after = (
        pollution_generation_factor_after_policy
        * pollution_technology_factor
        * pollution_control_factor
    )
    return clip(after, pollution_generation_factor_before_policy, time, policy_year)


sector.constant(
    "fraction_of_resources_as_persistent_materials",
    0.02,
    units="Dmnl",
    symbol="frpm",
    source=eq(139),
    limits=(0, 1),
)
sector.constant(
    "industrial_materials_emission_factor",
    0.1,
    units="Dmnl",
    symbol="imef",
    source=eq(139),
    limits=(0, 1),
)
sector.constant(
    "industrial_materials_toxicity_index",
    10,
    units="pollutant/resource",
    symbol="imti",
    source=eq(139),
    limits=(0, None),
)


@sector.equation(units="pollutant/year", symbol="ppgio", source=eq(139))
def pollution_generated_by_industry(
    per_capita_resource_usage_multiplier: DataArray,
    total_population: DataArray,
    fraction_of_resources_as_persistent_materials: DataArray,
    industrial_materials_emission_factor: DataArray,
    industrial_materials_toxicity_index: DataArray,
) -> DataArray:
    return (
        per_capita_resource_usage_multiplier
        * total_population
        * fraction_of_resources_as_persistent_materials
        * industrial_materials_emission_factor
        * industrial_materials_toxicity_index
    )


sector.constant(
    "fraction_of_inputs_as_persistent_materials",
    0.001,
    units="Dmnl",
    symbol="fipm",
    source=eq(140),
    limits=(0, 1),
)
sector.constant(
    "agricultural_materials_toxicity_index",
    1,
    units="pollutant/dollar",
    symbol="amti",
    source=eq(140),
    limits=(0, None),
)


@sector.equation(units="pollutant/year", symbol="ppgao", source=eq(140))
def pollution_generated_by_agriculture(
    agricultural_inputs_per_hectare: DataArray,
    arable_land: DataArray,
    fraction_of_inputs_as_persistent_materials: DataArray,
    agricultural_materials_toxicity_index: DataArray,
) -> DataArray:
    return (
        agricultural_inputs_per_hectare
        * arable_land
        * fraction_of_inputs_as_persistent_materials
        * agricultural_materials_toxicity_index
    )
