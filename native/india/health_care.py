"""Spending on health, and how far it lengthens life in each band of nutrition."""

import xarray as xr
from xarray import DataArray

from sdtwin.native import Sector, Table

sector = Sector("health care")

HEALTH_CARE_YEARS = (1951, 1953, 1958, 1963, 1967, 1971, 1976, 1981, 2001)
MIDDLE_NUTRITION_RATIOS = (0, 0.54595, 1.1383, 1.5969, 3.1979, 5.5303, 8.5, 100)
HIGH_NUTRITION_RATIOS = (0, 0.54595, 1.1383, 1.5969, 3.1979, 5.5303, 10, 100)


def _nlfgen(
    table: Table, x: DataArray, knots: tuple[DataArray, DataArray, DataArray], switch: DataArray
) -> DataArray:
    """CSMP's NLFGEN: the parabola through three points, in Newton's form. The table's ends hold."""
    left, centre, right = knots
    slope_before = (table(centre) - table(left)) / (centre - left)
    slope_after = (table(right) - table(centre)) / (right - centre)
    curvature = (slope_after - slope_before) / (right - left)
    parabola = table(left) + (x - left) * (slope_before + curvature * (x - centre))
    return xr.where((switch == 1) & (left < x) & (x < right), parabola, table(x))


sector.table(
    "health_care_table",
    x=HEALTH_CARE_YEARS,
    y=[0.6, 0.7799, 1.099, 1.505, 2.138, 4.27, 6.4249, 8.5, 21],
    units="rupee/(person*year)",
    symbol="GA136T",
    source="India paper 1983, eq. 56",
)


@sector.equation(
    units="rupee/(person*year)", symbol="HCPC", limits=(0, None), source="India paper 1983, eq. 55"
)
def health_care_per_capita(
    health_care_table: Table,
    calendar_year: DataArray,
    health_care_left_knot: DataArray,
    health_care_centre_knot: DataArray,
    health_care_right_knot: DataArray,
    quadratic_switch: DataArray,
) -> DataArray:
    knots = health_care_left_knot, health_care_centre_knot, health_care_right_knot
    return _nlfgen(health_care_table, calendar_year, knots, quadratic_switch)


sector.constant(
    "health_care_in_1958",
    1.099,
    units="rupee/(person*year)",
    symbol="HCPC58",
    limits=(0.1, None),
    source="India paper 1983, eq. 53",
)


@sector.equation(units="Dmnl", symbol="HCPCR", limits=(0, None), source="India paper 1983, eq. 52")
def health_care_ratio(
    health_care_per_capita: DataArray, health_care_in_1958: DataArray
) -> DataArray:
    return health_care_per_capita / health_care_in_1958


sector.table(
    "low_nutrition_table",
    x=[0, 100],
    y=[1, 1],
    units="Dmnl",
    symbol="SI136T",
    source="India paper 1983, eq. 48",
)
sector.table(
    "middle_nutrition_table",
    x=MIDDLE_NUTRITION_RATIOS,
    y=[1, 1, 1.2931, 1.41065, 1.476489, 1.567398, 1.645768, 1.645768],
    units="Dmnl",
    symbol="SE136T",
    source="India paper 1983, eq. 49",
)
sector.table(
    "high_nutrition_table",
    x=HIGH_NUTRITION_RATIOS,
    y=[1, 1, 1.55172, 1.69278, 1.771786, 1.880877, 1.95924, 1.95924],
    units="Dmnl",
    symbol="BE136T",
    source="India paper 1983, eq. 50",
)


@sector.equation(units="Dmnl", limits=(0, None), source="India paper 1983, eq. 45")
def middle_nutrition_multiplier(
    middle_nutrition_table: Table,
    health_care_ratio: DataArray,
    middle_nutrition_left_knot: DataArray,
    middle_nutrition_centre_knot: DataArray,
    middle_nutrition_right_knot: DataArray,
    quadratic_switch: DataArray,
) -> DataArray:
    knots = middle_nutrition_left_knot, middle_nutrition_centre_knot, middle_nutrition_right_knot
    return _nlfgen(middle_nutrition_table, health_care_ratio, knots, quadratic_switch)


@sector.equation(units="Dmnl", limits=(0, None), source="India paper 1983, eq. 46")
def high_nutrition_multiplier(
    high_nutrition_table: Table,
    health_care_ratio: DataArray,
    high_nutrition_left_knot: DataArray,
    high_nutrition_centre_knot: DataArray,
    high_nutrition_right_knot: DataArray,
    quadratic_switch: DataArray,
) -> DataArray:
    knots = high_nutrition_left_knot, high_nutrition_centre_knot, high_nutrition_right_knot
    return _nlfgen(high_nutrition_table, health_care_ratio, knots, quadratic_switch)
