"""The diagnosis from end to end: time step, tables, each direction of replay, and effects."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from sdtwin.common.errors import InputError
from sdtwin.common.scenario import Scenario
from sdtwin.common.settings import Settings, resolve
from sdtwin.common.structure import STATEFUL, Array, Points
from sdtwin.common.twin import Twin
from sdtwin.compare.agreement import TWIN_TOLERANCE, Agreement
from sdtwin.compare.diagnosis.culprits import Search
from sdtwin.compare.diagnosis.effects import Links, consequences, with_path
from sdtwin.compare.diagnosis.findings import Culprit, Diagnosis, Equation
from sdtwin.compare.diagnosis.parameters import changed_points, describe_change, reordered
from sdtwin.compare.diagnosis.record import FULL_PRECISION, Record, measure, over_time
from sdtwin.compare.diagnosis.replay import Replay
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


@dataclass(frozen=True, eq=False)
class Case:
    """A twin's run and a record of the other side's. `sides` name the two, ours first."""

    twin: Twin
    scenario: Scenario
    settings: Settings
    own: Mapping[str, Array]
    record: Record
    sides: tuple[str, str]

    @classmethod
    def of_runs(
        cls,
        twin: Twin,
        scenario: Scenario,
        own_run: xr.Dataset,
        other_run: xr.Dataset,
        precision: Precision,
        sides: tuple[str, str],
    ) -> "Case":
        structure = twin.structure
        own = Record.of_run(own_run, structure, FULL_PRECISION).values
        record = Record.of_run(other_run, structure, precision)
        case = cls(twin, scenario, resolve(scenario, structure), own, record, sides)
        tables = (name for name, v in structure.variables.items() if v.kind == "table")
        whole = case.settings.kept <= {*own, *tables}
        every_step = own_run.sizes["time"] == case.settings.time.steps + 1
        return case if whole and every_step else case.under(scenario)

    @classmethod
    def running(
        cls, twin: Twin, scenario: Scenario, record: Record, sides: tuple[str, str]
    ) -> "Case":
        settings = resolve(scenario, twin.structure)
        own = over_time(twin.simulate(settings), twin.structure, settings.time.steps + 1)
        return cls(twin, scenario, settings, own, record, sides)

    def under(self, scenario: Scenario) -> "Case":
        """The same record against our run of another scenario."""
        return self.running(self.twin, scenario, self.record, self.sides)

    def agreement(self, tolerance: float) -> Agreement:
        structure, grid = self.twin.structure, self.settings.time
        return measure(structure, grid, self.own, self.record, tolerance, self.sides)

    def replay(self) -> Replay:
        return Replay(self.twin, self.settings, self.own, self.record)

    def points(self, name: str) -> Points | None:
        return self.settings.tables.get(name, self.twin.structure.variables[name].points)


def explain(
    case: Case, tolerance: float, back: Case | None = None, names: Mapping[str, str] | None = None
) -> Diagnosis:
    """Diagnose a case. `back` is the other twin's view of it; `names` leads from ours to its."""
    names = names or {}
    agreement = case.agreement(tolerance)
    tables = _other_tables(case, back, names) if back else {}
    if not agreement.differences:
        return Diagnosis(notes=tuple(_idle(case, name, tables[name]) for name in tables))
    culprits, notes = _culprits(case, tolerance, back, names)
    if back is None and case.record.step is None and _only_integrals(case, culprits):
        culprits = _guess_time_step(case, tolerance) or culprits
    links = Links(case.twin.structure)
    moved = {difference.variable for difference in agreement.differences}
    unmoved = case.record.values.keys() - moved
    culprits = [with_path(c, links, agreement.differences, unmoved) for c in culprits]
    if not culprits:
        notes.append(_no_culprit(case, agreement))
    return Diagnosis(
        tuple(culprits), consequences(culprits, links, agreement.differences), tuple(notes)
    )


def _culprits(
    case: Case, tolerance: float, back: Case | None, names: Mapping[str, str]
) -> tuple[list[Culprit], list[str]]:
    step, culprits = case.record.step, []
    if step and not math.isclose(step, case.settings.time.step, rel_tol=1e-5):
        culprits.append(_time_step(case, step))
        if not (retimed := _retimed(case, step)) or retimed.agreement(tolerance).agree:
            return culprits, []
        case, back = retimed, back and replace(back, record=Record(np.empty(0), {}, {}))
    found, notes = _one_way(case, back, names)
    if back and back.record.values:
        found += _other_way(case, back, names, found)
    moved = {difference.variable for difference in case.agreement(tolerance).differences}
    links = Links(case.twin.structure)
    for culprit in found:
        reach = links.downstream([culprit.variable, *culprit.seen_in])
        if moved & reach.keys():
            culprits.append(_with_other_equation(culprit, back, names))
    return culprits, notes


def _one_way(
    case: Case, back: Case | None, names: Mapping[str, str]
) -> tuple[list[Culprit], list[str]]:
    replay = case.replay()
    replay.tables = _other_tables(case, back, names) if back else {}
    search = Search(replay, case.sides, known=names)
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
    for culprit in Search(replay, back.sides, known=ours, skipped=skipped).culprits():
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


def _with_other_equation(culprit: Culprit, back: Case | None, names: Mapping[str, str]) -> Culprit:
    if back is None or culprit.variable not in names:
        return culprit
    variable = back.twin.structure.variables[names[culprit.variable]]
    equations = (*culprit.equations, Equation.of(variable, back.sides[0]))
    return replace(culprit, symbol=culprit.symbol or variable.symbol, equations=equations)


def _time_step(case: Case, step: float) -> Culprit:
    grid, (own, other) = case.settings.time, case.sides
    words = f"a different time step: {grid.step:.10g} in {own}, {step:.10g} in {other}"
    size = abs(step - grid.step) / max(step, grid.step)
    return Culprit("time_step", "TIME STEP", "", "time step", words, grid.start, size=size)


def _retimed(case: Case, step: float) -> Case | None:
    try:
        return case.under(case.scenario.overridden(dt=step))
    except InputError:
        return None


def _only_integrals(case: Case, culprits: list[Culprit]) -> bool:
    """Another time step leaves every auxiliary right, unless it reads the step or hides a stock."""
    variables = case.twin.structure.variables
    vague = [
        culprit.cause == "undecided" or variables[culprit.variable].kind in STATEFUL
        for culprit in culprits
    ]
    return 2 * sum(vague) >= len(vague)


def _guess_time_step(case: Case, tolerance: float) -> list[Culprit]:
    own = case.settings.time.step
    spacing = float(np.median(np.diff(case.record.times))) if case.record.times.size > 1 else own
    spacing = float(f"{spacing:.6g}")
    guesses = (spacing, *(own * factor for factor in (2, 4, 1 / 2, 1 / 4, 1 / 5, 1 / 8)))
    for step in dict.fromkeys(guesses):
        possible = step <= spacing * 1.001 and not math.isclose(step, own, rel_tol=1e-3)
        if possible and (retimed := _retimed(case, step)) and retimed.agreement(tolerance).agree:
            return [_time_step(case, step)]
    return []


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
