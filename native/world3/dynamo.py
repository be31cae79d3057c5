"""The functions of DYNAMO, the book's language, for labelled values."""

from collections.abc import Callable
from typing import cast

import numpy as np
import xarray as xr
from xarray import DataArray

# NumPy's own. Given labelled values they return one, which their annotations do not say.
_Labelled = Callable[..., DataArray]
minimum = cast(_Labelled, np.minimum)
maximum = cast(_Labelled, np.maximum)
exp = cast(_Labelled, np.exp)
log = cast(_Labelled, np.log)


def clip(
    after: DataArray | float, before: DataArray | float, time: DataArray, year: DataArray
) -> DataArray:
    """CLIP: `before` until `year`, and `after` from that year on."""
    return xr.where(time >= year, after, before)


def grid(low: float, high: float, step: float) -> list[float]:
    """A table's x values as TABHL states them, rounded so that three steps of 0.1 make 0.3."""
    return np.linspace(low, high, round((high - low) / step) + 1).round(12).tolist()
