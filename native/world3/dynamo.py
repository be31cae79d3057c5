"""The two idioms of DYNAMO, the book's language, that the engine does not have."""

import numpy as np
import xarray as xr
from xarray import DataArray


def clip(
    after: DataArray | float, before: DataArray | float, time: DataArray, year: DataArray
) -> DataArray:
    """CLIP: `before` until `year`, and `after` from that year on."""
    return xr.where(time >= year, after, before)


def grid(low: float, high: float, step: float) -> list[float]:
    """A table's x values as TABHL states them, rounded so that three steps of 0.1 make 0.3."""
    return np.linspace(low, high, round((high - low) / step) + 1).round(12).tolist()
