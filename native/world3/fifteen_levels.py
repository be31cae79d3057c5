"""Chapter 2's finest age structure, in which fertility depends on age.

The start values and mortalities are as WorldDynamics.jl transcribes them; it is their only source.
"""

from typing import NamedTuple

from xarray import DataArray

from sdtwin.native import Sector

from . import ageing
from .citations import chapter
from .dynamo import clip, grid


class Level(NamedTuple):
    span: float
    start: float
    share_of_births: float
    mortality: list[float]  # at life expectancies of 20, 30, ... 70 years


LEVELS = {
    "age 0": Level(1, 5.3e7, 0, [0.4, 0.28, 0.2, 0.14, 0.07, 0.02]),
    "age 1 to 4": Level(4, 2.1e8, 0, [0.08, 0.05, 0.03, 0.02, 0.008, 0.002]),
    "age 5 to 9": Level(5, 2.2e8, 0, [0.02, 0.01, 0.007, 0.004, 0.002, 0.001]),
    "age 10 to 14": Level(5, 1.8e8, 0, [0.01, 0.008, 0.005, 0.003, 0.001, 0.0005]),
    "age 15 to 19": Level(5, 1.6e8, 0.06, [0.02, 0.01, 0.007, 0.004, 0.002, 0.0008]),
    "age 20 to 24": Level(5, 1.5e8, 0.25, [0.02, 0.01, 0.01, 0.006, 0.003, 0.001]),
    "age 25 to 29": Level(5, 1.3e8, 0.28, [0.02, 0.02, 0.01, 0.006, 0.003, 0.001]),
    "age 30 to 34": Level(5, 1.1e8, 0.21, [0.03, 0.02, 0.01, 0.007, 0.004, 0.002]),
    "age 35 to 39": Level(5, 9.6e7, 0.13, [0.03, 0.02, 0.01, 0.007, 0.004, 0.002]),
    "age 40 to 44": Level(5, 8.3e7, 0.07, [0.04, 0.02, 0.01, 0.008, 0.005, 0.003]),
    "age 45 to 49": Level(5, 6.8e7, 0, [0.04, 0.03, 0.02, 0.01, 0.006, 0.004]),
    "age 50 to 54": Level(5, 5.6e7, 0, [0.05, 0.03, 0.02, 0.01, 0.009, 0.006]),
    "age 55 to 59": Level(5, 4.5e7, 0, [0.06, 0.04, 0.03, 0.02, 0.01, 0.009]),
    "age 60 to 64": Level(5, 3.3e7, 0, [0.07, 0.05, 0.04, 0.03, 0.02, 0.01]),
    ageing.OLDEST: Level(0, 4.8e7, 0, [0.13, 0.11, 0.09, 0.07, 0.06, 0.05]),
}
AGES = list(LEVELS)
SPANS, STARTS, SHARES_OF_BIRTHS, MORTALITIES = zip(*LEVELS.values(), strict=True)

sector = Sector("population")

sector.constant(
    "initial_population_by_age",
    STARTS,
    units="person",
    dims="age",
    symbol="p1i..p15i",
    source=chapter(2),
    limits=(0, None),
)
sector.constant(
    "age_span",
    SPANS,
    units="year",
    dims="age",
    source=chapter(2),
    limits=(0, None),
    note="The oldest level is open-ended; its 0 is never read.",
)
sector.table(
    "mortality_by_age_table",
    x=grid(20, 70, 10),
    y=MORTALITIES,
    units="1/year",
    dims="age",
    symbol="m1t..m15t",
    source=chapter(2),
)

# World3's ageing equations, under this model's symbols

sector.stock(
    start="initial_population_by_age",
    units="person",
    dims="age",
    symbol="p1..p15",
    source=chapter(2),
    note="",
)(ageing.population_by_age)
sector.equation(units="person/year", dims="age", symbol="d1..d15", source=chapter(2))(
    ageing.deaths_by_age
)
sector.equation(units="1/year", dims="age", symbol="m1..m15", source=chapter(2))(
    ageing.mortality_by_age
)
sector.equation(
    units="person/year",
    dims="age",
    symbol="mat1..mat15",
    source=chapter(2),
    provenance="corrected",
    note="WorldDynamics.jl gives the eleventh level a form of its own, taken here for a slip; "
    "it would move the population of 1970 by 0.05%.",
)(ageing.maturation_by_age)

# Births

sector.constant(
    "share_of_births_by_age",
    SHARES_OF_BIRTHS,
    units="Dmnl",
    dims="age",
    source=chapter(2),
    limits=(0, 1),
)
sector.constant("fertile_level_span", 5, units="year", source=chapter(2), limits=(0, None))


@sector.equation(units="person", symbol="extra", source=chapter(2))
def weighted_fertile_population(
    population_by_age: DataArray, share_of_births_by_age: DataArray
) -> DataArray:
    return (population_by_age * share_of_births_by_age).sum("age")


@sector.equation(units="person/year", symbol="b", source=chapter(2))
def births(
    female_fraction: DataArray,
    weighted_fertile_population: DataArray,
    total_fertility: DataArray,
    fertile_level_span: DataArray,
    previous_total_deaths: DataArray,
    time: DataArray,
    population_equilibrium_time: DataArray,
) -> DataArray:
    mothers = female_fraction * weighted_fertile_population
    natural = total_fertility * mothers / fertile_level_span
    return clip(previous_total_deaths, natural, time, population_equilibrium_time)


# The shares of World3's four levels


def _aged(population: DataArray, first: str, last: str) -> DataArray:
    return population.sel(age=slice(first, last)).sum("age")


@sector.equation(units="Dmnl", symbol="pc", source=chapter(2))
def fraction_aged_0_to_14(population_by_age: DataArray, total_population: DataArray) -> DataArray:
    return _aged(population_by_age, "age 0", "age 10 to 14") / total_population


@sector.equation(units="Dmnl", symbol="pf", source=chapter(2))
def fraction_aged_15_to_44(population_by_age: DataArray, total_population: DataArray) -> DataArray:
    return _aged(population_by_age, "age 15 to 19", "age 40 to 44") / total_population


@sector.equation(units="Dmnl", symbol="pw", source=chapter(2))
def fraction_aged_45_to_64(population_by_age: DataArray, total_population: DataArray) -> DataArray:
    return _aged(population_by_age, "age 45 to 49", "age 60 to 64") / total_population


@sector.equation(units="Dmnl", symbol="pe", source=chapter(2))
def fraction_aged_65_plus(population_by_age: DataArray, total_population: DataArray) -> DataArray:
    return population_by_age.sel(age=ageing.OLDEST, drop=True) / total_population
