"""Jobs and workers: capital stands idle when there are too few people to run it (eqs. 73-83)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq
from .dynamo import grid
from .four_levels import WORKING

sector = Sector("capital")


@sector.equation(units="person", symbol="j", source=eq(73))
def jobs(
    potential_jobs_in_industrial_sector: DataArray,
    potential_jobs_in_agricultural_sector: DataArray,
    potential_jobs_in_service_sector: DataArray,
) -> DataArray:
    return (
        potential_jobs_in_industrial_sector
        + potential_jobs_in_agricultural_sector
        + potential_jobs_in_service_sector
    )


@sector.equation(units="person", symbol="pjis", source=eq(74))
def potential_jobs_in_industrial_sector(
    industrial_capital: DataArray, jobs_per_industrial_capital_unit: DataArray
) -> DataArray:
    return industrial_capital * jobs_per_industrial_capital_unit


sector.constant(
    "jobs_table_scale",
    0.001,
    units="Dmnl",
    source=eq(75, 77),
    limits=(0, None),
    note="The two tables are printed in jobs per thousand dollars.",
)
sector.table(
    "jobs_per_industrial_capital_unit_table",
    x=grid(50, 800, 150),
    y=[0.37, 0.18, 0.12, 0.09, 0.07, 0.06],
    units="person/dollar",
    symbol="jpicut",
    source=eq(75),
)


@sector.equation(units="person/dollar", symbol="jpicu", source=eq(75))
def jobs_per_industrial_capital_unit(
    industrial_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
    jobs_per_industrial_capital_unit_table: Table,
    jobs_table_scale: DataArray,
) -> DataArray:
    income = industrial_output_per_capita / unit_output_per_capita
    return jobs_per_industrial_capital_unit_table(income) * jobs_table_scale


@sector.equation(units="person", symbol="pjss", source=eq(76))
def potential_jobs_in_service_sector(
    service_capital: DataArray, jobs_per_service_capital_unit: DataArray
) -> DataArray:
    return service_capital * jobs_per_service_capital_unit


sector.table(
    "jobs_per_service_capital_unit_table",
    x=grid(50, 800, 150),
    y=[1.1, 0.6, 0.35, 0.2, 0.15, 0.15],
    units="person/dollar",
    symbol="jpscut",
    source=eq(77),
)


@sector.equation(units="person/dollar", symbol="jpscu", source=eq(77))
def jobs_per_service_capital_unit(
    service_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
    jobs_per_service_capital_unit_table: Table,
    jobs_table_scale: DataArray,
) -> DataArray:
    services = service_output_per_capita / unit_output_per_capita
    return jobs_per_service_capital_unit_table(services) * jobs_table_scale


@sector.equation(units="person", symbol="pjas", source=eq(78))
def potential_jobs_in_agricultural_sector(
    jobs_per_hectare: DataArray, arable_land: DataArray
) -> DataArray:
    return jobs_per_hectare * arable_land


sector.table(
    "jobs_per_hectare_table",
    x=grid(2, 30, 4),
    y=[2, 0.5, 0.4, 0.3, 0.27, 0.24, 0.2, 0.2],
    units="person/hectare",
    symbol="jpht",
    source=eq(79),
)


@sector.equation(units="person/hectare", symbol="jph", source=eq(79))
def jobs_per_hectare(
    jobs_per_hectare_table: Table,
    agricultural_inputs_per_hectare: DataArray,
    unit_inputs_per_hectare: DataArray,
) -> DataArray:
    return jobs_per_hectare_table(agricultural_inputs_per_hectare / unit_inputs_per_hectare)


@sector.equation(units="person", source=eq(80))
def working_age_population(population_by_age: DataArray) -> DataArray:
    return population_by_age.sel(age=WORKING).sum("age")


sector.constant(
    "labor_force_participation_fraction",
    0.75,
    units="Dmnl",
    symbol="lfpf",
    source=eq(80),
    limits=(0, 1),
)


@sector.equation(units="person", symbol="lf", source=eq(80))
def labor_force(
    working_age_population: DataArray, labor_force_participation_fraction: DataArray
) -> DataArray:
    return working_age_population * labor_force_participation_fraction


@sector.equation(units="Dmnl", symbol="luf", source=eq(81))
def labor_utilization_fraction(jobs: DataArray, labor_force: DataArray) -> DataArray:
    return jobs / labor_force


sector.constant(
    "labor_utilization_fraction_delay_time",
    2,
    units="year",
    symbol="lufdt",
    source=eq(82),
    limits=(0, None),
)


@sector.smooth(
    time="labor_utilization_fraction_delay_time", units="Dmnl", symbol="lufd", source=eq(82)
)
def delayed_labor_utilization_fraction(labor_utilization_fraction: DataArray) -> DataArray:
    return labor_utilization_fraction


sector.constant(
    "initial_capital_utilization_fraction",
    1,
    units="Dmnl",
    source=eq(83),
    limits=(0, 1),
    note="Holds during start-up only, where it breaks the circle from output through jobs.",
)
sector.table(
    "capital_utilization_fraction_table",
    x=grid(1, 11, 2),
    y=[1, 0.9, 0.7, 0.3, 0.1, 0.1],
    units="Dmnl",
    symbol="cuft",
    source=eq(83),
)


@sector.equation(
    startup="initial_capital_utilization_fraction", units="Dmnl", symbol="cuf", source=eq(83)
)
def capital_utilization_fraction(
    capital_utilization_fraction_table: Table, delayed_labor_utilization_fraction: DataArray
) -> DataArray:
    return capital_utilization_fraction_table(delayed_labor_utilization_fraction)
