"""Sweeps: many members of one scenario, streamed into one netCDF file."""

from sdtwin.ensemble.sweeping.sweeping import sweep

__all__ = ["sweep"]
