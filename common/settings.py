"""A scenario checked against one twin and turned into the arrays that its engine takes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sdtwin.common.documents import check_keys
from sdtwin.common.errors import InputError
from sdtwin.common.names import canonical
from sdtwin.common.scenario import Change, Scenario
from sdtwin.common.series import numbers, sample
from sdtwin.common.structure import Array, Points, Structure, Target, TimeGrid

MAX_VALUES = 100_000_000


@dataclass(frozen=True)
class Settings:
    """What differs from the model as written. Each array is whole, in the twin's own order."""

    time: TimeGrid
    kept: frozenset[str] = frozenset()  # every variable that the run computes, tables included
    constants: dict[str, Array] = field(default_factory=dict)
    tables: dict[str, Points] = field(default_factory=dict)
    starts: dict[str, Array] = field(default_factory=dict)  # of stocks; NaN leaves a cell alone
    series: dict[str, Array] = field(default_factory=dict)  # time first


def resolve(scenario: Scenario, structure: Structure) -> Settings:
    """Apply the scenario's changes in order. A mistake names its file and key."""
    try:
        settings = Settings(_time_grid(scenario, structure.time))
    except InputError as error:
        raise InputError(error.cause, scenario.time_file) from error
    for change in scenario.changes:
        try:
            _apply(change, structure, settings)
        except InputError as error:
            place = change.key if change.file is None else f"[{change.section}] {change.key}"
            raise InputError(f"{place}: {error.cause}", change.file) from error
    kept = structure.upstream(_roots(scenario, structure), stop_at=settings.series)
    variables = (structure.variables[name] for name in kept)
    cells = sum(math.prod(structure.shape(v)) for v in variables if v.value is None)
    if cells * settings.time.steps > MAX_VALUES:
        raise InputError(
            f"{settings.time.steps:,} steps of {cells:,} values pass the limit of "
            f"{MAX_VALUES:,} values a run; use a longer time step"
        )
    return replace(settings, kept=frozenset(kept))


def _time_grid(scenario: Scenario, own: TimeGrid) -> TimeGrid:
    grid = replace(own, **scenario.time)
    # A model's own step may be a rounded fraction, such as 0.0833 for a month.
    inherits_uneven_step = grid.step == own.step and not _is_even(own)
    if not (_is_even(grid) or inherits_uneven_step):
        raise InputError(
            f"a time step of {grid.step:g} does not divide the run "
            f"from {grid.start:g} to {grid.stop:g} into whole steps"
        )
    return grid


def _is_even(grid: TimeGrid) -> bool:
    return math.isclose(grid.steps * grid.step, grid.stop - grid.start, rel_tol=1e-9)


def _roots(scenario: Scenario, structure: Structure) -> Iterator[str]:
    if not scenario.keep:
        yield from structure.variables
    for key in scenario.keep:
        variables = structure.variables.values()
        if sector := [v.name for v in variables if canonical(v.sector) == canonical(key)]:
            yield from sector
            continue
        try:
            yield structure.find(key).variable.name
        except InputError as error:
            sectors = ", ".join(dict.fromkeys(v.sector for v in variables if v.sector))
            raise InputError(f"keep: {error}; sectors: {sectors}", scenario.file) from error


def _apply(change: Change, structure: Structure, settings: Settings) -> None:
    target = structure.find(change.key)
    kind = target.variable.kind
    if change.section == "series":
        _replace_by_series(target, change.value, structure, settings)
    elif change.section == "tables" or (change.section == "overrides" and kind == "table"):
        _set_table(_table_of(target, structure), change.value, structure, settings)
    elif kind in ("constant", "stock"):
        _set_values(target, change.value, structure, settings)
    elif kind == "table":
        raise InputError("it is a table, so it belongs under [tables]")
    elif change.section == "overrides" and isinstance(change.value, list | dict):
        _set_table(_table_of(target, structure), change.value, structure, settings)
    else:
        variable = target.variable
        inputs = (structure.variables[name] for name in variable.all_inputs)
        settable = [v.name for v in inputs if v.kind in ("constant", "table")]
        raise InputError(
            f"{variable.name} is computed, not a constant; "
            + (f"set {' or '.join(settable)}, or " if settable else "")
            + "replace it under [series] in a scenario file"
        )


def _table_of(target: Target, structure: Structure) -> Target:
    """Sources often call a table by the name of the one variable that looks it up."""
    if target.variable.kind == "table":
        return target
    inputs = (structure.variables[name] for name in target.variable.inputs)
    tables = [variable for variable in inputs if variable.kind == "table"]
    if len(tables) != 1:
        raise InputError(f"{target.variable.name} is not a table")
    return Target(tables[0], target.labels)


def _by_label(target: Target, value: Any, structure: Structure) -> Iterator[tuple[Target, Any]]:
    if isinstance(value, dict) and len(target.labels) < len(target.variable.dims):
        for label, item in value.items():
            yield from _by_label(structure.narrow(target, label), item, structure)
    else:
        yield target, value


def _set_values(target: Target, value: Any, structure: Structure, settings: Settings) -> None:
    variable = target.variable
    store = settings.starts if variable.value is None else settings.constants
    own = np.full(structure.shape(variable), np.nan) if variable.value is None else variable.value
    values = np.array(store.get(variable.name, own), dtype=float)
    for cells, item in _by_label(target, value, structure):
        given, needed = numbers(item), values[structure.index(cells)].shape
        if given.shape not in ((), needed):
            raise InputError(f"it takes {_count(needed)}, not {_count(given.shape)}")
        values[structure.index(cells)] = given
    store[variable.name] = values
    settings.series.pop(variable.name, None)


def _set_table(target: Target, value: Any, structure: Structure, settings: Settings) -> None:
    variable = target.variable
    points = settings.tables.get(variable.name, variable.points)
    if points is None:
        raise InputError(f"the points of {variable.name} cannot be changed")
    x, y = points.x, points.y.copy()
    if isinstance(value, dict) and ("x" in value or "y" in value or not variable.dims):
        check_keys(value, ("x", "y"), None)
        if "y" not in value:
            raise InputError("y is missing")
        if "x" in value:
            x = numbers(value["x"])
            if x.ndim != 1 or (np.diff(x) <= 0).any():
                raise InputError("x must be a list of rising numbers")
            y = np.full((*y.shape[:-1], x.size), np.nan)
        value = value["y"]
    for cells, item in _by_label(target, value, structure):
        given, needed = numbers(item), y[structure.index(cells)].shape
        if given.shape not in (x.shape, needed):
            raise InputError(f"the table takes {_count(needed)}, not {_count(given.shape)}")
        y[structure.index(cells)] = given
    if np.isnan(y).any():
        raise InputError("new x values need y values for every label of the table")
    settings.tables[variable.name] = Points(x, y)


def _replace_by_series(
    target: Target, value: Any, structure: Structure, settings: Settings
) -> None:
    variable = target.variable
    if variable.kind == "table":
        raise InputError("it is a table, so it belongs under [tables]")
    if target.labels:
        raise InputError(f"a series replaces all of {variable.name}, not single cells")
    values = sample(value, settings.time.times)
    shape = structure.shape(variable)
    settings.series[variable.name] = np.multiply.outer(values, np.ones(shape))
    settings.constants.pop(variable.name, None)
    settings.starts.pop(variable.name, None)


def _count(shape: tuple[int, ...]) -> str:
    return f"{' x '.join(map(str, shape))} numbers" if shape else "one number"
