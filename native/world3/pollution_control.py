"""Chapter 6's adaptive control: emissions are cut once pollution is seen to shorten lives."""

import xarray as xr
from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import run
from .dynamo import grid

sector = Sector("pollution")

sector.constant(
    "adaptive_pollution_control_switch",
    0,
    units="Dmnl",
    symbol="swat",
    source=run("6-14"),
    limits=(0, 1),
)
sector.constant("pollution_perception_delay", 5, units="year", source=run("6-14"), limits=(0, None))


@sector.smooth(
    time="pollution_perception_delay", order=3, units="Dmnl", symbol="plmp", source=run("6-14")
)
def perceived_lifetime_multiplier_from_pollution(
    lifetime_multiplier_from_pollution: DataArray,
) -> DataArray:
    return lifetime_multiplier_from_pollution


sector.table(
    "pollution_control_change_multiplier_table",
    x=grid(0, 0.1, 0.1),
    y=[0, -0.05],
    units="1/year",
    symbol="pctcmt",
    source=run("6-14"),
)


@sector.equation(units="1/year", symbol="pctcm", source=run("6-14"))
def pollution_control_change_multiplier(
    pollution_control_change_multiplier_table: Table,
    perceived_lifetime_multiplier_from_pollution: DataArray,
) -> DataArray:
    return pollution_control_change_multiplier_table(
        1 - perceived_lifetime_multiplier_from_pollution
    )


@sector.equation(units="1/year", source=run("6-14"))
def pollution_control_change_rate(
    pollution_control_initiated: DataArray,
    pollution_control_change_multiplier: DataArray,
    adaptive_pollution_control_switch: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    change = pollution_control_initiated * pollution_control_change_multiplier
    return xr.where((adaptive_pollution_control_switch > 0) & (time >= policy_year), change, 0)


sector.constant(
    "initial_pollution_control_initiated", 1, units="Dmnl", source=run("6-14"), limits=(0, None)
)


@sector.stock(
    start="initial_pollution_control_initiated", units="Dmnl", symbol="pcti", source=run("6-14")
)
def pollution_control_initiated(pollution_control_change_rate: DataArray) -> DataArray:
    return pollution_control_change_rate


@sector.smooth(time="technology_development_delay", order=3, units="Dmnl", source=run("6-14"))
def pollution_control_factor(pollution_control_initiated: DataArray) -> DataArray:
    return pollution_control_initiated
