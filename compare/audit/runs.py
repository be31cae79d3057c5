"""Whether the model runs at all, which every check of its behaviour depends on."""

import re

from sdtwin.common.errors import InputError
from sdtwin.common.runs import build_run, first_non_finite
from sdtwin.common.wording import counted
from sdtwin.compare.audit.findings import Section, across_scenarios
from sdtwin.compare.audit.subject import Run, Subject

CHECK, TITLE = "runs", "Runs"

# Such a model may be valid Vensim, so its equations are still worth checking.
_BEYOND_PYSD = re.compile("PySD|not supported|it has no equation")


def check_runs(subject: Subject) -> Section:
    try:
        runs = subject.runs
    except InputError as error:
        if error.file != subject.syntax.file or not _BEYOND_PYSD.search(error.cause):
            raise
        return _cannot_run(subject, error)
    findings = []
    for run in (run for run in runs if not run.finite):
        variable, words = non_finite(run)
        remedy = "guard its division, root or logarithm (ZIDZ, XIDZ, MAX), or correct its inputs"
        findings.append(
            subject.finding(
                CHECK, "non-finite", "error", variable, words, remedy, scenario=run.scenario
            )
        )
    engine = "the native twin" if subject.engine == "native" else "PySD"
    summary = f"{counted(len(runs), 'scenario')} run on {engine}."
    figures = {"engine": subject.engine, "scenarios": [run.scenario.name for run in runs]}
    return Section(CHECK, TITLE, summary, across_scenarios(findings), figures)


def non_finite(run: Run) -> tuple[str, str]:
    """The variable in which a run first turns non-finite, and words for it."""
    labelled = build_run(run.structure, run.scenario, run.times, run.values)
    origin = first_non_finite(labelled, run.structure)
    assert origin is not None
    variable, index, step = origin
    value = run.series(variable.name)[(step, *index)]
    return variable.name, f"{run.cell(variable.name, index)} is {value} at time {run.times[step]:g}"


def _cannot_run(subject: Subject, error: InputError) -> Section:
    equations = subject.syntax.equations.values()
    at_line = (e.name for e in equations if any(d.line == error.line for d in e.definitions))
    variable = next(at_line, "")
    cause = error.cause.removeprefix(f"{subject.long_name(variable)}: ")
    remedy = "correct or rewrite it, or choose the checks that need no run (units, structure)"
    finding = subject.finding(CHECK, "cannot-run", "error", variable, cause, remedy)
    summary = "PySD cannot run the model, so only its equations are checked."
    return Section(CHECK, TITLE, summary, (finding,))
