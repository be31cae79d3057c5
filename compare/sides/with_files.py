"""One results file against another: what differs, and when first."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from sdtwin.common.names import canonical, cell_name
from sdtwin.common.structure import Array
from sdtwin.common.wording import counted, some_of
from sdtwin.compare.agreement import Agreement, Difference, compare_runs
from sdtwin.compare.catalog import built_in_models, open_project
from sdtwin.compare.diagnosis import Diagnosis
from sdtwin.compare.report import Curve
from sdtwin.compare.results.columns import Column, Results
from sdtwin.compare.sides.aliases import Aliases, key_of
from sdtwin.compare.sides.comparison import Comparison, Tolerance
from sdtwin.compare.sides.matching import Locator, is_bookkeeping, stated_step
from sdtwin.compare.sides.opening import FileSide

_MOST_CURVES = 6
_NO_EQUATIONS = "Results alone cannot name an equation. To find it, compare the model with either."


def describe_file(results: Results) -> str:
    origin = results.origin
    run = (
        f" of {origin['model']}, {origin['scenario']}" if {"model", "scenario"} <= {*origin} else ""
    )
    return f"results{run} ({results.layout}, {results.precision})"


def file_against_file(
    a: FileSide, b: FileSide, aliases: Aliases, tolerance: Tolerance
) -> Comparison:
    """One file may save less than the other. If each has what the other lacks, they differ."""
    sides = a.label, b.label
    columns = [_compared_columns(side.results, aliases) for side in (a, b)]
    pairs = list(_paired(columns[0], columns[1], aliases, _vocabulary(a.results, b.results)))
    taken = {id(column) for pair in pairs for column in pair}
    alone = [list(dict.fromkeys(c.name for c in side if id(c) not in taken)) for side in columns]
    rows = _shared_rows(a.results, b.results)
    agreement, curves = _measure(pairs, (a.results, b.results), rows, tolerance, sides)
    problems, notes = [], [f"{side.label}: {n}" for side in (a, b) for n in side.results.notes]
    if all(alone):
        problems += [f"only {side} has {some_of(n)}" for side, n in zip(sides, alone, strict=True)]
    extra = [side.results.times.size - rows[0].size for side in (a, b)]
    for side, count in zip(sides, extra, strict=True):
        if count:
            (problems if all(extra) else notes).append(f"only {side} has {counted(count, 'time')}")
    steps = stated_step(a.results), stated_step(b.results)
    if steps[0] and steps[1] and not np.isclose(steps[0], steps[1], rtol=1e-5):
        notes.append(f"the time step is {steps[0]:g} in {sides[0]}, {steps[1]:g} in {sides[1]}")
    return Comparison(
        sides,
        (describe_file(a.results), describe_file(b.results)),
        tolerance,
        agreement,
        times=rows[0].size,
        problems=tuple(problems),
        not_compared=() if all(alone) else (*alone[0], *alone[1]),
        notes=tuple(notes),
        diagnosis=Diagnosis(notes=(_NO_EQUATIONS,) if agreement.differences else ()),
        curves=curves,
    )


def _compared_columns(results: Results, aliases: Aliases) -> list[Column]:
    columns = itertools.filterfalse(is_bookkeeping, results.columns)
    return [c for c in columns if not aliases.ignores(c.name, cell_name(c.name, c.labels))]


def _vocabulary(*both: Results) -> Locator | None:
    """A run of a built-in model lets the other file use that model's symbols."""
    for results in both:
        if (model := results.origin.get("model")) in built_in_models():
            return Locator(open_project(model).twin().structure, Aliases())
    return None


def _paired(
    ours: list[Column], theirs: list[Column], aliases: Aliases, locator: Locator | None
) -> Iterator[tuple[Column, Column]]:
    def keys(column: Column, renamed: Aliases) -> Iterator[object]:
        yield from map(key_of, renamed.options(cell_name(column.name, column.labels))[:1])
        for name in renamed.options(column.name):
            for labels in itertools.product(*map(renamed.options, column.labels)):
                yield key_of(cell_name(name, labels))
                yield canonical(name), *sorted(map(canonical, labels))
        yield from map(key_of, renamed.options(cell_name(column.name, column.labels)))
        if locator and (place := locator.cell(column)):
            yield place[0].name, place[1]

    index = {key: column for column in ours for key in keys(column, Aliases())}
    for column in theirs:
        if partner := next((index[key] for key in keys(column, aliases) if key in index), None):
            yield partner, column


def _shared_rows(a: Results, b: Results) -> tuple[np.ndarray, np.ndarray]:
    """Positions in the times of each file at which they are the same, but for rounding."""
    middles = (b.times[1:] + b.times[:-1]) / 2
    nearest = np.searchsorted(middles, a.times)
    slack = 2 * (a.precision.rounding(a.times) + b.precision.rounding(a.times))
    slack += 1e-9 * np.ptp(a.times)
    slack = np.minimum(slack, np.diff(a.times).min(initial=np.inf) / 4)
    same = np.abs(b.times[nearest] - a.times) <= slack
    return np.flatnonzero(same), nearest[same]


def _measure(
    pairs: list[tuple[Column, Column]],
    both: tuple[Results, Results],
    rows: tuple[np.ndarray, np.ndarray],
    tolerance: Tolerance,
    sides: tuple[str, str],
) -> tuple[Agreement, dict[str, Curve]]:
    times = both[0].times[rows[0]]
    runs: tuple[dict[str, xr.Variable], ...] = ({}, {})
    cells: dict[str, tuple[Column, np.ndarray]] = {}
    for number, pair in enumerate(pairs):
        (left, in_left), (right, in_right) = map(_spread, pair, both, rows)
        if (shared := in_left & in_right).any():
            slack = sum(
                r.precision.rounding(left) for r in both if r.precision.decimals is not None
            )
            right = np.where(abs(left - right) <= slack, left, right)
            cells[str(number)] = pair[0], shared
            for run, values in zip(runs, (left, right), strict=True):
                run[str(number)] = xr.Variable("time", np.where(shared, values, 0))
    ours, theirs = (xr.Dataset(run, {"time": times}) for run in runs)
    found = compare_runs(ours, theirs, tolerance.value, sides)

    def named(difference: Difference) -> Difference:
        column = cells[difference.variable][0]
        return replace(difference, variable=canonical(column.name), cell=column.labels)

    differences: dict[str, Difference] = {}
    curves: dict[str, Curve] = {}
    for difference in found.differences:
        first = named(difference)
        if differences.setdefault(first.variable, first) is first and len(curves) < _MOST_CURVES:
            shared = cells[difference.variable][1]
            left, right = (run[difference.variable].data[shared] for run in runs)
            title = cell_name(first.variable, first.cell)
            curves[first.variable] = Curve(title, "", times[shared], (left, right))
    agreement = Agreement(
        tolerance.value,
        variables=len({canonical(column.name) for column, _ in cells.values()}),
        values=sum(int(shared.sum()) for _, shared in cells.values()),
        worst=found.worst and named(found.worst),
        differences=tuple(differences.values()),
    )
    return agreement, curves


def _spread(column: Column, results: Results, rows: np.ndarray) -> tuple[Array, np.ndarray]:
    """A column's values at some of its file's times, and where it has one."""
    values, saved = np.zeros(results.times.size), np.zeros(results.times.size, dtype=bool)
    at = slice(None) if column.constant else np.searchsorted(results.times, column.times)
    values[at], saved[at] = column.values, True
    return values[rows], saved[rows]
