"""The functions behind `sdtwin baseline record`, `check` and `accept`."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import xarray as xr

from sdtwin.common.errors import InputError, RunError
from sdtwin.common.files import Paths, StrPath, listed, path_from
from sdtwin.common.locking import one_writer
from sdtwin.common.runs import require_finite
from sdtwin.common.scenario import Scenario
from sdtwin.common.twin import run_twin
from sdtwin.compare.catalog import Project, natural_order, open_project
from sdtwin.compare.regression.asserting import disagreement
from sdtwin.compare.regression.baselines.checking import BaselineCheck, compare_with, scenario_of
from sdtwin.compare.regression.baselines.samples import take_sample
from sdtwin.compare.regression.baselines.storing import (
    Acceptance,
    Baseline,
    RecordedRun,
    baseline_files,
    behaviour_of,
    read_baseline,
    write_baseline,
)
from sdtwin.compare.regression.outline import outline


def record_baseline(
    model: StrPath, *, scenarios: Paths = (), baseline: StrPath | None = None
) -> BaselineCheck:
    """Write a model's first baseline, by default of all its scenarios.

    `baseline` is a ``.json`` file or a folder, by default ``baselines``. Twins that disagree, and
    runs that are not finite, raise a RunError.
    """
    project = open_project(model)
    file = baseline_files(project, baseline)[1]
    chosen = project.scenarios(listed(scenarios))
    with one_writer(file):
        if file.exists():
            raise InputError("exists already; replace it with: sdtwin baseline accept", file)
        names = _write(_Runs(project), chosen, file, [])
    return BaselineCheck(project.name, file, names, written=True)


def check_baseline(
    model: StrPath, *, scenarios: Paths = (), baseline: StrPath | None = None
) -> BaselineCheck:
    """Check each twin against the baseline, by default in every scenario that it holds.

    A missing baseline, or a missing scenario, fails the check.
    """
    project = open_project(model)
    file = baseline_files(project, baseline)[0]
    wanted = [project.scenario(name).name for name in listed(scenarios)]
    if not file.exists():
        project.twin()  # a mistyped model is bad input, not a missing baseline
        problem = f"There is no baseline at {file}. Make it with: sdtwin baseline record {model}"
        return BaselineCheck(project.name, file, problems=(problem,))
    stored = read_baseline(file)
    recorded = [run for run in stored.runs if not wanted or run.scenario in wanted]
    result = compare_with(stored, file, project, recorded, _Runs(project))
    missing = (name for name in wanted if name not in result.scenarios)
    problems = (f"The baseline lacks {name}: accept it with that scenario." for name in missing)
    return replace(result, problems=(*result.problems, *problems))


def accept_baseline(
    model: StrPath, *, reason: str, scenarios: Paths = (), baseline: StrPath | None = None
) -> BaselineCheck:
    """Replace the baseline with the model as it is, and keep `reason` in its history.

    `scenarios` are added to those that it holds. A baseline that is up to date is left alone, and
    a missing one is recorded.
    """
    if not reason.strip():
        raise InputError("accepting a baseline takes a reason")
    project = open_project(model)
    chosen = {s.name: s for s in map(project.scenario, listed(scenarios))}
    runs = _Runs(project)
    with one_writer(target := baseline_files(project, baseline)[1]):
        found, history = BaselineCheck(project.name, target), []
        if (source := baseline_files(project, baseline)[0]).exists():
            stored = read_baseline(source)
            found, history = (
                compare_with(stored, source, project, stored.runs, runs),
                stored.history,
            )
            kept = _still_there(stored, source, project)
            if found.up_to_date and all(kept.get(name) == s for name, s in chosen.items()):
                return found
            chosen = kept | chosen
        changed = dict.fromkeys(c.variable for own in found.changes.values() for c in own)
        history = _with_reason(history, " ".join(reason.split()), list(changed))
        names = _write(runs, list(chosen.values()) or project.scenarios(), target, history)
    dropped = (f"Dropped {name}, which is gone." for name in found.scenarios if name not in names)
    return replace(found, file=target, scenarios=names, notes=tuple(dropped), written=True)


class _Runs:
    """Accepting checks first and records after, on the same runs."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.twins = {str(engine): project.twin(engine) for engine in project.engines}
        self._made: dict[tuple[str, str], xr.Dataset] = {}

    def __call__(self, engine: str, scenario: Scenario) -> xr.Dataset:
        if (key := (engine, scenario.to_json())) not in self._made:
            self._made[key] = run_twin(self.twins[engine], scenario, check_finite=False)
        return self._made[key]

    def sound(self, scenario: Scenario) -> xr.Dataset:
        """The run, provided that it is finite and that the twins agree on it."""
        for engine, twin in self.twins.items():
            require_finite(self(engine, scenario), twin.structure)
        runs = [self(engine, scenario) for engine in self.twins]
        if len(runs) > 1 and (why := disagreement(list(self.twins.values()), runs, scenario)):
            raise RunError(f"{self.project.name}: nothing was recorded, since {why}")
        return runs[0]


def _still_there(stored: Baseline, file: Path, project: Project) -> dict[str, Scenario]:
    """A scenario whose file has a mistake is an error. One whose file is gone is dropped."""
    own = {scenario.name for scenario in project.scenarios()}
    return {
        run.scenario: scenario_of(run, project, file)
        for run in stored.runs
        if ((file.parent / run.file).exists() if run.file else run.scenario in own)
    }


def _with_reason(history: list[Acceptance], reason: str, changes: list[str]) -> list[Acceptance]:
    """Tests that each add a scenario, for one reason, leave one entry."""
    today = date.today().isoformat()
    if history and (history[-1].date, history[-1].reason) == (today, reason):
        history, changes = history[:-1], list(dict.fromkeys(history[-1].changes + changes))
    return [*history, Acceptance(today, reason, changes)]


def _write(
    runs: _Runs, scenarios: list[Scenario], file: Path, history: list[Acceptance]
) -> tuple[str, ...]:
    project = runs.project
    if len({scenario.name for scenario in scenarios}) < len(scenarios):
        raise InputError("two of the scenarios have the same name; rename one")
    reference = project.scenario().name
    scenarios = sorted(scenarios, key=lambda s: (s.name != reference, natural_order(Path(s.name))))
    structure = runs.twins[project.engines[0]].structure
    recorded: list[RecordedRun] = []
    for scenario in scenarios:
        sample = take_sample(runs.sound(scenario), structure, scenario, detailed=not recorded)
        if not sample.rows:
            raise InputError(f"{project.name} computes nothing over time in {scenario.name}")
        definition = json.loads(scenario.to_json())
        recorded.append(
            RecordedRun(scenario.name, _link(scenario, project, file), definition, sample)
        )
    twins = {engine: behaviour_of(outline(twin)) for engine, twin in runs.twins.items()}
    write_baseline(file, Baseline(project.name, history, twins, recorded))
    return tuple(scenario.name for scenario in scenarios)


def _link(scenario: Scenario, project: Project, baseline_file: Path) -> str:
    """The way from the baseline to a scenario's file, unless the model finds it by name."""
    if scenario.file is None or Path(scenario.file).resolve().parent in project.scenario_folders:
        return ""
    return path_from(baseline_file, Path(scenario.file))
