"""How the couples that birth control protects lower total fertility."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .levels import in_fertile_ages

sector = Sector("family planning")

sector.constant(
    "reproductive_lifetime",
    30,
    units="year",
    symbol="RLT",
    limits=(0, 40),
    source="India paper 1983, eq. 21",
)


@sector.equation(units="Dmnl", symbol="TRTF", limits=(0, None), source="India paper 1983, eq. 19")
def fertility_reduction(
    birth_rate_reduction: DataArray,
    reproductive_lifetime: DataArray,
    population: DataArray,
    thousand: DataArray,
    reproductive_women: DataArray,
) -> DataArray:
    births_averted = birth_rate_reduction * population / thousand
    return births_averted * reproductive_lifetime / reproductive_women


@sector.equation(units="person", symbol="PRW", limits=(0, None), source="India paper 1983, eq. 20")
def reproductive_women(fertile_women: DataArray) -> DataArray:
    """A number of women, though the paper calls it a proportion."""
    return fertile_women.sum(["age", "income"])


sector.constant(
    "birth_rate_reduction_per_couple",
    0.26419e-6,
    units="1/(thousand*year)",
    symbol="RBRPTS",
    limits=(0, 3.5e-7),
    source="India paper 1983, eq. 23",
    provenance="corrected",
    note="The exponent is the one that 2.02 births per thousand over 7.646 million couples gives.",
)


@sector.equation(
    units="person/(thousand*year)",
    symbol="TRBRPT",
    limits=(0, None),
    source="India paper 1983, eq. 22",
)
def birth_rate_reduction(
    birth_rate_reduction_per_couple: DataArray, standard_couples_protected: DataArray
) -> DataArray:
    return birth_rate_reduction_per_couple * standard_couples_protected


@sector.equation(units="person", symbol="SCP", limits=(0, None), source="India paper 1983, eq. 24")
def standard_couples_protected(
    standard_couples: DataArray, percent_protected: DataArray, hundred: DataArray
) -> DataArray:
    return standard_couples * (percent_protected / hundred)


sector.constant(
    "conversion_factor",
    in_fertile_ages(0.72, 1, 0.9, 0.71, 0.51, 0.31),
    units="Dmnl",
    dims="age",
    symbol="CONF1..CONF15",
    limits=(0, 1),
    source="India paper 1983, eq. 27",
)


@sector.equation(units="person", symbol="TSC", limits=(0, None), source="India paper 1983, eq. 25")
def standard_couples(age_group_fertile_women: DataArray, conversion_factor: DataArray) -> DataArray:
    """Couples of every age, counted as the couples aged 20 to 24 who would have as many births."""
    return (age_group_fertile_women * conversion_factor).sum("age")


@sector.equation(
    units="person", dims="age", symbol="FRWI", limits=(0, None), source="India paper 1983, eq. 26"
)
def age_group_fertile_women(fertile_women: DataArray) -> DataArray:
    return fertile_women.sum("income")


sector.table(
    "percent_protected_table",
    x=[1951, 1961, 1971, 1975, 1980, 1990, 2001, 2026],
    y=[0, 0, 9.3, 15, 30, 70, 100, 100],
    units="Dmnl",
    symbol="PSCPT",
    source="India paper 1983, Table 3",
    provenance="reconstructed",
    note="RUN1 from 1975. Before that the table follows the text: next to no family planning "
    "until 1961, and 7.646 million standard couples protected in 1971.",
)


@sector.equation(units="Dmnl", symbol="PSCP", limits=(0, 100), source="India paper 1983, eq. 28")
def percent_protected(percent_protected_table: Table, calendar_year: DataArray) -> DataArray:
    return percent_protected_table(calendar_year)


@sector.equation(units="person", symbol="TCP", limits=(0, None), source="India paper 1983, eq. 29")
def couples_protected(
    age_group_fertile_women: DataArray, percent_protected: DataArray, hundred: DataArray
) -> DataArray:
    return age_group_fertile_women.sum("age") * (percent_protected / hundred)
