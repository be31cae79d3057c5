"""The lookup table that an equation receives as an argument."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sdtwin.common.structure import Array, Points
from sdtwin.native.engine.graph import Cell, Graph
from sdtwin.native.engine.symbolic import Symbolic, elementwise, numbers


class Table:
    """Call it to interpolate linearly between its points; beyond them the end values hold."""

    def __init__(self, points: Points, coords: Mapping[str, Sequence[str]]) -> None:
        self._x = points.x
        self._rows = points.y.reshape(-1, points.x.size)
        positions = np.arange(len(self._rows)).reshape(points.y.shape[:-1])
        labels = {dim: list(labels) for dim, labels in coords.items()}
        self._positions = xr.DataArray(positions, labels, tuple(coords))

    def __call__(self, x: xr.DataArray | float) -> xr.DataArray:
        result: xr.DataArray = xr.apply_ufunc(self._look_up, self._positions, x, dask="allowed")
        return result

    def _look_up(self, positions: Any, x: Any) -> Any:
        positions, x = np.broadcast_arrays(positions, x)
        result: Array = np.empty(x.shape)
        for position, row in enumerate(self._rows):
            here = positions == position
            result[here] = np.interp(x[here], self._x, row)
        return result


class RecordingTable(Table):
    """Stands for a table while equations are recorded, so that each run can bring its points."""

    def __init__(
        self, points: Points, coords: Mapping[str, Sequence[str]], name: str, graph: Graph
    ) -> None:
        super().__init__(points, coords)
        self._name, self._graph = name, graph

    def _look_up(self, positions: Any, x: Any) -> Symbolic:
        def lookup(position: int, argument: int) -> int:
            return self._graph.add("lookup", argument, payload=Cell(self._name, position))

        return Symbolic(self._graph, elementwise(lookup, positions, numbers(self._graph, x)))
