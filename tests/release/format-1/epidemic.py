"""Kermack and McKendrick's epidemic with constant rates: the native twin of epidemic.mdl."""

from xarray import DataArray

from sdtwin.native import Model, Sector

sector = Sector("epidemic")

sector.constant("total_population", 10_000, units="person", symbol="N", limits=(100, 1e7))
sector.constant("initial_infected", 10, units="person", limits=(0, 100))
sector.constant("contact_rate", 10, units="1/day", limits=(0, 40))
sector.constant("infectivity", 0.05, units="Dmnl", limits=(0, 0.2))
sector.constant("infectious_period", 5, units="day", limits=(1, 30))


@sector.stock(
    start=lambda total_population, initial_infected: total_population - initial_infected,
    units="person",
    symbol="S",
)
def susceptible(infections: DataArray) -> DataArray:
    return -infections


@sector.stock(start="initial_infected", units="person", symbol="I")
def infected(infections: DataArray, recoveries: DataArray) -> DataArray:
    return infections - recoveries


@sector.stock(start=0, units="person", symbol="R")
def recovered(recoveries: DataArray) -> DataArray:
    return recoveries


@sector.equation(units="person/day")
def infections(
    susceptible: DataArray,
    infected: DataArray,
    total_population: DataArray,
    contact_rate: DataArray,
    infectivity: DataArray,
) -> DataArray:
    return susceptible * contact_rate * (infected / total_population) * infectivity


@sector.equation(units="person/day")
def recoveries(infected: DataArray, infectious_period: DataArray) -> DataArray:
    return infected / infectious_period


model = Model("epidemic", [sector], start=0, stop=100, step=0.125, time_units="day")
