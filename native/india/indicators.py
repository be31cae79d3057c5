"""The rates and shares that the paper reports."""

from xarray import DataArray

from sdtwin.native import Sector

sector = Sector("indicators")

sector.constant("thousand", 1000, units="person/thousand", limits=(1000, 1000))
sector.constant("hundred", 100, units="Dmnl", limits=(100, 100))


@sector.equation(units="person/(thousand*year)", symbol="BRT", source="India paper 1983, eq. 61")
def birth_rate(births: DataArray, population: DataArray, thousand: DataArray) -> DataArray:
    return births / population * thousand


@sector.equation(
    units="person/(thousand*year)",
    symbol="DRT",
    limits=(0, None),
    source="India paper 1983, eq. 62",
    provenance="corrected",
)
def death_rate(deaths: DataArray, population: DataArray, thousand: DataArray) -> DataArray:
    """Per thousand, as the text says; the equation reads 100."""
    return deaths / population * thousand


@sector.equation(units="Dmnl", dims="age", limits=(0, 100), source="India paper 1983, Table 5")
def age_percent(
    age_group_population: DataArray, population: DataArray, hundred: DataArray
) -> DataArray:
    return age_group_population / population * hundred
