"""World3 and its population sector, after Dynamics of Growth in a Finite World (1974).

Imports within the package are relative, so that a copy of the folder loads as a model of its own.
"""

from sdtwin.native import Model

from . import (
    adaptive_technology,
    ageing,
    edition_2004,
    emissions,
    family_size,
    farm_inputs,
    farm_investment,
    fertility,
    fifteen_levels,
    four_levels,
    indicators,
    industry,
    labor,
    land_development,
    land_fertility,
    land_loss,
    mortality,
    one_level,
    pollution,
    pollution_control,
    population_inputs,
    resources,
    services,
    technology,
    technology_costs,
    units,
    vital_rates,
)

__all__ = ["population_1", "population_4", "population_15", "world3", "world3_03"]

_DEMOGRAPHY = [vital_rates.sector, mortality.sector, fertility.sector, family_size.sector]
_CHAPTER_2 = [*_DEMOGRAPHY, population_inputs.sector, units.sector]

world3 = Model(
    "world3",
    [
        ageing.sector,
        four_levels.sector,
        *_DEMOGRAPHY,
        industry.sector,
        services.sector,
        labor.sector,
        land_development.sector,
        farm_inputs.sector,
        farm_investment.sector,
        land_loss.sector,
        land_fertility.sector,
        resources.sector,
        emissions.sector,
        pollution.sector,
        pollution_control.sector,
        indicators.sector,
        technology.sector,
        adaptive_technology.sector,
        technology_costs.sector,
        units.sector,
        units.farming,
    ],
    start=1900,
    stop=2100,
    step=0.5,
    coords={"age": four_levels.AGES},
)

world3_03 = world3.revised("world3-03", edition_2004.SECTORS, without=edition_2004.DROPPED)

population_1 = Model("population-1", [one_level.sector, *_CHAPTER_2], start=1900, stop=2100, step=1)

population_4 = Model(
    "population-4",
    [ageing.sector, four_levels.sector, *_CHAPTER_2],
    start=1900,
    stop=2100,
    step=1,
    coords={"age": four_levels.AGES},
)

# A revision, since the fifteen levels give some of the ageing equations other symbols.
population_15 = Model(
    "population-15",
    [ageing.sector, *_CHAPTER_2],
    start=1900,
    stop=2100,
    step=1,
    coords={"age": fifteen_levels.AGES},
).revised("population-15", [fifteen_levels.sector])
