"""The numbers that the 1991 and 2004 editions estimate anew."""

from sdtwin.native import Sector

from ..citations import EDITION_1991, EDITION_2004
from ..dynamo import grid
from ..farm_inputs import YIELD_FROM_INPUTS

mortality = Sector("mortality")
fertility = Sector("fertility")
agriculture = Sector("agriculture")
resources = Sector("resources")
SECTORS = [mortality, fertility, agriculture, resources]

mortality.table(
    "lifetime_multiplier_from_food_table",
    x=grid(0, 5, 1),
    y=[0, 1, 1.43, 1.5, 1.5, 1.5],
    units="Dmnl",
    symbol="lmft",
    source=EDITION_1991,
)
mortality.table(
    "lifetime_multiplier_from_modern_health_services_table",
    x=grid(0, 100, 20),
    y=[1, 1.5, 1.9, 2, 2, 2],
    units="Dmnl",
    symbol="lmhs2t",
    source=EDITION_1991,
)

fertility.constant(
    "desired_completed_family_size_normal",
    3.8,
    units="Dmnl",
    symbol="dcfsn",
    source=EDITION_1991,
    limits=(0, None),
)
fertility.table(
    "fecundity_multiplier_table",
    x=grid(0, 80, 10),
    y=[0, 0.2, 0.4, 0.6, 0.7, 0.75, 0.79, 0.84, 0.87],
    units="Dmnl",
    symbol="fmt",
    source=EDITION_1991,
)
fertility.table(
    "social_family_size_norm_table",
    x=grid(0, 800, 200),
    y=[1.25, 0.94, 0.715, 0.59, 0.5],
    units="Dmnl",
    symbol="sfsnt",
    source=EDITION_2004,
)

agriculture.constant(
    "average_life_of_land_normal",
    1000,
    units="year",
    symbol="alln",
    source=EDITION_1991,
    limits=(0, None),
)
agriculture.table(
    "land_yield_multiplier_from_capital_table",
    x=grid(0, 1000, 40),
    y=[1, 3, 4.5, 5, 5.3, 5.6, 5.9, 6.1, 6.35, *YIELD_FROM_INPUTS[9:]],
    units="Dmnl",
    symbol="lymct",
    source=EDITION_1991,
)

resources.table(
    "per_capita_resource_usage_multiplier_table",
    x=grid(0, 1600, 200),
    y=[0, 0.85, 2.6, 3.4, 3.8, 4.1, 4.4, 4.7, 5],
    units="resource/(person*year)",
    symbol="pcrumt",
    source=EDITION_1991,
)
