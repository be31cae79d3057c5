"""Life expectancy, from food, health services, crowding and pollution (eqs. 19-29)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import chapter, eq, run
from .dynamo import clip, grid

LIFETIME_DAMAGE = [1, 0.99, 0.97, 0.95, 0.9, 0.85, 0.75, 0.65, 0.55, 0.4, 0.2]

sector = Sector("mortality")

sector.constant(
    "life_expectancy_normal", 28, units="year", symbol="len", source=eq(19), limits=(0, None)
)


@sector.equation(units="year", symbol="le", source=eq(19))
def life_expectancy(
    life_expectancy_normal: DataArray,
    lifetime_multiplier_from_food: DataArray,
    lifetime_multiplier_from_health_services: DataArray,
    lifetime_multiplier_from_pollution: DataArray,
    lifetime_multiplier_from_crowding: DataArray,
) -> DataArray:
    return (
        life_expectancy_normal
        * lifetime_multiplier_from_food
        * lifetime_multiplier_from_health_services
        * lifetime_multiplier_from_pollution
        * lifetime_multiplier_from_crowding
    )


# Food

sector.constant(
    "subsistence_food_per_capita",
    230,
    units="kilogram/(person*year)",
    symbol="sfpc",
    source=eq(20, 127),
    limits=(0, None),
)
sector.table(
    "lifetime_multiplier_from_food_table",
    x=grid(0, 5, 1),
    y=[0, 1, 1.2, 1.3, 1.35, 1.4],
    units="Dmnl",
    symbol="lmft",
    source=eq(20),
)


@sector.equation(units="Dmnl", symbol="lmf", source=eq(20))
def lifetime_multiplier_from_food(
    lifetime_multiplier_from_food_table: Table,
    food_per_capita: DataArray,
    subsistence_food_per_capita: DataArray,
) -> DataArray:
    return lifetime_multiplier_from_food_table(food_per_capita / subsistence_food_per_capita)


# Health services

sector.table(
    "health_services_allocations_per_capita_table",
    x=grid(0, 2000, 250),
    y=[0, 20, 50, 95, 140, 175, 200, 220, 230],
    units="dollar/(person*year)",
    symbol="hsapct",
    source=eq(21),
)


@sector.equation(units="dollar/(person*year)", symbol="hsapc", source=eq(21))
def health_services_allocations_per_capita(
    health_services_allocations_per_capita_table: Table,
    service_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return health_services_allocations_per_capita_table(
        service_output_per_capita / unit_output_per_capita
    )


sector.constant(
    "health_services_impact_delay",
    20,
    units="year",
    symbol="hsid",
    source=eq(22, 46),
    limits=(0, None),
)


@sector.smooth(
    time="health_services_impact_delay", units="dollar/(person*year)", symbol="ehspc", source=eq(22)
)
def effective_health_services_per_capita(
    health_services_allocations_per_capita: DataArray,
) -> DataArray:
    return health_services_allocations_per_capita


sector.constant(
    "modern_medicine_year", 1940, units="year", symbol="iphst", source=eq(23), limits=(1900, 4000)
)


@sector.equation(units="Dmnl", symbol="lmhs", source=eq(23))
def lifetime_multiplier_from_health_services(
    lifetime_multiplier_from_modern_health_services: DataArray,
    lifetime_multiplier_from_early_health_services: DataArray,
    time: DataArray,
    modern_medicine_year: DataArray,
) -> DataArray:
    return clip(
        lifetime_multiplier_from_modern_health_services,
        lifetime_multiplier_from_early_health_services,
        time,
        modern_medicine_year,
    )


sector.table(
    "lifetime_multiplier_from_early_health_services_table",
    x=grid(0, 100, 20),
    y=[1, 1.1, 1.4, 1.6, 1.7, 1.8],
    units="Dmnl",
    symbol="lmhs1t",
    source=eq(24),
)


@sector.equation(units="Dmnl", symbol="lmhs1", source=eq(24))
def lifetime_multiplier_from_early_health_services(
    lifetime_multiplier_from_early_health_services_table: Table,
    effective_health_services_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return lifetime_multiplier_from_early_health_services_table(
        effective_health_services_per_capita / unit_output_per_capita
    )


sector.table(
    "lifetime_multiplier_from_modern_health_services_table",
    x=grid(0, 100, 20),
    y=[1, 1.4, 1.6, 1.8, 1.95, 2],
    units="Dmnl",
    symbol="lmhs2t",
    source=eq(25),
)


@sector.equation(units="Dmnl", symbol="lmhs2", source=eq(25))
def lifetime_multiplier_from_modern_health_services(
    lifetime_multiplier_from_modern_health_services_table: Table,
    effective_health_services_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return lifetime_multiplier_from_modern_health_services_table(
        effective_health_services_per_capita / unit_output_per_capita
    )


# Crowding

sector.table(
    "fraction_of_population_urban_table",
    x=grid(0, 16e9, 2e9),
    y=[0, 0.2, 0.4, 0.5, 0.58, 0.65, 0.72, 0.78, 0.8],
    units="Dmnl",
    symbol="fput",
    source=eq(26),
)


@sector.equation(units="Dmnl", symbol="fpu", source=eq(26))
def fraction_of_population_urban(
    fraction_of_population_urban_table: Table, total_population: DataArray, one_person: DataArray
) -> DataArray:
    return fraction_of_population_urban_table(total_population / one_person)


sector.table(
    "crowding_multiplier_from_industrialization_table",
    x=grid(0, 1600, 200),
    y=[0.5, 0.05, -0.1, -0.08, -0.02, 0.05, 0.1, 0.15, 0.2],
    units="Dmnl",
    symbol="cmit",
    source=eq(27),
)


@sector.equation(units="Dmnl", symbol="cmi", source=eq(27))
def crowding_multiplier_from_industrialization(
    crowding_multiplier_from_industrialization_table: Table,
    industrial_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return crowding_multiplier_from_industrialization_table(
        industrial_output_per_capita / unit_output_per_capita
    )


@sector.equation(units="Dmnl", symbol="lmc", source=eq(28))
def lifetime_multiplier_from_crowding(
    crowding_multiplier_from_industrialization: DataArray, fraction_of_population_urban: DataArray
) -> DataArray:
    return 1 - crowding_multiplier_from_industrialization * fraction_of_population_urban


# Pollution

sector.table(
    "lifetime_multiplier_from_pollution_table",
    x=grid(0, 100, 10),
    y=LIFETIME_DAMAGE,
    units="Dmnl",
    symbol="lmpt",
    source=eq(29),
)
sector.table(
    "lifetime_multiplier_from_pollution_after_policy_table",
    x=grid(0, 100, 10),
    y=LIFETIME_DAMAGE,
    units="Dmnl",
    symbol="lmp2t",
    source=chapter(6),
)
sector.constant(
    "lifetime_damage_policy_year",
    4000,
    units="year",
    source=run("6-12"),
    limits=(1900, 4000),
    provenance="reconstructed",
    note="Chapter 6 switches tables in the policy year. A year of its own leaves eq. 29 as "
    "printed in all other runs.",
)


@sector.equation(units="Dmnl", symbol="lmp", source=eq(29))
def lifetime_multiplier_from_pollution(
    lifetime_multiplier_from_pollution_table: Table,
    persistent_pollution_index: DataArray,
    lifetime_multiplier_from_pollution_after_policy_table: Table,
    time: DataArray,
    lifetime_damage_policy_year: DataArray,
) -> DataArray:
    before = lifetime_multiplier_from_pollution_table(persistent_pollution_index)
    after = lifetime_multiplier_from_pollution_after_policy_table(persistent_pollution_index)
    return clip(after, before, time, lifetime_damage_policy_year)
