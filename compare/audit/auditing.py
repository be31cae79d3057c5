"""The function behind `sdtwin audit`."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from sdtwin.common.errors import InputError
from sdtwin.common.files import Paths, StrPath, listed, writable_folder
from sdtwin.common.names import unknown
from sdtwin.compare.audit import runs, strength
from sdtwin.compare.audit.conservation import check_conservation
from sdtwin.compare.audit.expectations import check_expectations
from sdtwin.compare.audit.extremes import check_extremes
from sdtwin.compare.audit.findings import Audit, Section
from sdtwin.compare.audit.presentation import write_audit
from sdtwin.compare.audit.ranges import check_ranges
from sdtwin.compare.audit.rules import read_rules
from sdtwin.compare.audit.structure import check_structure
from sdtwin.compare.audit.subject import Subject
from sdtwin.compare.audit.time_step import check_time_step
from sdtwin.compare.audit.units.checking import check_units
from sdtwin.compare.audit.waivers import apply_waivers
from sdtwin.compare.catalog import open_project
from sdtwin.compare.vensim.trees import room_to_recurse


class Check(NamedTuple):
    function: Callable[[Subject], Section]
    needs_runs: bool = True
    by_default: bool = True


CHECKS = {
    "units": Check(check_units, needs_runs=False),
    "structure": Check(check_structure, needs_runs=False),
    "ranges": Check(check_ranges),
    "conservation": Check(check_conservation),
    "time-step": Check(check_time_step),
    "extremes": Check(check_extremes),
    "expectations": Check(check_expectations),
    "coverage": Check(strength.check_coverage),
    "mutation": Check(strength.check_mutation, by_default=False),
    "third-opinion": Check(strength.check_third_opinion, by_default=False),
}


def audit(
    model: StrPath,
    *,
    checks: Iterable[str] = (),
    scenarios: Paths = (),
    rules: Paths = (),
    engine: str | None = None,
    output: StrPath | None = None,
    seed: int = 0,
    faults: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Audit:
    """Look for the mistakes that two twins can share.

    `checks` and `scenarios` narrow the audit to those named. `rules` are audit files (waivers,
    conservation laws and expectations) that add to the model's own. With `output`, a page is
    written in that folder. The result has `passed` and `findings`. The checks ``mutation`` and
    ``third-opinion`` run only if named; the first draws with `seed`, and plants at most `faults`.
    """
    project = open_project(model)
    subject = Subject(
        project,
        read_rules([*project.audit, *listed(rules)], project.name),
        scenario_names=listed(scenarios),
        engine=engine,
        workers=workers,
        progress=progress,
        seed=seed,
        faults=faults,
    )
    chosen = _chosen(listed(checks))
    for waiver in subject.rules.waivers:
        with waiver.origin.blamed():
            _require_known(waiver.check, [*CHECKS, runs.CHECK])
    folder = writable_folder(output) if output else None
    with room_to_recurse():
        sections = apply_waivers(subject, _sections(subject, chosen))
    strength.remember_figures(subject, sections)
    result = Audit(project.name, project.title or project.name, tuple(sections))
    if folder:
        write_audit(result, folder)
    return result


def _sections(subject: Subject, chosen: list[Check]) -> list[Section]:
    sections = []
    if any(check.needs_runs for check in chosen):
        sections.append(runs.check_runs(subject))
        if any(finding.rule == "cannot-run" for finding in sections[0].findings):
            chosen = [check for check in chosen if not check.needs_runs]
    return sections + [check.function(subject) for check in chosen]


def _chosen(names: list[str]) -> list[Check]:
    for name in names:
        _require_known(name, list(CHECKS))
    return [c for name, c in CHECKS.items() if (name in names if names else c.by_default)]


def _require_known(name: str, known: list[str]) -> None:
    if name not in known:
        raise InputError(unknown("check", name, known))
