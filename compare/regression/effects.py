"""What a version moves, against the old one: in runs, and in published claims."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import xarray as xr

from sdtwin.common.errors import InputError
from sdtwin.common.names import cell_name
from sdtwin.common.scenario import Scenario
from sdtwin.common.structure import Structure
from sdtwin.compare.agreement import Difference, compare_stable_part
from sdtwin.compare.claims import ClaimResult, PointResult, Status
from sdtwin.compare.regression.versions import Version
from sdtwin.compare.report import Curve

_MOST_SHOWN = 4
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Effect:
    """`moves` are earliest first, with the old value on the left. `shown` are the telling ones."""

    scenario: str
    moves: tuple[Difference, ...] = ()
    shown: tuple[Difference, ...] = ()
    problem: str = ""
    curves: tuple[Curve, ...] = field(default=(), repr=False)

    @property
    def first_time(self) -> float | None:
        return min((m.first_time for m in self.moves if m.first_time is not None), default=None)


@dataclass(frozen=True)
class ClaimShift:
    """A claim whose mean error changed, with the point that moved most."""

    name: str
    says: str
    scenario: str
    direction: Literal["better", "worse"]
    old_status: Status
    new_status: Status
    off_pin: bool  # it fails only because a known discrepancy has left its pinned value
    point: str = ""
    published: float | None = None
    old: float | None = None
    new: float | None = None


def measure_effect(old: Version, new: Version, scenario: Scenario, subject: str = "") -> Effect:
    """`subject` is the variable to show first, if it moves."""
    try:
        runs = old.run(scenario), new.run(scenario)
    except InputError as error:
        return Effect(scenario.name, problem=f"it fits only one version: {error.cause}")
    return effect_between(*runs, new.structure, scenario, [subject])


def effect_between(
    old: xr.Dataset,
    new: xr.Dataset,
    structure: Structure,
    scenario: Scenario,
    *firsts: Collection[str],
) -> Effect:
    """Compares the variables, labels and times that both runs have.

    The variables in `firsts` are shown first, group by group, and then the stocks.
    """
    old, new = _overlap(old, new)
    if not (old.data_vars and old.sizes["time"]):
        return Effect(scenario.name, problem="the two runs have nothing in common")
    moves = compare_stable_part(old, new, scenario.stable_until).differences

    def rank(move: Difference) -> tuple[float, ...]:
        is_stock = structure.variables[move.variable].kind == "stock"
        return *(move.variable in group for group in firsts), is_stock, move.error

    shown = sorted(moves, key=rank, reverse=True)[:_MOST_SHOWN]
    curves = (_curve(move, old, new) for move in shown)
    return Effect(scenario.name, moves, tuple(shown), curves=tuple(curves))


def _overlap(old: xr.Dataset, new: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    def comparable(name: str) -> bool:
        before, after = {*old.variables[name].dims}, {*new.variables[name].dims}
        return before ^ after <= {"time"} and "time" in before | after

    names = [str(name) for name in old.data_vars if name in new.data_vars and comparable(str(name))]
    if not names:
        return xr.Dataset(), xr.Dataset()
    old, new = (
        run[[*names, "time"]].assign_coords(time=run["time"].round(9)) for run in (old, new)
    )
    old, new = xr.align(old, new, join="inner", copy=False)
    empty = [dim for dim, size in old.sizes.items() if not size and dim != "time"]
    return old.drop_dims(empty), new.drop_dims(empty)


def _curve(move: Difference, old: xr.Dataset, new: xr.Dataset) -> Curve:
    dims = [dim for dim in old[move.variable].dims if dim != "time"]
    cell, times = dict(zip(dims, move.cell, strict=True)), old["time"].data
    before, after = (
        np.broadcast_to(run[move.variable].sel(cell).data, times.shape) for run in (old, new)
    )
    units = new[move.variable].attrs["model_units"]
    return Curve(cell_name(move.variable, move.cell), units, times, (before.copy(), after.copy()))


def claim_shifts(old: Iterable[ClaimResult], new: Iterable[ClaimResult]) -> Iterator[ClaimShift]:
    """The claims that get better or worse."""
    for before, after in zip(old, new, strict=True):
        errors = _mean_error(before), _mean_error(after)
        size = max((abs(p.ours) for p in before.points if math.isfinite(p.ours)), default=0)
        if math.isclose(*errors, rel_tol=0, abs_tol=_ROUNDING * size):
            continue
        pairs = list(zip(before.points, after.points, strict=False))
        point = ("", None, None, None) if not pairs else _moved_most(pairs)
        direction: Literal["better", "worse"] = "better" if errors[1] < errors[0] else "worse"
        failing = [each for each in after.points if each.status == "fails"]
        off_pin = bool(failing) and all(each.pinned is not None for each in failing)
        statuses = before.status, after.status, off_pin
        yield ClaimShift(after.name, after.says, after.scenario, direction, *statuses, *point)


def _mean_error(claim: ClaimResult) -> float:
    errors = [abs(point.error) for point in claim.points]
    return sum(errors) / len(errors) if errors and math.isfinite(sum(errors)) else math.inf


def _moved_most(pairs: list[tuple[PointResult, PointResult]]) -> tuple[str, float, float, float]:
    before, after = max(pairs, key=lambda pair: abs(abs(pair[1].error) - abs(pair[0].error)))
    return after.label, after.published, before.ours, after.ours
