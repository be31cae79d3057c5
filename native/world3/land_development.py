"""Food, and the investment that brings new land under the plough (eqs. 84-97)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq
from .dynamo import clip, grid

INDICATED_FOOD = [230, 480, 690, 850, 970, 1070, 1150, 1210, 1250]
SHARE_TO_AGRICULTURE = [0.4, 0.2, 0.1, 0.025, 0, 0]

sector = Sector("agriculture")

sector.constant(
    "total_potentially_arable_land",
    3.2e9,
    units="hectare",
    symbol="palt",
    source=eq(84, 97),
    limits=(0, None),
)


@sector.equation(units="Dmnl", symbol="lfc", source=eq(84))
def land_fraction_cultivated(
    arable_land: DataArray, total_potentially_arable_land: DataArray
) -> DataArray:
    return arable_land / total_potentially_arable_land


sector.constant(
    "initial_arable_land", 0.9e9, units="hectare", symbol="ali", source=eq(85), limits=(0, None)
)


@sector.stock(start="initial_arable_land", units="hectare", symbol="al", source=eq(85))
def arable_land(
    land_development_rate: DataArray,
    land_erosion_rate: DataArray,
    land_removal_for_urban_industrial_use: DataArray,
) -> DataArray:
    return land_development_rate - land_erosion_rate - land_removal_for_urban_industrial_use


sector.constant(
    "initial_potentially_arable_land",
    2.3e9,
    units="hectare",
    symbol="pali",
    source=eq(86),
    limits=(2e8, None),
)


@sector.stock(start="initial_potentially_arable_land", units="hectare", symbol="pal", source=eq(86))
def potentially_arable_land(land_development_rate: DataArray) -> DataArray:
    return -land_development_rate


sector.constant(
    "land_fraction_harvested", 0.7, units="Dmnl", symbol="lfh", source=eq(87), limits=(0, 1)
)
sector.constant("processing_loss", 0.1, units="Dmnl", symbol="pl", source=eq(87), limits=(0, 1))


@sector.equation(units="kilogram/year", symbol="f", source=eq(87))
def food(
    land_yield: DataArray,
    arable_land: DataArray,
    land_fraction_harvested: DataArray,
    processing_loss: DataArray,
) -> DataArray:
    return land_yield * arable_land * land_fraction_harvested * (1 - processing_loss)


@sector.equation(units="kilogram/(person*year)", symbol="fpc", source=eq(88))
def food_per_capita(food: DataArray, total_population: DataArray) -> DataArray:
    return food / total_population


@sector.equation(units="kilogram/(person*year)", symbol="ifpc", source=eq(89))
def indicated_food_per_capita(
    indicated_food_per_capita_after_policy: DataArray,
    indicated_food_per_capita_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        indicated_food_per_capita_after_policy,
        indicated_food_per_capita_before_policy,
        time,
        policy_year,
    )


sector.table(
    "indicated_food_per_capita_before_policy_table",
    x=grid(0, 1600, 200),
    y=INDICATED_FOOD,
    units="kilogram/(person*year)",
    symbol="ifpc1t",
    source=eq(90),
)


@sector.equation(units="kilogram/(person*year)", symbol="ifpc1", source=eq(90))
def indicated_food_per_capita_before_policy(
    indicated_food_per_capita_before_policy_table: Table,
    industrial_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return indicated_food_per_capita_before_policy_table(
        industrial_output_per_capita / unit_output_per_capita
    )


sector.table(
    "indicated_food_per_capita_after_policy_table",
    x=grid(0, 1600, 200),
    y=INDICATED_FOOD,
    units="kilogram/(person*year)",
    symbol="ifpc2t",
    source=eq(91),
)


@sector.equation(units="kilogram/(person*year)", symbol="ifpc2", source=eq(91))
def indicated_food_per_capita_after_policy(
    indicated_food_per_capita_after_policy_table: Table,
    industrial_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return indicated_food_per_capita_after_policy_table(
        industrial_output_per_capita / unit_output_per_capita
    )


@sector.equation(units="dollar/year", symbol="tai", source=eq(92))
def total_agricultural_investment(
    industrial_output: DataArray, fraction_of_output_to_agriculture: DataArray
) -> DataArray:
    return industrial_output * fraction_of_output_to_agriculture


@sector.equation(units="Dmnl", symbol="fioaa", source=eq(93))
def fraction_of_output_to_agriculture(
    fraction_of_output_to_agriculture_after_policy: DataArray,
    fraction_of_output_to_agriculture_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        fraction_of_output_to_agriculture_after_policy,
        fraction_of_output_to_agriculture_before_policy,
        time,
        policy_year,
    )


sector.table(
    "fraction_of_output_to_agriculture_before_policy_table",
    x=grid(0, 2.5, 0.5),
    y=SHARE_TO_AGRICULTURE,
    units="Dmnl",
    symbol="fioaa1t",
    source=eq(94),
)


@sector.equation(units="Dmnl", symbol="fioaa1", source=eq(94))
def fraction_of_output_to_agriculture_before_policy(
    fraction_of_output_to_agriculture_before_policy_table: Table,
    food_per_capita: DataArray,
    indicated_food_per_capita: DataArray,
) -> DataArray:
    return fraction_of_output_to_agriculture_before_policy_table(
        food_per_capita / indicated_food_per_capita
    )


sector.table(
    "fraction_of_output_to_agriculture_after_policy_table",
    x=grid(0, 2.5, 0.5),
    y=SHARE_TO_AGRICULTURE,
    units="Dmnl",
    symbol="fioaa2t",
    source=eq(95),
)


@sector.equation(units="Dmnl", symbol="fioaa2", source=eq(95))
def fraction_of_output_to_agriculture_after_policy(
    fraction_of_output_to_agriculture_after_policy_table: Table,
    food_per_capita: DataArray,
    indicated_food_per_capita: DataArray,
) -> DataArray:
    return fraction_of_output_to_agriculture_after_policy_table(
        food_per_capita / indicated_food_per_capita
    )


@sector.equation(units="hectare/year", symbol="ldr", source=eq(96))
def land_development_rate(
    total_agricultural_investment: DataArray,
    fraction_of_inputs_to_land_development: DataArray,
    development_cost_per_hectare: DataArray,
) -> DataArray:
    return (
        total_agricultural_investment
        * fraction_of_inputs_to_land_development
        / development_cost_per_hectare
    )


sector.table(
    "development_cost_per_hectare_table",
    x=grid(0, 1, 0.1),
    y=[1e5, 7400, 5200, 3500, 2400, 1500, 750, 300, 150, 75, 50],
    units="dollar/hectare",
    symbol="dcpht",
    source=eq(97),
)


@sector.equation(units="dollar/hectare", symbol="dcph", source=eq(97))
def development_cost_per_hectare(
    development_cost_per_hectare_table: Table,
    potentially_arable_land: DataArray,
    total_potentially_arable_land: DataArray,
) -> DataArray:
    return development_cost_per_hectare_table(
        potentially_arable_land / total_potentially_arable_land
    )
