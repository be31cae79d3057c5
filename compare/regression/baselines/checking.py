"""A model against its baseline: which equations changed, and which results drifted."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from textwrap import indent
from typing import Any

import xarray as xr

from sdtwin.common.errors import InputError
from sdtwin.common.files import finite_json
from sdtwin.common.scenario import Scenario
from sdtwin.common.twin import Twin
from sdtwin.common.wording import counted, some_of
from sdtwin.compare.agreement import Difference
from sdtwin.compare.catalog import Project
from sdtwin.compare.diagnosis import Equation
from sdtwin.compare.diagnosis.text import place
from sdtwin.compare.regression.baselines.samples import drift
from sdtwin.compare.regression.baselines.storing import Baseline, RecordedRun, behaviour_of
from sdtwin.compare.regression.changes import Change, find_changes
from sdtwin.compare.regression.formulas import DIGEST_MARK
from sdtwin.compare.regression.outcome import move_json
from sdtwin.compare.regression.outline import Outline, as_written, outline
from sdtwin.compare.regression.text import move_cells

TWIN_NAMES = {"native": "the native model", "pysd": "the .mdl"}

Runner = Callable[[str, Scenario], xr.Dataset]  # takes the engine first

_MOST_CHANGES, _MOST_RUNS, _MOST_MOVES = 10, 3, 3


@dataclass(frozen=True)
class Drift:
    """One twin's run of one scenario against the record, whose values are on the left."""

    engine: str
    scenario: str
    moves: tuple[Difference, ...]


@dataclass(frozen=True)
class BaselineCheck:
    """What `check_baseline` found; or what `record_baseline` or `accept_baseline` did about it."""

    model: str
    file: Path
    scenarios: tuple[str, ...] = ()
    changes: Mapping[str, tuple[Change, ...]] = field(default_factory=dict)  # by engine
    drifts: tuple[Drift, ...] = ()
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    written: bool = False

    @property
    def passed(self) -> bool:
        """An equation may be rewritten, as long as no recorded result moves."""
        kinds = {kind for own in self.changes.values() for change in own for kind in change.kinds}
        holds = not (self.drifts or self.problems or kinds - {"equation", "start value"})
        return holds or self.written

    @property
    def up_to_date(self) -> bool:
        return self.passed and not (self.notes or any(self.changes.values()))

    def to_json(self) -> dict[str, Any]:
        changes = [
            {"variable": c.variable, "engine": engine, "kinds": c.kinds, "summary": c.summary}
            for engine, own in self.changes.items()
            for c in own
        ]
        drifts = [vars(d) | {"moves": list(map(move_json, d.moves))} for d in self.drifts]
        document = vars(self) | {"file": str(self.file), "changes": changes, "drifts": drifts}
        return dict(finite_json(document | {"passed": self.passed}))

    def __repr__(self) -> str:
        runs = counted(len(self.scenarios), "scenario")
        if self.written:
            verdict = f"wrote {self.file}, with {runs}"
        elif self.passed:
            verdict = f"matches its baseline in {runs}"
        else:
            verdict = f"DOES NOT MATCH {self.file}" if self.scenarios else "FAILED"
        return "\n".join([f"{self.model}: {verdict}", *(indent(t, "  ") for t in self._details())])

    def _details(self) -> Iterator[str]:
        for engine, changes in self.changes.items():
            for change in changes[:_MOST_CHANGES]:
                yield from _change_lines(change, engine, brief=self.written)
            if rest := [change.variable for change in changes[_MOST_CHANGES:]]:
                yield f"also changed in {TWIN_NAMES[engine]}: {some_of(rest)}"
        if not self.written:
            yield from self._drift_lines()
            yield from self.problems
            if self.passed and any(self.changes.values()):
                yield "No recorded run moves. If one should, the baseline lacks that scenario."
        yield from self.notes

    def _drift_lines(self) -> Iterator[str]:
        for each in self.drifts[:_MOST_RUNS]:
            when = each.moves[0].first_time
            since = "" if when is None else f", first seen at time {when:.10g}"
            moved = counted(len(each.moves), "variable")
            yield f"{each.scenario} drifts in {TWIN_NAMES[each.engine]}: {moved}{since}"
            yield from (f"  {_move_words(move)}" for move in each.moves[:_MOST_MOVES])
        if rest := self.drifts[_MOST_RUNS:]:
            yield f"also drifting: {some_of(list(dict.fromkeys(each.scenario for each in rest)))}"
        drifted = {each.engine for each in self.drifts}
        if drifted and (still := [TWIN_NAMES[e] for e in self.changes if e not in drifted]):
            yield f"The twins have parted: {still[0]} still gives the recorded results."
        if drifted and not (self.notes or any(self.changes.values())):
            yield "No equation has changed, so look at the versions of sdtwin and its libraries."


def compare_with(
    baseline: Baseline,
    file: Path,
    project: Project,
    recorded: list[RecordedRun],
    runner: Runner,
) -> BaselineCheck:
    """Check each twin's equations, and its runs of the `recorded` scenarios."""
    changes: dict[str, tuple[Change, ...]] = {}
    drifts, problems, notes = [], [], []
    for engine in project.engines:
        if (before := baseline.twins.get(engine)) is None:
            notes.append(f"The baseline has no equations of {TWIN_NAMES[engine]}.")
        changes[engine] = _changes(before, project.twin(engine)) if before else ()
    for run in recorded:
        try:
            scenario = scenario_of(run, project, file)
            if json.loads(scenario.to_json()) != run.definition:
                notes.append(f"The scenario {run.scenario} itself has changed.")
            for engine in project.engines:
                if moves := drift(run.sample, runner(engine, scenario), scenario):
                    drifts.append(Drift(engine, run.scenario, moves))
        except InputError as error:
            problems.append(f"{run.scenario} can no longer be run: {error}")
    names = tuple(run.scenario for run in recorded)
    found = tuple(drifts), tuple(problems), tuple(notes)
    return BaselineCheck(project.name, file, names, changes, *found)


def scenario_of(run: RecordedRun, project: Project, baseline_file: Path) -> Scenario:
    """A recorded scenario as it is today."""
    return project.scenario(baseline_file.parent / run.file if run.file else run.scenario)


def _changes(before: Outline, twin: Twin) -> tuple[Change, ...]:
    def described(change: Change) -> Change:
        item = before.get(change.variable)
        readable = item and item.formula and DIGEST_MARK not in item.formula
        old = Equation("old", item.formula, "", 0) if item and readable else None
        return replace(change, old=old, new=as_written(twin, change.variable, "new"))

    return tuple(map(described, find_changes(before, behaviour_of(outline(twin)), {})))


def _change_lines(change: Change, engine: str, *, brief: bool) -> Iterator[str]:
    where = place(change.new) if change.new else TWIN_NAMES[engine]
    yield f"{change.variable}: {change.summary}  ({where})"
    if "equation" in change.kinds and not brief:
        if change.old:
            yield f"  was: {change.old.text}"
        if change.new:
            yield f"  now: {indent(change.new.text.expandtabs(4), ' ' * 7).lstrip()}"


def _move_words(move: Difference) -> str:
    if move.problem:
        return str(move)
    name, size, when, old, new = move_cells(move)
    return f"{name} {size} {'in the mean' if move.time is None else f'at {when}'} ({old} -> {new})"
