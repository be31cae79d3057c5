"""The choice between new land and more inputs, by their marginal productivity (eqs. 108-111)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq
from .dynamo import grid

sector = Sector("agriculture")

sector.table(
    "fraction_of_inputs_to_land_development_table",
    x=grid(0, 2, 0.25),
    y=[0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1],
    units="Dmnl",
    symbol="fialdt",
    source=eq(108),
)


@sector.equation(units="Dmnl", symbol="fiald", source=eq(108))
def fraction_of_inputs_to_land_development(
    fraction_of_inputs_to_land_development_table: Table,
    marginal_productivity_of_land_development: DataArray,
    marginal_productivity_of_agricultural_inputs: DataArray,
) -> DataArray:
    return fraction_of_inputs_to_land_development_table(
        marginal_productivity_of_land_development / marginal_productivity_of_agricultural_inputs
    )


sector.constant("social_discount", 0.07, units="1/year", symbol="sd", source=eq(109), limits=(0, 1))


@sector.equation(units="kilogram/dollar", symbol="mpld", source=eq(109))
def marginal_productivity_of_land_development(
    land_yield: DataArray, development_cost_per_hectare: DataArray, social_discount: DataArray
) -> DataArray:
    return land_yield / (development_cost_per_hectare * social_discount)


@sector.equation(units="kilogram/dollar", symbol="mpai", source=eq(110))
def marginal_productivity_of_agricultural_inputs(
    average_lifetime_of_agricultural_inputs: DataArray,
    land_yield: DataArray,
    marginal_land_yield_multiplier_from_capital: DataArray,
    land_yield_multiplier_from_capital: DataArray,
) -> DataArray:
    return (
        average_lifetime_of_agricultural_inputs
        * land_yield
        * marginal_land_yield_multiplier_from_capital
        / land_yield_multiplier_from_capital
    )


sector.table(
    "marginal_land_yield_multiplier_from_capital_table",
    x=grid(0, 600, 40),
    y=[0.075, 0.03, 0.015, 0.011, 0.009, 0.008, 0.007, 0.006, *[0.005] * 8],
    units="hectare/dollar",
    symbol="mlymct",
    source=eq(111),
    provenance="corrected",
    note="WorldDynamics.jl's listing has 0.009 at 200; its code and every other transcription "
    "have 0.008.",
)


@sector.equation(units="hectare/dollar", symbol="mlymc", source=eq(111))
def marginal_land_yield_multiplier_from_capital(
    marginal_land_yield_multiplier_from_capital_table: Table,
    agricultural_inputs_per_hectare: DataArray,
    unit_inputs_per_hectare: DataArray,
) -> DataArray:
    return marginal_land_yield_multiplier_from_capital_table(
        agricultural_inputs_per_hectare / unit_inputs_per_hectare
    )
