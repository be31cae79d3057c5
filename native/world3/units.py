"""Constants that only carry units. A table's argument is divided by one, as Vensim requires."""

from sdtwin.native import Sector

from .citations import eq

sector = Sector("units")

sector.constant("one_year", 1, units="year", limits=(1, 1))
sector.constant("one_person", 1, units="person", limits=(1, 1))
sector.constant("unit_output_per_capita", 1, units="dollar/(person*year)", limits=(1, 1))
sector.constant(
    "persons_per_thousand", 1000, units="person/thousand", source=eq(18, 31), limits=(1000, 1000)
)

# Apart, since the population models have no agriculture.
farming = Sector("units")

farming.constant("unit_inputs_per_hectare", 1, units="dollar/(hectare*year)", limits=(1, 1))
