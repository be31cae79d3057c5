"""The ageing chain: people enter a level, and leave it by dying or by maturing into the next.

The equations hold for any number of levels. The symbols are those of World3's four.
"""

import xarray as xr
from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq

OLDEST = "age 65 plus"

sector = Sector("population")

sector.constant("female_fraction", 0.5, units="Dmnl", source=eq(30), limits=(0, 1))


@sector.equation(units="person", symbol="pop", source=eq(1))
def total_population(population_by_age: DataArray) -> DataArray:
    return population_by_age.sum("age")


@sector.stock(
    start="initial_population_by_age",
    units="person",
    dims="age",
    symbol="p1..p4",
    source=eq(2, 6, 10, 14),
    provenance="corrected",
)
def population_by_age(
    inflow_by_age: DataArray, deaths_by_age: DataArray, maturation_by_age: DataArray
) -> DataArray:
    """WorldDynamics.jl's listing feeds the first level from an undefined br; it is births, b."""
    return inflow_by_age - deaths_by_age - maturation_by_age


@sector.equation(units="person/year", dims="age", source=eq(2, 6, 10, 14))
def inflow_by_age(maturation_by_age: DataArray, births: DataArray) -> DataArray:
    """Births for the first level; for the others, those who mature from the level below."""
    is_youngest = maturation_by_age.age == maturation_by_age.age[0].item()
    return xr.where(is_youngest, births, maturation_by_age.shift(age=1, fill_value=0))


@sector.equation(units="person/year", dims="age", symbol="d1..d4", source=eq(3, 7, 11, 15))
def deaths_by_age(population_by_age: DataArray, mortality_by_age: DataArray) -> DataArray:
    return population_by_age * mortality_by_age


@sector.equation(units="1/year", dims="age", symbol="m1..m4", source=eq(4, 8, 12, 16))
def mortality_by_age(
    mortality_by_age_table: Table, life_expectancy: DataArray, one_year: DataArray
) -> DataArray:
    return mortality_by_age_table(life_expectancy / one_year)


@sector.equation(units="person/year", dims="age", symbol="mat1..mat4", source=eq(5, 9, 13))
def maturation_by_age(
    population_by_age: DataArray,
    mortality_by_age: DataArray,
    one_year: DataArray,
    age_span: DataArray,
) -> DataArray:
    """Nobody matures out of the oldest level."""
    survivors = population_by_age * (1 - mortality_by_age * one_year)
    maturing = survivors.drop_sel(age=OLDEST) / age_span.drop_sel(age=OLDEST)
    return maturing.reindex_like(survivors, fill_value=0)


@sector.equation(units="person/year", source=eq(17))
def total_deaths(deaths_by_age: DataArray) -> DataArray:
    return deaths_by_age.sum("age")
