"""The shares of agriculture, industry and services in output; nothing reads them (eqs. 147-149)."""

from xarray import DataArray

from sdtwin.native import Sector

from .citations import eq

sector = Sector("indicators")

sector.constant(
    "food_price", 0.22, units="dollar/kilogram", source=eq(147, 148, 149), limits=(0, None)
)


@sector.equation(units="dollar/year", source=eq(147, 148, 149))
def total_output(
    food_price: DataArray, food: DataArray, service_output: DataArray, industrial_output: DataArray
) -> DataArray:
    return food_price * food + service_output + industrial_output


@sector.equation(units="Dmnl", symbol="foa", source=eq(147))
def fraction_of_output_in_agriculture(
    food_price: DataArray, food: DataArray, total_output: DataArray
) -> DataArray:
    return food_price * food / total_output


@sector.equation(units="Dmnl", symbol="foi", source=eq(148))
def fraction_of_output_in_industry(
    industrial_output: DataArray, total_output: DataArray
) -> DataArray:
    return industrial_output / total_output


@sector.equation(units="Dmnl", symbol="fos", source=eq(149))
def fraction_of_output_in_services(service_output: DataArray, total_output: DataArray) -> DataArray:
    return service_output / total_output
