"""World3's age structure: children, parents, older workers and the elderly."""

from xarray import DataArray

from sdtwin.native import Sector

from .ageing import OLDEST
from .citations import eq
from .dynamo import clip, grid

FERTILE = "age 15 to 44"
WORKING = [FERTILE, "age 45 to 64"]
AGES = ["age 0 to 14", *WORKING, OLDEST]

sector = Sector("population")

sector.constant(
    "initial_population_by_age",
    [65e7, 70e7, 19e7, 6e7],
    units="person",
    dims="age",
    symbol="p1i..p4i",
    source=eq(2, 6, 10, 14),
    limits=(0, None),
)
sector.constant(
    "age_span",
    [15, 30, 20, 0],
    units="year",
    dims="age",
    source=eq(5, 9, 13),
    limits=(0, None),
    note="The oldest level is open-ended; its 0 is never read.",
)
sector.table(
    "mortality_by_age_table",
    x=grid(20, 80, 10),
    y=[
        [0.0567, 0.0366, 0.0243, 0.0155, 0.0082, 0.0023, 0.001],
        [0.0266, 0.0171, 0.0110, 0.0065, 0.0040, 0.0016, 0.0008],
        [0.0562, 0.0373, 0.0252, 0.0171, 0.0118, 0.0083, 0.006],
        [0.13, 0.11, 0.09, 0.07, 0.06, 0.05, 0.04],
    ],
    units="1/year",
    dims="age",
    symbol="m1t..m4t",
    source=eq(4, 8, 12, 16),
)
sector.constant(
    "reproductive_lifetime", 30, units="year", symbol="rlt", source=eq(30), limits=(0, None)
)


@sector.equation(units="person/year", symbol="b", source=eq(30))
def births(
    female_fraction: DataArray,
    population_by_age: DataArray,
    total_fertility: DataArray,
    reproductive_lifetime: DataArray,
    previous_total_deaths: DataArray,
    time: DataArray,
    population_equilibrium_time: DataArray,
) -> DataArray:
    mothers = female_fraction * population_by_age.sel(age=FERTILE, drop=True)
    natural = total_fertility * mothers / reproductive_lifetime
    return clip(previous_total_deaths, natural, time, population_equilibrium_time)
