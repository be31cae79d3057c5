"""Persistent pollution, which appears decades late and is absorbed slowly (eqs. 141-146)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import chapter, eq, run
from .dynamo import clip, grid

HALF_LIFE_MULTIPLIER = [1, 11, 21, 31, 41]

sector = Sector("pollution")

# Transmission

sector.constant(
    "pollution_transmission_delay",
    20,
    units="year",
    symbol="pptd",
    source=eq(141),
    limits=(0, None),
)
sector.constant(
    "pollution_transmission_delay_after_policy",
    20,
    units="year",
    symbol="pptd2",
    source=chapter(6),
    limits=(0, None),
)
sector.constant(
    "transmission_policy_year",
    4000,
    units="year",
    source=run("6-10"),
    limits=(1900, 4000),
    provenance="reconstructed",
    note="Chapter 6 switches delays in the policy year. A year of its own leaves eq. 141 as "
    "printed in all other runs.",
)


@sector.equation(units="year", source=chapter(6))
def current_pollution_transmission_delay(
    pollution_transmission_delay_after_policy: DataArray,
    pollution_transmission_delay: DataArray,
    time: DataArray,
    transmission_policy_year: DataArray,
) -> DataArray:
    return clip(
        pollution_transmission_delay_after_policy,
        pollution_transmission_delay,
        time,
        transmission_policy_year,
    )


@sector.delay(
    time="current_pollution_transmission_delay",
    order=3,
    units="pollutant/year",
    symbol="ppapr",
    source=eq(141),
)
def pollution_appearance_rate(pollution_generation_rate: DataArray) -> DataArray:
    """A material delay, so no pollutant is lost or made when the delay changes (run 6-10)."""
    return pollution_generation_rate


sector.constant(
    "initial_persistent_pollution",
    2.5e7,
    units="pollutant",
    symbol="ppoli",
    source=eq(142),
    limits=(0, None),
)


@sector.stock(
    start="initial_persistent_pollution", units="pollutant", symbol="ppol", source=eq(142)
)
def persistent_pollution(
    pollution_appearance_rate: DataArray, pollution_assimilation_rate: DataArray
) -> DataArray:
    return pollution_appearance_rate - pollution_assimilation_rate


sector.constant(
    "persistent_pollution_in_1970",
    1.36e8,
    units="pollutant",
    symbol="ppol70",
    source=eq(143),
    limits=(0, None),
)


@sector.equation(units="Dmnl", symbol="ppolx", source=eq(143))
def persistent_pollution_index(
    persistent_pollution: DataArray, persistent_pollution_in_1970: DataArray
) -> DataArray:
    return persistent_pollution / persistent_pollution_in_1970


# Assimilation

sector.constant(
    "assimilation_time_per_half_life",
    1.4,
    units="Dmnl",
    source=eq(144),
    limits=(0, None),
    note="The book's rounding of 1 / ln 2.",
)


@sector.equation(units="pollutant/year", symbol="ppasr", source=eq(144))
def pollution_assimilation_rate(
    persistent_pollution: DataArray,
    assimilation_half_life: DataArray,
    assimilation_time_per_half_life: DataArray,
) -> DataArray:
    return persistent_pollution / (assimilation_half_life * assimilation_time_per_half_life)


sector.table(
    "assimilation_half_life_multiplier_table",
    x=grid(1, 1001, 250),
    y=HALF_LIFE_MULTIPLIER,
    units="Dmnl",
    symbol="ahlmt",
    source=eq(145),
)
sector.table(
    "assimilation_half_life_multiplier_after_policy_table",
    x=grid(1, 1001, 250),
    y=HALF_LIFE_MULTIPLIER,
    units="Dmnl",
    source=run("6-11"),
    provenance="reconstructed",
    note="The run's caption changes the table in 1975, which takes a second one.",
)
sector.constant(
    "assimilation_policy_year",
    4000,
    units="year",
    source=run("6-11"),
    limits=(1900, 4000),
    provenance="reconstructed",
    note="The year of that run's change of tables. At 4000, eq. 145 is as printed.",
)


@sector.equation(units="Dmnl", symbol="ahlm", source=eq(145))
def assimilation_half_life_multiplier(
    assimilation_half_life_multiplier_table: Table,
    persistent_pollution_index: DataArray,
    assimilation_half_life_multiplier_after_policy_table: Table,
    time: DataArray,
    assimilation_policy_year: DataArray,
) -> DataArray:
    before = assimilation_half_life_multiplier_table(persistent_pollution_index)
    after = assimilation_half_life_multiplier_after_policy_table(persistent_pollution_index)
    return clip(after, before, time, assimilation_policy_year)


sector.constant(
    "assimilation_half_life_in_1970",
    1.5,
    units="year",
    symbol="ahl70",
    source=eq(146),
    limits=(0, None),
)


@sector.equation(units="year", symbol="ahl", source=eq(146))
def assimilation_half_life(
    assimilation_half_life_in_1970: DataArray, assimilation_half_life_multiplier: DataArray
) -> DataArray:
    return assimilation_half_life_in_1970 * assimilation_half_life_multiplier
