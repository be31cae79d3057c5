"""Chapter 2's simplest population: one stock, with no ages."""

from xarray import DataArray

from sdtwin.native import Sector

from .citations import chapter
from .dynamo import clip

sector = Sector("population")

sector.constant(
    "initial_total_population",
    1.61e9,
    units="person",
    symbol="popi",
    source=chapter(2),
    limits=(0, None),
)


@sector.stock(start="initial_total_population", units="person", symbol="pop", source=chapter(2))
def total_population(births: DataArray, total_deaths: DataArray) -> DataArray:
    return births - total_deaths


@sector.equation(units="person/year", source=chapter(2))
def total_deaths(total_population: DataArray, life_expectancy: DataArray) -> DataArray:
    return total_population / life_expectancy


sector.constant(
    "fraction_fertile_women",
    0.22,
    units="Dmnl",
    symbol="ffw",
    source=chapter(2),
    limits=(0, 1),
    note="As in the book's text. WorldDynamics.jl cites 0.21 from the program listing; the "
    "scenario ffw-listing runs that.",
)
sector.constant(
    "reproductive_lifetime", 30, units="year", symbol="rlt", source=chapter(2), limits=(0, None)
)


@sector.equation(units="person/year", symbol="b", source=chapter(2))
def births(
    fraction_fertile_women: DataArray,
    total_population: DataArray,
    total_fertility: DataArray,
    reproductive_lifetime: DataArray,
    previous_total_deaths: DataArray,
    time: DataArray,
    population_equilibrium_time: DataArray,
) -> DataArray:
    mothers = fraction_fertile_women * total_population
    natural = total_fertility * mothers / reproductive_lifetime
    return clip(previous_total_deaths, natural, time, population_equilibrium_time)
