"""The function behind `sdtwin diff`."""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sdtwin.common.errors import InputError
from sdtwin.common.files import (
    Paths,
    StrPath,
    listed,
    without_working_folder,
    writable_folder,
    write_text,
)
from sdtwin.common.names import cell_name
from sdtwin.common.scenario import Scenario
from sdtwin.common.settings import resolve
from sdtwin.common.twin import Twin
from sdtwin.common.wording import some_of
from sdtwin.compare.catalog import Project, open_project
from sdtwin.compare.claims import is_about, load_claims
from sdtwin.compare.diagnosis import Equation, diagnose
from sdtwin.compare.regression.changes import Change, ChangeKind, find_changes
from sdtwin.compare.regression.home import Home, find_home, search_scenarios, try_other_twin
from sdtwin.compare.regression.impacts import Experiment
from sdtwin.compare.regression.outcome import Diff, Impact
from sdtwin.compare.regression.outline import TIME_SETTINGS, as_written, common_outline, outline
from sdtwin.compare.regression.page import write_diff
from sdtwin.compare.regression.renames import Outliner, find_renames
from sdtwin.compare.regression.sides import Side, likely_attributes, locate
from sdtwin.compare.regression.versions import Version, Vocabulary

_MIXED = (
    "A .mdl and a native model share no syntax, so their equations were compared by their results "
    "in these scenarios only."
)


def diff(
    old: StrPath,
    new: StrPath,
    *,
    model: StrPath | None = None,
    scenarios: Paths = (),
    all_scenarios: bool = False,
    engine: str | None = None,
    output: StrPath | None = None,
    progress: bool = False,
) -> Diff:
    """List the real changes between two versions of a model, and what each one moves.

    A side is a ``.mdl``, a native model, a model file or a built-in model, perhaps as ``REV:path``
    in git. `model` supplies scenarios and claims; by default it is recognised from the sides.
    `engine` picks the twin of a side that has two. `output` is a folder for ``index.html`` and
    ``diff.md``.
    """
    folder = None if output is None else writable_folder(output)
    named = None if model is None else open_project(model)
    with tempfile.TemporaryDirectory(prefix="sdtwin-") as scratch:
        sides = locate(str(old), Path(scratch, "old")), locate(str(new), Path(scratch, "new"))
        projects = [side.project(likely_attributes(sides, named)) for side in sides]
        twins, renames, changes = _changed_twins(sides, projects, engine)
        home = find_home(named, sides, projects, twins)
        chosen = home.project.scenarios(listed(scenarios) or [home.project.reference or "default"])
        if all_scenarios:
            chosen = [*home.project.scenarios(), *chosen]
        chosen = list({scenario.name: scenario for scenario in chosen}.values())
        result = _measure(sides, twins, renames, changes, home, chosen, progress)
        result = _with_defaults(result, projects, twins)
    if folder is None:
        return result
    write_text(folder / "diff.md", result.to_markdown())
    return replace(result, report=write_diff(result, folder))


def _changed_twins(
    sides: Sequence[Side], projects: Sequence[Project], engine: str | None
) -> tuple[list[Twin], dict[str, str], list[Change]]:
    """Where both sides have both twins, the .mdl files, unless only the native twins differ."""
    common: list[str] = [each for each in projects[0].engines[::-1] if each in projects[1].engines]
    for wanted in [engine] if engine else common or ["pysd"]:
        twins = [
            side.twin(project, wanted if len(project.engines) > 1 else project.engines[0])
            for side, project in zip(sides, projects, strict=True)
        ]
        renames, changes = _changes(*twins)
        if changes:
            break
    return twins, renames, changes


def _changes(old: Twin, new: Twin) -> tuple[dict[str, str], list[Change]]:
    alike = old.structure.engine == new.structure.engine
    outliner: Outliner = outline if alike else lambda twin, _: common_outline(twin.structure)
    renames = find_renames(old, new, outliner)
    before = outliner(old, lambda name: renames.get(name, name))
    changes = find_changes(before, outliner(new, str), renames)
    # Twins need not repeat each other's limits.
    return renames, [change for change in changes if alike or change.kinds != ("limits",)]


def _measure(
    sides: Sequence[Side],
    twins: Sequence[Twin],
    renames: dict[str, str],
    changes: list[Change],
    home: Home,
    scenarios: list[Scenario],
    progress: bool,
) -> Diff:
    engines = [twin.structure.engine for twin in twins]
    mixed = engines[0] != engines[1]
    result = Diff(sides[0].label, sides[1].label, (), {}, Impact())
    if not (changes or mixed):
        return result
    sources = [twin.structure for twin in (home.twin("pysd"), *twins) if twin]
    vocabulary = Vocabulary(renames, sources)
    old, new = (Version(twin, vocabulary) for twin in twins)
    for scenario in scenarios:
        _require_fit(scenario, old, new)
    notes = [_MIXED] if mixed else []
    if renames:
        notes += _outdated(home.project.scenarios(), twins)
    if mixed:
        changes = _with_culprits(changes, old, new, scenarios)
    claims = [claim for claim in load_claims(home.project) if is_about(claim, scenarios)]
    experiment = Experiment(old, new, changes, scenarios, claims)
    impacts, untested = experiment.each_alone(progress=progress)
    for name, reached_by in search_scenarios(old, untested, home, scenarios, progress).items():
        impacts[name] = replace(impacts[name], reached_by=tuple(reached_by))
    other_twin = None
    if not mixed and len(home.project.engines) > 1:
        if not home.trusted:
            file = without_working_folder(str(home.project.file))
            notes.append(f"To try the other twin too, add --model {file}.")
        else:
            other_twin = try_other_twin(home, old, new, scenarios)
    return replace(
        result,
        changes=tuple(_as_written(change, sides, twins) for change in changes),
        impacts=impacts,
        together=experiment.impact(new),
        model=home.label,
        scenarios=tuple(scenario.name for scenario in scenarios),
        claims_judged=len(claims),
        other_twin=other_twin,
        notes=tuple(notes),
    )


def _with_defaults(result: Diff, projects: Sequence[Project], twins: Sequence[Twin]) -> Diff:
    """Two model files may share their twins, and differ in the defaults under every run."""
    if not all(project.file for project in projects):
        return result
    old, new = (_defaults(*side) for side in zip(projects, twins, strict=True))
    changes, impacts = {c.variable: c for c in result.changes}, dict(result.impacts)
    for name in old | new:
        if old.get(name) != new.get(name) and name not in changes:
            words = f"the model file's default {old.get(name, 'none')} -> {new.get(name, 'none')}"
            changes[name] = Change(name, ("default",), words)
            impacts[name] = Impact(note="both sides ran the same defaults; use sdtwin compare")
    return replace(result, changes=tuple(changes.values()), impacts=impacts)


def _defaults(project: Project, twin: Twin) -> dict[str, str]:
    scenario = project.scenario(project.defaults) if project.defaults else Scenario()
    found = {n: str(scenario.time[key]) for n, key in TIME_SETTINGS.items() if key in scenario.time}
    for change in scenario.changes:
        target = twin.structure.find(change.key)
        found[cell_name(target.variable.name, target.labels.values())] = str(change.value)
    return found


def _require_fit(scenario: Scenario, old: Version, new: Version) -> None:
    """A scenario that fits neither version is bad input. One that fits only one is a finding."""
    try:
        resolve(scenario, old.structure)
    except InputError:
        resolve(scenario, new.structure)


def _outdated(scenarios: Sequence[Scenario], twins: Sequence[Twin]) -> list[str]:
    def fits(scenario: Scenario, twin: Twin) -> bool:
        with suppress(InputError):
            return bool(resolve(scenario, twin.structure))
        return False

    names = [s.name for s in scenarios if fits(s, twins[0]) and not fits(s, twins[1])]
    return [f"These scenarios still use an old name: {some_of(names)}."] if names else []


def _with_culprits(
    changes: list[Change], old: Version, new: Version, scenarios: Sequence[Scenario]
) -> list[Change]:
    found = {change.variable: change for change in changes}
    for scenario in scenarios:
        with suppress(InputError):
            runs = old.run(scenario), new.run(scenario)
            diagnosis = diagnose(old, scenario, *runs, other_twin=new, sides=("old", "new"))
            for culprit in diagnosis.culprits:
                kind: ChangeKind = "start value" if culprit.cause == "start value" else "equation"
                change = Change(culprit.variable, (kind,), culprit.explanation)
                if culprit.variable not in found or not found[culprit.variable].can_move:
                    found[culprit.variable] = change
    return list(found.values())


def _as_written(change: Change, sides: Sequence[Side], twins: Sequence[Twin]) -> Change:
    def equation(index: int, name: str) -> Equation | None:
        found = as_written(twins[index], name, ("old", "new")[index])
        return found and replace(found, file=sides[index].shown(found.file))

    before = equation(0, change.renamed_from or change.variable)
    return replace(change, old=before, new=equation(1, change.variable))
