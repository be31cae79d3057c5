"""The sixty levels of population, and the ageing that links them."""

from xarray import DataArray

from sdtwin.native import Sector

from .levels import NEWBORN, OLDEST

sector = Sector("population")

sector.constant(
    "initial_population",
    361.09e6,
    units="person",
    limits=(1e6, None),
    source="Census of India 1951",
    provenance="reconstructed",
    note="The paper prints no start values.",
)
sector.constant(
    "initial_age_share",
    [
        *(0.03842, 0.11529, 0.11749, 0.10957, 0.10073, 0.09029, 0.07974, 0.07069),
        *(0.06163, 0.05437, 0.04376, 0.03776, 0.02676, 0.02232, 0.03118),
    ],
    units="Dmnl",
    dims="age",
    limits=(0, 1),
    source="UN World Population Prospects 2024, India in 1951",
    provenance="reconstructed",
    note="The paper prints no age structure before 1975.",
)
sector.constant(
    "initial_income_group_share",
    [0.4, 0.3, 0.2, 0.1],
    units="Dmnl",
    dims="income",
    limits=(0.01, 1),
    source="India paper 1983, Table 2",
    note="Taken to hold at every age.",
)
sector.constant(
    "age_span",
    [1, 4, *[5] * 13],
    units="year",
    dims="age",
    symbol="ASS",
    limits=(1, None),
    source="India paper 1983, eqs. 15 and 58-60",
    note="Nobody leaves the last level by ageing, so its span has no effect.",
)
sector.constant("one_year", 1, units="year", limits=(1, 1))


def _population_in_1951(
    initial_population: DataArray,
    initial_age_share: DataArray,
    initial_income_group_share: DataArray,
) -> DataArray:
    return initial_population * initial_age_share * initial_income_group_share


@sector.stock(
    start=_population_in_1951,
    units="person",
    dims=("age", "income"),
    symbol="PIJ",
    limits=(0, None),
    source="India paper 1983, eqs. 1-3",
)
def level_population(
    arrivals: DataArray, level_deaths: DataArray, maturation: DataArray
) -> DataArray:
    return arrivals - level_deaths - maturation


@sector.equation(units="person/year", dims=("age", "income"), source="India paper 1983, eqs. 1-3")
def arrivals(group_births: DataArray, maturation: DataArray) -> DataArray:
    """Births enter the first level; every other receives those who leave the level below."""
    from_below = maturation.shift(age=1, fill_value=0)
    return from_below.where(from_below.age != NEWBORN, group_births)


@sector.equation(
    units="person/year", dims=("age", "income"), symbol="MAT", source="India paper 1983, eq. 57"
)
def maturation(
    level_population: DataArray,
    age_specific_death_rate: DataArray,
    age_span: DataArray,
    one_year: DataArray,
) -> DataArray:
    survivors = level_population * (1 - age_specific_death_rate * one_year)
    return (survivors / age_span).where(survivors.age != OLDEST, 0)


@sector.equation(units="person", symbol="P", limits=(0, None), source="India paper 1983, eq. 4")
def population(level_population: DataArray) -> DataArray:
    return level_population.sum(["age", "income"])


@sector.equation(units="person", dims="income", limits=(0, None))
def group_population(level_population: DataArray) -> DataArray:
    return level_population.sum("age")


@sector.equation(units="person", dims="age", limits=(0, None))
def age_group_population(level_population: DataArray) -> DataArray:
    return level_population.sum("income")


@sector.equation(units="Dmnl", symbol="YR", source="India paper 1983, below eq. 28")
def calendar_year(time: DataArray, one_year: DataArray) -> DataArray:
    return time / one_year
