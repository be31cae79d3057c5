"""Vensim's conventions in place of DYNAMO's: no rate lags a step, and no value is start-up only."""

import xarray as xr
from xarray import DataArray

from sdtwin.native import Sector

from .. import ageing, family_size, labor
from ..citations import EDITION_2004, eq
from ..dynamo import clip
from ..four_levels import FERTILE

population = Sector("population")
mortality = Sector("mortality")
fertility = Sector("fertility")
capital = Sector("capital")
agriculture = Sector("agriculture")
SECTORS = [population, mortality, fertility, capital, agriculture]

DROPPED = [
    "previous_total_deaths",
    "previous_births",
    "initial_family_response_to_social_norm",
    "initial_capital_utilization_fraction",
    "smoothed_agricultural_inputs",
    "smoothed_food_ratio",
]

# Current rates

population.equation(units="person/year", symbol="d", source=eq(17))(ageing.total_deaths)


@population.equation(units="person/(thousand*year)", symbol="cdr", source=eq(18))
def crude_death_rate(
    persons_per_thousand: DataArray, total_deaths: DataArray, total_population: DataArray
) -> DataArray:
    return persons_per_thousand * total_deaths / total_population


@population.equation(units="person/year", symbol="b", source=eq(30))
def births(
    female_fraction: DataArray,
    population_by_age: DataArray,
    total_fertility: DataArray,
    reproductive_lifetime: DataArray,
    total_deaths: DataArray,
    time: DataArray,
    population_equilibrium_time: DataArray,
) -> DataArray:
    mothers = female_fraction * population_by_age.sel(age=FERTILE, drop=True)
    natural = total_fertility * mothers / reproductive_lifetime
    return clip(total_deaths, natural, time, population_equilibrium_time)


@population.equation(units="person/(thousand*year)", symbol="cbr", source=eq(31))
def crude_birth_rate(
    persons_per_thousand: DataArray, births: DataArray, total_population: DataArray
) -> DataArray:
    return persons_per_thousand * births / total_population


@mortality.equation(units="Dmnl", symbol="lmhs", source=eq(23))
def lifetime_multiplier_from_health_services(
    time: DataArray,
    modern_medicine_year: DataArray,
    lifetime_multiplier_from_modern_health_services: DataArray,
    lifetime_multiplier_from_early_health_services: DataArray,
) -> DataArray:
    """This edition switches after the year, not in it."""
    return xr.where(
        time > modern_medicine_year,
        lifetime_multiplier_from_modern_health_services,
        lifetime_multiplier_from_early_health_services,
    )


# The same equations without their start-up values

fertility.equation(units="Dmnl", symbol="frsn", source=eq(41))(
    family_size.family_response_to_social_norm
)
capital.equation(units="Dmnl", symbol="cuf", source=eq(83))(labor.capital_utilization_fraction)

# Smooths that start at a given value

capital.constant(
    "initial_delayed_labor_utilization_fraction",
    1,
    units="Dmnl",
    source=EDITION_2004,
    limits=(0, None),
)


@capital.stock(
    start="initial_delayed_labor_utilization_fraction", units="Dmnl", symbol="lufd", source=eq(82)
)
def delayed_labor_utilization_fraction(
    labor_utilization_fraction: DataArray,
    delayed_labor_utilization_fraction: DataArray,
    labor_utilization_fraction_delay_time: DataArray,
) -> DataArray:
    gap = labor_utilization_fraction - delayed_labor_utilization_fraction
    return gap / labor_utilization_fraction_delay_time


agriculture.constant(
    "initial_agricultural_inputs", 5e9, units="dollar/year", source=eq(99), limits=(0, None)
)


@agriculture.stock(
    start="initial_agricultural_inputs", units="dollar/year", symbol="ai", source=eq(99)
)
def agricultural_inputs(
    current_agricultural_inputs: DataArray,
    agricultural_inputs: DataArray,
    average_lifetime_of_agricultural_inputs: DataArray,
) -> DataArray:
    gap = current_agricultural_inputs - agricultural_inputs
    return gap / average_lifetime_of_agricultural_inputs


agriculture.constant(
    "initial_perceived_food_ratio", 1, units="Dmnl", source=eq(128), limits=(0, None)
)


@agriculture.stock(start="initial_perceived_food_ratio", units="Dmnl", symbol="pfr", source=eq(128))
def perceived_food_ratio(
    food_ratio: DataArray,
    perceived_food_ratio: DataArray,
    food_shortage_perception_delay: DataArray,
) -> DataArray:
    return (food_ratio - perceived_food_ratio) / food_shortage_perception_delay
