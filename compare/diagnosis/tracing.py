"""The diagnosis from end to end: time step, tables, each direction of replay, and effects."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from sdtwin.common.scenario import Scenario
from sdtwin.common.structure import Points
from sdtwin.common.twin import Twin
from sdtwin.compare.agreement import TWIN_TOLERANCE, Agreement
from sdtwin.compare.diagnosis.case import Case
from sdtwin.compare.diagnosis.culprits import Search
from sdtwin.compare.diagnosis.effects import consequences, downstream, with_path
from sdtwin.compare.diagnosis.findings import Culprit, Diagnosis, Equation
from sdtwin.compare.diagnosis.parameters import (
    changed_points,
    describe_change,
    inline_table_change,
    reordered,
)
from sdtwin.compare.diagnosis.record import FULL_PRECISION, Record
from sdtwin.compare.diagnosis.time_step import other_step, retimed, stated_step, step_culprit
from sdtwin.compare.results.precision import Precision


def diagnose(
    twin: Twin,
    scenario: Scenario,
    own_run: xr.Dataset,
    other_run: xr.Dataset,
    *,
    other_twin: Twin | None = None,
    precision: Precision | None = None,
    tolerance: float = TWIN_TOLERANCE,
    sides: tuple[str, str] | None = None,
) -> Diagnosis:
    """Say why `other_run` differs from `own_run`, which is `twin`'s run of `scenario`.

    `other_run` uses the same names, and may hold only some variables and times, rounded to
    `precision`. If `other_twin` made it, that twin's tables and equations are evidence too.
    """
    engines = twin.structure.engine, str(other_run.attrs.get("engine", "the reference"))
    sides = sides or (engines if engines[0] != engines[1] else ("this model", "the reference"))
    case = Case.of_runs(twin, scenario, own_run, other_run, precision or FULL_PRECISION, sides)
    if other_twin is None:
        return explain(case, tolerance)
    back = Case.of_runs(other_twin, scenario, other_run, own_run, FULL_PRECISION, sides[::-1])
    case = replace(case, record=replace(case.record, step=back.settings.time.step))
    names = {
        name: name for name in twin.structure.variables if name in other_twin.structure.variables
    }
    return explain(case, tolerance, back, names)


def explain(
    case: Case, tolerance: float, back: Case | None = None, names: Mapping[str, str] | None = None
) -> Diagnosis:
    """Diagnose a case. `back` is the other twin's view of it; `names` leads from ours to its."""
    names = names or {}
    agreement = case.agreement(tolerance)
    tables = _other_tables(case, back, names) if back else {}
    if not agreement.differences:
        return Diagnosis(notes=tuple(_idle(case, name, tables[name]) for name in tables))
    step, hints = (stated_step(case), []) if back else other_step(case, agreement)
    culprits, notes = _culprits(case, step, tolerance, back, names)
    if all(culprit.cause in ("equation", "undecided") for culprit in culprits):
        notes += hints
    structure = case.twin.structure
    moved = {difference.variable for difference in agreement.differences}
    unmoved = case.record.values.keys() - moved
    culprits = [with_path(c, structure, agreement.differences, unmoved) for c in culprits]
    if not culprits:
        notes.append(_no_culprit(case, agreement))
    return Diagnosis(
        tuple(culprits), consequences(culprits, structure, agreement.differences), tuple(notes)
    )


def _culprits(
    case: Case, step: float | None, tolerance: float, back: Case | None, names: Mapping[str, str]
) -> tuple[list[Culprit], list[str]]:
    culprits = []
    if step:
        culprits.append(step_culprit(case, step))
        if not (again := retimed(case, step)) or again.agreement(tolerance).agree:
            return culprits, []
        case, back = again, back and replace(back, record=Record(np.empty(0), {}, {}))
    found, notes = _one_way(case, back, names)
    if back and back.record.values:
        found += _other_way(case, back, names, found)
    moved = {difference.variable for difference in case.agreement(tolerance).differences}
    for culprit in found:
        reach = downstream(case.twin.structure, [culprit.variable, *culprit.seen_in])
        if moved & reach.keys():
            culprits.append(_with_other_equation(culprit, case, back, names))
    return culprits, notes


def _one_way(
    case: Case, back: Case | None, names: Mapping[str, str]
) -> tuple[list[Culprit], list[str]]:
    replay = case.replay()
    replay.tables = _other_tables(case, back, names) if back else {}
    search = Search(replay, case.sides, whole_model=back is not None)
    culprits, notes = [], []
    for name, points in list(replay.tables.items()):
        if culprit := search.table_culprit(name):
            culprits.append(culprit)
        else:
            notes.append(_idle(case, name, points))
    return [*culprits, *search.culprits()], notes


def _other_way(
    case: Case, back: Case, names: Mapping[str, str], found: list[Culprit]
) -> Iterator[Culprit]:
    """Equations that differ only where our run goes, and the other side's does not."""
    ours = {theirs: own for own, theirs in names.items()}
    done = {name for culprit in found for name in (culprit.variable, *culprit.seen_in)}
    replay = back.replay()
    replay.tables = _other_tables(back, case, ours)
    skipped = {name for name in back.own if ours.get(name) in done or name not in ours}
    for culprit in Search(replay, back.sides, whole_model=True, skipped=skipped).culprits():
        if culprit.variable in ours:
            variable = case.twin.structure.variables[ours[culprit.variable]]
            yield replace(
                culprit,
                variable=variable.name,
                equations=(Equation.of(variable, case.sides[0]),),
                seen_in=tuple(ours[name] for name in culprit.seen_in if name in ours),
            )


def _other_tables(case: Case, back: Case, names: Mapping[str, str]) -> dict[str, Points]:
    """The other twin's tables that differ from ours."""
    ours, theirs = case.twin.structure, back.twin.structure
    tables = {}
    for name, other in names.items():
        if name in case.settings.kept and (own := case.points(name)) and (p := back.points(other)):
            points = reordered(p, (theirs, theirs.variables[other]), (ours, ours.variables[name]))
            if points and changed_points(own, points):
                tables[name] = points
    return tables


def _idle(case: Case, name: str, points: Points) -> str:
    change = describe_change(case.replay(), name, points, case.sides)
    return f"{name} differs too, but not so that this run shows it; it has {change.words}"


def _with_other_equation(
    culprit: Culprit, case: Case, back: Case | None, names: Mapping[str, str]
) -> Culprit:
    if back is None or culprit.variable not in names:
        return culprit
    variable = back.twin.structure.variables[names[culprit.variable]]
    structure = case.twin.structure
    ours = structure.variables[culprit.variable]
    if table := inline_table_change(ours, variable, structure, case.sides):
        culprit = replace(culprit, cause=table.cause, explanation=table.words)
    equations = (*culprit.equations, Equation.of(variable, back.sides[0]))
    return replace(culprit, symbol=culprit.symbol or variable.symbol, equations=equations)


def _no_culprit(case: Case, agreement: Agreement) -> str:
    first = agreement.differences[0]
    if first.problem:
        return f"No equation differs, but {first}."
    words = "No equation differs by more than rounding can explain"
    if agreement.tolerance < case.record.precision.relative:
        return f"{words}; the tolerance is finer than the precision of {case.sides[1]}."
    gaps = case.record.times.size <= case.settings.time.steps
    computed = (name for name in case.own if case.twin.structure.variables[name].value is None)
    if gaps or any(name not in case.record.values for name in computed):
        return f"{words}, as far as the saved values tell. Save every variable at every step."
    return f"{words}. The model magnifies small errors, as a chaotic one or a threshold does."
