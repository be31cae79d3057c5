"""The other side's numbers under our names, however few of them were saved."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sdtwin.common.structure import Array, Structure, TimeGrid
from sdtwin.compare.agreement import Agreement, compare_runs
from sdtwin.compare.results.precision import Precision

Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]

FULL_PRECISION = Precision()


@dataclass(frozen=True, eq=False)
class Record:
    """Each array has time first, then the variable's cells. `saved` marks the real entries."""

    times: Array
    values: Mapping[str, Array]
    saved: Mapping[str, Mask]
    precision: Precision = FULL_PRECISION
    step: float | None = None  # the time step of the run, if it is known

    @classmethod
    def of_run(
        cls, run: xr.Dataset, structure: Structure, precision: Precision, step: float | None = None
    ) -> "Record":
        """The variables of `run` that `structure` has too, with the same labels in any order."""
        times = np.asarray(run.variables["time"].data, dtype=float)
        orders = {
            dim: [found.index(label) for label in labels]
            for dim, labels in structure.coords.items()
            if dim in run.variables
            and sorted(found := run.variables[dim].data.tolist()) == sorted(labels)
        }
        values = {}
        for name, variable in structure.variables.items():
            array = run.variables.get(name)
            if array is None or not {*array.dims} - {"time"} == {*variable.dims} <= {*orders}:
                continue
            if variable.dims:
                array = array.isel({dim: orders[dim] for dim in variable.dims})
                array = array.transpose("time", *variable.dims, missing_dims="ignore")
            shape = (times.size, *structure.shape(variable))
            values[name] = np.broadcast_to(np.asarray(array.data, dtype=float), shape)
        saved = {name: np.ones(array.shape, dtype=bool) for name, array in values.items()}
        return cls(times, values, saved, precision, step)

    def placed(self, grid: TimeGrid) -> tuple[Positions, Positions]:
        """The rows whose times lie on `grid`, and the steps at which they lie."""
        steps = np.rint((self.times - grid.start) / grid.step)
        # Times are rounded when printed, and an engine that adds up its steps drifts.
        drift = max(self.precision.relative, 1e-10) * 10 * np.abs(self.times).max(initial=0)
        drift = max(drift, grid.step * 1e-4)  # PySD rounds its times, whatever the values' digits
        slack = self.precision.rounding(self.times) + min(drift, grid.step / 10)
        near = np.abs(grid.start + steps * grid.step - self.times) <= slack
        rows = np.flatnonzero(near & (steps >= 0) & (steps <= grid.steps))
        return rows, steps[rows].astype(np.intp)


def over_time(values: Mapping[str, Array], structure: Structure, count: int) -> dict[str, Array]:
    """An engine's arrays with time first on all of them, constants included."""
    return {
        name: np.broadcast_to(array, (count, *structure.shape(structure.variables[name])))
        for name, array in values.items()
    }


def measure(
    structure: Structure,
    grid: TimeGrid,
    own: Mapping[str, Array],
    record: Record,
    tolerance: float,
    sides: tuple[str, str],
) -> Agreement:
    """How far our run is from the record, wherever that has a value on our time grid."""
    rows, steps = record.placed(grid)
    runs: tuple[dict[str, xr.Variable], ...] = ({}, {})
    count = 0
    for name, values in record.values.items():
        saved = record.saved[name][rows]
        if name not in own or not saved.any():
            continue
        ours, theirs = np.where(saved, own[name][steps], 0), np.where(saved, values[rows], 0)
        if record.precision.decimals is not None:
            # A fixed number of decimals says nothing about a value smaller than the last of them.
            theirs = np.where(abs(ours - theirs) <= record.precision.rounding(theirs), ours, theirs)
        count += int(saved.sum())
        for run, array in zip(runs, (ours, theirs), strict=True):
            run[name] = xr.Variable(("time", *structure.variables[name].dims), array)
    coords = {"time": grid.times[steps], **{d: list(c) for d, c in structure.coords.items()}}
    left, right = (xr.Dataset(run, coords) for run in runs)
    found = compare_runs(left, right, tolerance, sides)
    return Agreement(tolerance, found.variables, count, found.worst, found.differences)
