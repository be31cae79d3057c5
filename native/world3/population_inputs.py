"""What drives the population sector when chapter 2 runs it alone.

Output and food grow exponentially. From the fixed income year they keep pace with the population
instead; from the growth stop year, which takes precedence, the exponentials are frozen.
"""

import xarray as xr
from xarray import DataArray

from sdtwin.native import Sector

from .citations import chapter
from .dynamo import exp, maximum, minimum

sector = Sector("inputs")

sector.constant("base_year", 1900, units="year", source=chapter(2), limits=(1900, 4000))
sector.constant(
    "growth_stop_year", 2400, units="year", symbol="lt", source=chapter(2), limits=(1900, 4000)
)
sector.constant(
    "fixed_income_year", 2400, units="year", symbol="lt2", source=chapter(2), limits=(1900, 4000)
)


@sector.equation(units="year", source=chapter(2))
def years_of_growth(
    time: DataArray, growth_stop_year: DataArray, base_year: DataArray
) -> DataArray:
    return minimum(time, growth_stop_year) - base_year


@sector.equation(units="Dmnl", source=chapter(2))
def income_is_fixed(
    time: DataArray, fixed_income_year: DataArray, growth_stop_year: DataArray
) -> DataArray:
    return xr.where((time >= fixed_income_year) & (time < growth_stop_year), 1, 0)


# Industry

sector.constant(
    "initial_industrial_output", 0.7e11, units="dollar/year", source=chapter(2), limits=(0, None)
)
sector.constant(
    "industrial_output_growth_rate", 0.037, units="1/year", source=chapter(2), limits=(-1, 1)
)
sector.constant(
    "fixed_industrial_output_per_capita",
    100,
    units="dollar/(person*year)",
    symbol="cio",
    source=chapter(2),
    limits=(0, None),
)


@sector.equation(units="dollar/year", symbol="io", source=chapter(2))
def industrial_output(
    initial_industrial_output: DataArray,
    industrial_output_growth_rate: DataArray,
    years_of_growth: DataArray,
    fixed_industrial_output_per_capita: DataArray,
    total_population: DataArray,
    income_is_fixed: DataArray,
) -> DataArray:
    growing = initial_industrial_output * exp(industrial_output_growth_rate * years_of_growth)
    fixed = fixed_industrial_output_per_capita * total_population
    return xr.where(income_is_fixed > 0, fixed, growing)


@sector.equation(units="dollar/(person*year)", symbol="iopc", source=chapter(2))
def industrial_output_per_capita(
    industrial_output: DataArray,
    total_population: DataArray,
    income_is_fixed: DataArray,
    fixed_industrial_output_per_capita: DataArray,
) -> DataArray:
    """A fixed income is taken as given: rounding in a division would look like a rise or fall."""
    shared_out = industrial_output / total_population
    return xr.where(income_is_fixed > 0, fixed_industrial_output_per_capita, shared_out)


# Services

sector.constant(
    "initial_service_output", 1.5e11, units="dollar/year", source=chapter(2), limits=(0, None)
)
sector.constant(
    "service_output_growth_rate", 0.03, units="1/year", source=chapter(2), limits=(-1, 1)
)
sector.constant(
    "fixed_service_output_per_capita",
    150,
    units="dollar/(person*year)",
    symbol="cso",
    source=chapter(2),
    limits=(0, None),
)


@sector.equation(units="dollar/year", symbol="so", source=chapter(2))
def service_output(
    initial_service_output: DataArray,
    service_output_growth_rate: DataArray,
    years_of_growth: DataArray,
    fixed_service_output_per_capita: DataArray,
    total_population: DataArray,
    income_is_fixed: DataArray,
) -> DataArray:
    growing = initial_service_output * exp(service_output_growth_rate * years_of_growth)
    fixed = fixed_service_output_per_capita * total_population
    return xr.where(income_is_fixed > 0, fixed, growing)


@sector.equation(units="dollar/(person*year)", symbol="sopc", source=chapter(2))
def service_output_per_capita(
    service_output: DataArray,
    total_population: DataArray,
    income_is_fixed: DataArray,
    fixed_service_output_per_capita: DataArray,
) -> DataArray:
    shared_out = service_output / total_population
    return xr.where(income_is_fixed > 0, fixed_service_output_per_capita, shared_out)


# Food

sector.constant("initial_food", 4e11, units="kilogram/year", source=chapter(2), limits=(0, None))
sector.constant("food_growth_rate", 0.02, units="1/year", source=chapter(2), limits=(-1, 1))
sector.constant(
    "fixed_food_per_capita",
    250,
    units="kilogram/(person*year)",
    symbol="cfood",
    source=chapter(2),
    limits=(0, None),
)


@sector.equation(units="kilogram/year", symbol="f", source=chapter(2))
def food(
    initial_food: DataArray,
    food_growth_rate: DataArray,
    years_of_growth: DataArray,
    fixed_food_per_capita: DataArray,
    total_population: DataArray,
    income_is_fixed: DataArray,
) -> DataArray:
    growing = initial_food * exp(food_growth_rate * years_of_growth)
    fixed = fixed_food_per_capita * total_population
    return xr.where(income_is_fixed > 0, fixed, growing)


@sector.equation(units="kilogram/(person*year)", symbol="fpc", source=chapter(2))
def food_per_capita(
    food: DataArray,
    total_population: DataArray,
    income_is_fixed: DataArray,
    fixed_food_per_capita: DataArray,
) -> DataArray:
    shared_out = food / total_population
    return xr.where(income_is_fixed > 0, fixed_food_per_capita, shared_out)


# Pollution

sector.constant(
    "pollution_slope", 0, units="1/year", symbol="ps", source=chapter(2), limits=(0, None)
)
sector.constant(
    "pollution_start_year", 1910, units="year", symbol="pt", source=chapter(2), limits=(1900, 4000)
)


@sector.equation(units="Dmnl", symbol="ppolx", source=chapter(2))
def persistent_pollution_index(
    pollution_slope: DataArray, time: DataArray, pollution_start_year: DataArray
) -> DataArray:
    return 1 + pollution_slope * maximum(0, time - pollution_start_year)
