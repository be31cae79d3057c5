"""Recognising a results file that was saved from another scenario."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sdtwin.common.errors import InputError
from sdtwin.common.scenario import Scenario
from sdtwin.common.settings import Settings, resolve
from sdtwin.compare.catalog import Project
from sdtwin.compare.diagnosis.case import Case
from sdtwin.compare.recognising import original_of
from sdtwin.compare.results.columns import Results
from sdtwin.compare.results.repeating import recorded_scenario
from sdtwin.compare.sides.comparison import Comparison

_MOST_RUNS = {"native": 100, "pysd": 8}


def other_scenario(
    case: Case, project: Project, results: Results, found: Comparison
) -> tuple[str | None, str]:
    """The scenario that the file matches instead, if there is one, and what to tell the user."""
    own, other = case.sides
    tolerance = found.tolerance.value
    if (recorded := _recorded(results)) and recorded.to_json() != case.scenario.to_json():
        overrides = [f"{c.key}={c.value}" for c in recorded.changes if c.section == "overrides"]
        settings = [*overrides, *(f"time {key} {x:g}" for key, x in recorded.time.items())]
        name = recorded.name + (f" ({', '.join(settings)})" if settings else "")
        if _agrees(case, recorded, tolerance):
            words = f"{other} was saved from another scenario, {name}, and agrees with {own} there."
            return recorded.name, words
        return recorded.name, f"{other} says that it was saved from another scenario, {name}."
    faster = project.twin() if len(project.engines) > 1 else case.twin
    if faster.structure.coords == case.twin.structure.coords:
        case = replace(case, twin=faster)
    most = _MOST_RUNS[case.twin.structure.engine]
    for scenario in itertools.islice(_candidates(case, project, found), most):
        if _agrees(case, scenario, tolerance):
            return scenario.name, (
                f"{other} was saved from another scenario: it agrees with {scenario.name} "
                f"({scenario.title}). Use --scenario {scenario.name}."
            )
    return None, ""


def _recorded(results: Results) -> Scenario | None:
    with suppress(InputError):
        return recorded_scenario(results.origin, results.path or "")
    return None


def _agrees(case: Case, scenario: Scenario, tolerance: float) -> bool:
    with suppress(InputError):
        tried = case.under(scenario)
        every_time = tried.record.placed(tried.settings.time)[0].size == case.record.times.size
        whole = every_time and case.record.values.keys() <= tried.own.keys()
        return whole and tried.agreement(tolerance).agree
    return False


def _candidates(case: Case, project: Project, found: Comparison) -> Iterator[Scenario]:
    """The scenarios that change something which the likeliest culprit reads."""
    variables = case.twin.structure.variables
    pointed_at: set[str] = set()
    for culprit in found.culprits[:1]:
        if culprit.variable in variables and culprit.cause != "undecided":
            replay = case.replay()
            pointed_at = set().union(*map(replay.computed, (culprit.variable, *culprit.seen_in)))
    scenarios: list[Scenario] = []
    with suppress(InputError):  # a broken scenario file is no reason to lose the diagnosis
        scenarios = original_of(project).scenarios()
    for scenario in scenarios:
        with suppress(InputError):
            settings = resolve(scenario, case.twin.structure)
            fitting = case.record.values.keys() <= settings.kept and _same_constants(case, settings)
            if fitting and (not pointed_at or pointed_at & _set_by(settings, case.settings)):
                yield scenario


def _set_by(*all_settings: Settings) -> set[str]:
    parts = (part for s in all_settings for part in (s.constants, s.tables, s.starts, s.series))
    return {name for part in parts for name in part}


def _same_constants(case: Case, settings: Settings) -> bool:
    record, variables = case.record, case.twin.structure.variables
    for name in _set_by(settings, case.settings) & record.values.keys() - settings.series.keys():
        if (value := settings.constants.get(name, variables[name].value)) is not None:
            close = np.isclose(record.values[name][0], value, rtol=1e-4, atol=1e-4)
            if not close[record.saved[name][0]].all():
                return False
    return True
