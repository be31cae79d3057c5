"""Write a model as xarray equations: declare them in a `Sector`, and join sectors in a `Model`."""

from sdtwin.native.engine.model import Model
from sdtwin.native.engine.sector import Sector
from sdtwin.native.engine.table import Table

__all__ = ["Model", "Sector", "Table"]
