"""Each misprint and disputed convention of a built-in model, put back to see what it does."""

from sdtwin.compare.errata.cases import Erratum, load_errata
from sdtwin.compare.errata.findings import ErratumFinding

__all__ = ["Erratum", "ErratumFinding", "load_errata"]
