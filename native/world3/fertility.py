"""Total fertility: between what is possible and what is wanted, as birth control allows."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq
from .dynamo import clip, grid, minimum

sector = Sector("fertility")


@sector.equation(units="Dmnl", symbol="tf", source=eq(32), provenance="corrected")
def total_fertility(
    maximum_total_fertility: DataArray,
    fertility_control_effectiveness: DataArray,
    desired_total_fertility: DataArray,
) -> DataArray:
    """WorldDynamics.jl's listing has lmp on the left side; the book's page has tf."""
    uncontrolled = maximum_total_fertility * (1 - fertility_control_effectiveness)
    controlled = desired_total_fertility * fertility_control_effectiveness
    return minimum(maximum_total_fertility, uncontrolled + controlled)


# Fecundity

sector.constant(
    "maximum_total_fertility_normal",
    12,
    units="Dmnl",
    symbol="mtfn",
    source=eq(33),
    limits=(0, None),
)


@sector.equation(units="Dmnl", symbol="mtf", source=eq(33))
def maximum_total_fertility(
    maximum_total_fertility_normal: DataArray, fecundity_multiplier: DataArray
) -> DataArray:
    return maximum_total_fertility_normal * fecundity_multiplier


sector.table(
    "fecundity_multiplier_table",
    x=grid(0, 80, 10),
    y=[0, 0.2, 0.4, 0.6, 0.8, 0.9, 1, 1.05, 1.1],
    units="Dmnl",
    symbol="fmt",
    source=eq(34),
)


@sector.equation(units="Dmnl", symbol="fm", source=eq(34))
def fecundity_multiplier(
    fecundity_multiplier_table: Table, life_expectancy: DataArray, one_year: DataArray
) -> DataArray:
    return fecundity_multiplier_table(life_expectancy / one_year)


# Fertility control


@sector.equation(units="Dmnl", symbol="nfc", source=eq(44))
def need_for_fertility_control(
    maximum_total_fertility: DataArray, desired_total_fertility: DataArray
) -> DataArray:
    return maximum_total_fertility / desired_total_fertility - 1


sector.constant(
    "fertility_control_effectiveness_set_time",
    4000,
    units="year",
    symbol="fcest",
    source=eq(45),
    limits=(1900, 4000),
    note="From this year on, fertility control is perfect.",
)
sector.table(
    "fertility_control_effectiveness_table",
    x=grid(0, 3, 0.5),
    y=[0.75, 0.85, 0.9, 0.95, 0.98, 0.99, 1],
    units="Dmnl",
    symbol="fcet",
    source=eq(45),
)


@sector.equation(units="Dmnl", symbol="fce", source=eq(45))
def fertility_control_effectiveness(
    fertility_control_effectiveness_table: Table,
    fertility_control_facilities_per_capita: DataArray,
    unit_output_per_capita: DataArray,
    time: DataArray,
    fertility_control_effectiveness_set_time: DataArray,
) -> DataArray:
    imperfect = fertility_control_effectiveness_table(
        fertility_control_facilities_per_capita / unit_output_per_capita
    )
    return clip(1, imperfect, time, fertility_control_effectiveness_set_time)


@sector.smooth(
    time="health_services_impact_delay",
    order=3,
    units="dollar/(person*year)",
    symbol="fcfpc",
    source=eq(46),
)
def fertility_control_facilities_per_capita(
    fertility_control_allocations_per_capita: DataArray,
) -> DataArray:
    return fertility_control_allocations_per_capita


@sector.equation(units="dollar/(person*year)", symbol="fcapc", source=eq(47))
def fertility_control_allocations_per_capita(
    fraction_of_services_allocated_to_fertility_control: DataArray,
    service_output_per_capita: DataArray,
) -> DataArray:
    return fraction_of_services_allocated_to_fertility_control * service_output_per_capita


sector.table(
    "fraction_of_services_allocated_to_fertility_control_table",
    x=grid(0, 10, 2),
    y=[0, 0.005, 0.015, 0.025, 0.03, 0.035],
    units="Dmnl",
    symbol="fsafct",
    source=eq(48),
)


@sector.equation(units="Dmnl", symbol="fsafc", source=eq(48))
def fraction_of_services_allocated_to_fertility_control(
    fraction_of_services_allocated_to_fertility_control_table: Table,
    need_for_fertility_control: DataArray,
) -> DataArray:
    return fraction_of_services_allocated_to_fertility_control_table(need_for_fertility_control)
