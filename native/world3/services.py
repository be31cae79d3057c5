"""Service capital, which is built up until services match what income calls for (eqs. 60-72)."""

from xarray import DataArray

from sdtwin.native import Sector, Table

from .citations import eq
from .dynamo import clip, grid

INDICATED_SERVICES = [40, 300, 640, 1000, 1220, 1450, 1650, 1800, 2000]
SHARE_TO_SERVICES = [0.3, 0.2, 0.1, 0.05, 0]

sector = Sector("capital")


@sector.equation(units="dollar/(person*year)", symbol="isopc", source=eq(60))
def indicated_service_output_per_capita(
    indicated_service_output_per_capita_after_policy: DataArray,
    indicated_service_output_per_capita_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        indicated_service_output_per_capita_after_policy,
        indicated_service_output_per_capita_before_policy,
        time,
        policy_year,
    )


sector.table(
    "indicated_service_output_per_capita_before_policy_table",
    x=grid(0, 1600, 200),
    y=INDICATED_SERVICES,
    units="dollar/(person*year)",
    symbol="isopc1t",
    source=eq(61),
)


@sector.equation(units="dollar/(person*year)", symbol="isopc1", source=eq(61))
def indicated_service_output_per_capita_before_policy(
    indicated_service_output_per_capita_before_policy_table: Table,
    industrial_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return indicated_service_output_per_capita_before_policy_table(
        industrial_output_per_capita / unit_output_per_capita
    )


sector.table(
    "indicated_service_output_per_capita_after_policy_table",
    x=grid(0, 1600, 200),
    y=INDICATED_SERVICES,
    units="dollar/(person*year)",
    symbol="isopc2t",
    source=eq(62),
)


@sector.equation(units="dollar/(person*year)", symbol="isopc2", source=eq(62))
def indicated_service_output_per_capita_after_policy(
    indicated_service_output_per_capita_after_policy_table: Table,
    industrial_output_per_capita: DataArray,
    unit_output_per_capita: DataArray,
) -> DataArray:
    return indicated_service_output_per_capita_after_policy_table(
        industrial_output_per_capita / unit_output_per_capita
    )


@sector.equation(units="Dmnl", symbol="fioas", source=eq(63))
def fraction_of_output_to_services(
    fraction_of_output_to_services_after_policy: DataArray,
    fraction_of_output_to_services_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        fraction_of_output_to_services_after_policy,
        fraction_of_output_to_services_before_policy,
        time,
        policy_year,
    )


sector.table(
    "fraction_of_output_to_services_before_policy_table",
    x=grid(0, 2, 0.5),
    y=SHARE_TO_SERVICES,
    units="Dmnl",
    symbol="fioas1t",
    source=eq(64),
)


@sector.equation(units="Dmnl", symbol="fioas1", source=eq(64))
def fraction_of_output_to_services_before_policy(
    fraction_of_output_to_services_before_policy_table: Table,
    service_output_per_capita: DataArray,
    indicated_service_output_per_capita: DataArray,
) -> DataArray:
    return fraction_of_output_to_services_before_policy_table(
        service_output_per_capita / indicated_service_output_per_capita
    )


sector.table(
    "fraction_of_output_to_services_after_policy_table",
    x=grid(0, 2, 0.5),
    y=SHARE_TO_SERVICES,
    units="Dmnl",
    symbol="fioas2t",
    source=eq(65),
)


@sector.equation(units="Dmnl", symbol="fioas2", source=eq(65))
def fraction_of_output_to_services_after_policy(
    fraction_of_output_to_services_after_policy_table: Table,
    service_output_per_capita: DataArray,
    indicated_service_output_per_capita: DataArray,
) -> DataArray:
    return fraction_of_output_to_services_after_policy_table(
        service_output_per_capita / indicated_service_output_per_capita
    )


@sector.equation(units="dollar/year", symbol="scir", source=eq(66))
def service_capital_investment_rate(
    industrial_output: DataArray, fraction_of_output_to_services: DataArray
) -> DataArray:
    return industrial_output * fraction_of_output_to_services


sector.constant(
    "initial_service_capital",
    1.44e11,
    units="dollar",
    symbol="sci",
    source=eq(67),
    limits=(0, None),
)


@sector.stock(start="initial_service_capital", units="dollar", symbol="sc", source=eq(67))
def service_capital(
    service_capital_investment_rate: DataArray, service_capital_depreciation_rate: DataArray
) -> DataArray:
    return service_capital_investment_rate - service_capital_depreciation_rate


@sector.equation(units="dollar/year", symbol="scdr", source=eq(68))
def service_capital_depreciation_rate(
    service_capital: DataArray, average_lifetime_of_service_capital: DataArray
) -> DataArray:
    return service_capital / average_lifetime_of_service_capital


sector.constant(
    "average_lifetime_of_service_capital_before_policy",
    20,
    units="year",
    symbol="alsc1",
    source=eq(69),
    limits=(0, None),
)
sector.constant(
    "average_lifetime_of_service_capital_after_policy",
    20,
    units="year",
    symbol="alsc2",
    source=eq(69),
    limits=(0, None),
)


@sector.equation(units="year", symbol="alsc", source=eq(69))
def average_lifetime_of_service_capital(
    average_lifetime_of_service_capital_after_policy: DataArray,
    average_lifetime_of_service_capital_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        average_lifetime_of_service_capital_after_policy,
        average_lifetime_of_service_capital_before_policy,
        time,
        policy_year,
    )


@sector.equation(units="dollar/year", symbol="so", source=eq(70))
def service_output(
    service_capital: DataArray,
    capital_utilization_fraction: DataArray,
    service_capital_output_ratio: DataArray,
) -> DataArray:
    return service_capital * capital_utilization_fraction / service_capital_output_ratio


@sector.equation(units="dollar/(person*year)", symbol="sopc", source=eq(71))
def service_output_per_capita(service_output: DataArray, total_population: DataArray) -> DataArray:
    return service_output / total_population


sector.constant(
    "service_capital_output_ratio_before_policy",
    1,
    units="year",
    symbol="scor1",
    source=eq(72),
    limits=(0, None),
)
sector.constant(
    "service_capital_output_ratio_after_policy",
    1,
    units="year",
    symbol="scor2",
    source=eq(72),
    limits=(0, None),
)


@sector.equation(units="year", symbol="scor", source=eq(72))
def service_capital_output_ratio(
    service_capital_output_ratio_after_policy: DataArray,
    service_capital_output_ratio_before_policy: DataArray,
    time: DataArray,
    policy_year: DataArray,
) -> DataArray:
    return clip(
        service_capital_output_ratio_after_policy,
        service_capital_output_ratio_before_policy,
        time,
        policy_year,
    )
