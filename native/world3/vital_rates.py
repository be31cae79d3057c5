"""The crude rates, which are the same for any age structure.

DYNAMO computes rates last, so an equation that reads one sees its value of the step before.
"""

from xarray import DataArray

from sdtwin.native import Sector

from .citations import eq

sector = Sector("population")

sector.constant(
    "population_equilibrium_time",
    4000,
    units="year",
    symbol="pet",
    source=eq(30),
    limits=(1900, 4000),
    note="From this year on, births equal deaths.",
)


@sector.previous(units="person/year", symbol="d", source=eq(17))
def previous_total_deaths(total_deaths: DataArray) -> DataArray:
    return total_deaths


@sector.equation(units="person/(thousand*year)", symbol="cdr", source=eq(18))
def crude_death_rate(
    persons_per_thousand: DataArray, previous_total_deaths: DataArray, total_population: DataArray
) -> DataArray:
    return persons_per_thousand * previous_total_deaths / total_population


@sector.previous(units="person/year", source=eq(31))
def previous_births(births: DataArray) -> DataArray:
    return births


@sector.equation(units="person/(thousand*year)", symbol="cbr", source=eq(31))
def crude_birth_rate(
    persons_per_thousand: DataArray, previous_births: DataArray, total_population: DataArray
) -> DataArray:
    return persons_per_thousand * previous_births / total_population
