"""A model against a results file or against another model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from sdtwin.common.names import cell_name
from sdtwin.common.runs import build_run, first_non_finite
from sdtwin.common.scenario import Scenario
from sdtwin.common.structure import TimeGrid
from sdtwin.common.wording import counted, some_of
from sdtwin.compare.diagnosis import Diagnosis
from sdtwin.compare.diagnosis.case import Case
from sdtwin.compare.diagnosis.record import Mask, Record
from sdtwin.compare.diagnosis.tracing import explain
from sdtwin.compare.report import Curve
from sdtwin.compare.results.columns import Results
from sdtwin.compare.results.reading import results_of
from sdtwin.compare.sides.aliases import Aliases
from sdtwin.compare.sides.comparison import Comparison, Tolerance
from sdtwin.compare.sides.matching import Locator, Match, match
from sdtwin.compare.sides.opening import FileSide, ModelSide, Request, scenario_for
from sdtwin.compare.sides.provenance import other_scenario
from sdtwin.compare.sides.pysd_faults import pysd_faults
from sdtwin.compare.sides.with_files import describe_file

if TYPE_CHECKING:
    from sdtwin.compare.vensim import MdlTwin

_MOST_CURVES = 6


def model_against_file(
    model: ModelSide, file: FileSide, request: Request, aliases: Aliases, tolerance: Tolerance
) -> Comparison:
    """The file may save only some variables and times, but the model must give all of those."""
    structure = model.twin.structure
    matched = match(file.results, structure, aliases, _defined_cells(model))
    scenario = scenario_for(model, file, request, aliases)
    case = Case.running(model.twin, scenario, matched.record, (model.label, file.label))
    case = _past_the_end(case)
    descriptions = _describe(model, case), describe_file(file.results)
    found = _judge(case, matched, descriptions, tolerance, explain(case, tolerance.value))
    unsaved = tuple(name for name in case.own if name not in matched.record.values)
    notes = (
        *found.notes,
        *_partly_saved(case),
        *(f"{file.label}: {n}" for n in file.results.notes),
    )
    notes += (*_caveats(model), *pysd_faults(case, found.culprits))
    problems = (*found.problems, *_times_off_grid(case), *_blank_nans(case, matched))
    found = replace(found, not_compared=unsaved, notes=notes, problems=problems)
    if found.agree or not found.agreement.values or matched.strangers:
        return found
    name, words = other_scenario(case, model.project, file.results, found)
    return replace(found, saved_from=name, explanation=words)


def model_against_model(
    ours: ModelSide, theirs: ModelSide, request: Request, aliases: Aliases, tolerance: Tolerance
) -> Comparison:
    """Two models must have the same variables and times."""
    sides, nothing = (ours.label, theirs.label), Record(np.empty(0), {}, {})
    scenario = scenario_for(ours, theirs, request, aliases)
    other = scenario_for(theirs, ours, request, aliases.turned())
    case = Case.running(ours.twin, scenario, nothing, sides)
    back = Case.running(theirs.twin, other, nothing, sides[::-1])
    matched = match(_results(back), ours.twin.structure, aliases)
    # Whatever paired the names one way, a symbol for instance, pairs them on the way back.
    pairs = Aliases((*aliases.pairs, *matched.names.items()), aliases.ignored).turned()
    back = replace(back, record=match(_results(case), theirs.twin.structure, pairs).record)
    case = replace(case, record=replace(matched.record, step=back.settings.time.step))
    locator = Locator(ours.twin.structure, aliases)
    tables = (v.name for v in theirs.twin.structure.variables.values() if v.kind == "table")
    names = {own.name: name for name in tables if (own := locator.variable(name))}
    names = {own: name for own, name in names.items() if not aliases.ignores(own, name)}
    diagnosis = explain(case, tolerance.value, back, names | matched.names)
    found = _judge(
        case, matched, (_describe(ours, case), _describe(theirs, back)), tolerance, diagnosis
    )
    problems = (*found.problems, *_only_ours(case, aliases), *_other_times(case, back))
    return replace(
        found,
        problems=problems,
        notes=(
            *found.notes,
            *_overridden(case, back, names | matched.names),
            *_caveats(ours),
            *_caveats(theirs),
        ),
    )


def _past_the_end(case: Case) -> Case:
    """Where the step does not divide the run, PySD takes one more step than fits."""
    grid, saved = case.settings.time, case.record.times
    last = float(grid.times[-1])
    short = grid.stop - last > grid.step * 1e-6
    if short and saved.size and round((saved[-1] - last) / grid.step) == 1:
        return case.under(case.scenario.overridden(until=last + grid.step))
    return case


def _judge(
    case: Case,
    matched: Match,
    descriptions: tuple[str, str],
    tolerance: Tolerance,
    diagnosis: Diagnosis,
) -> Comparison:
    own, other = case.sides
    problems = []
    if strangers := matched.strangers:
        problems.append(
            f"{other} has {counted(len(strangers), 'name')} that {own} lacks: {some_of(strangers)}"
            " (pair renamed ones with --map, or leave them out with --ignore)"
        )
    if idle := [name for name in case.record.values if name not in case.own]:
        problems.append(f"{other} has what {case.scenario.name} does not run: {some_of(idle)}")
    agreement = case.agreement(tolerance.value)
    plotted = [name for culprit in diagnosis.culprits[:3] for name in culprit.path]
    plotted += [difference.variable for difference in agreement.differences[:_MOST_CURVES]]
    cells = {difference.variable: difference.cell for difference in agreement.differences}
    return Comparison(
        case.sides,
        descriptions,
        tolerance,
        agreement,
        times=case.record.placed(case.settings.time)[0].size,
        problems=tuple(problems),
        notes=(f"ignored: {some_of(matched.ignored)}",) if matched.ignored else (),
        diagnosis=diagnosis,
        curves={name: _curve(case, name, cells[name]) for name in plotted if name in cells},
    )


def _caveats(side: ModelSide) -> tuple[str, ...]:
    """Where PySD is known to depart from Vensim."""
    by_reason: dict[str, list[str]] = {}
    mdl = _vensim(side)
    for name, reason in mdl.caveats.items() if mdl else ():
        by_reason.setdefault(reason, []).append(name or side.label)
    return tuple(f"{some_of(names, 3)}: {reason}" for reason, names in by_reason.items())


def _defined_cells(side: ModelSide) -> Mapping[str, Mask]:
    """A Vensim model may leave some cells of an array undefined."""
    return mdl.model.defined if (mdl := _vensim(side)) else {}


def _vensim(side: ModelSide) -> "MdlTwin | None":
    return cast("MdlTwin", side.twin) if side.twin.structure.engine == "pysd" else None


def _results(case: Case) -> Results:
    structure, times = case.twin.structure, case.settings.time.times
    return results_of(build_run(structure, case.scenario, times, case.own))


def _describe(side: ModelSide, case: Case) -> str:
    engine = {"native": "native model", "pysd": "Vensim model, run by PySD"}
    return (
        f"{engine[side.twin.structure.engine]}, {_scenario_words(case.scenario)}"
        f"{_span(case.settings.time)}"
    )


def _scenario_words(scenario: Scenario) -> str:
    named = f"scenario {scenario.name}, " if scenario.name != Scenario().name else ""
    changed = [change.key for change in scenario.changes if change.section == "overrides"]
    return named + (f"with {some_of(changed)} set, " if changed else "")


def _span(grid: TimeGrid) -> str:
    return f"from {grid.start:.10g} to {grid.stop:.10g} in steps of {grid.step:.10g}"


def _partly_saved(case: Case) -> Iterator[str]:
    grid = case.settings.time
    if 0 < (count := np.unique(case.record.placed(grid)[1]).size) <= grid.steps:
        yield f"{case.sides[1]} saves {count:,} of the run's {grid.steps + 1:,} times"
    gaps = (n for n, saved in case.record.saved.items() if (saved != saved.any(axis=0)).any())
    if gapped := list(gaps):
        yield f"{case.sides[1]} has no value at some of its times for {some_of(gapped)}"
    if partly := [name for name, saved in case.record.saved.items() if not saved.any(axis=0).all()]:
        yield f"{case.sides[1]} saves only some cells of {some_of(partly)}"


def _blank_nans(case: Case, matched: Match) -> Iterator[str]:
    """PySD and pandas write a NaN as a blank, which must not pass for a value not saved."""
    structure, times = case.twin.structure, case.settings.time.times
    rows, steps = case.record.placed(case.settings.time)
    hidden = {name: case.own[name][steps] for name in matched.blank if name in case.own}
    for name in case.record.saved.keys() & case.own.keys():
        hidden[name] = np.where(case.record.saved[name][rows], 0, case.own[name][steps])
    if not all(np.isfinite(values).all() for values in hidden.values()):
        found = first_non_finite(build_run(structure, case.scenario, times, case.own), structure)
        if found:
            variable, _, step = found
            yield (
                f"{variable.name} turns non-finite in {case.sides[0]} at time {times[step]:.10g} "
                f"({variable.file}:{variable.line}); a blank in {case.sides[1]} does not match that"
            )


def _times_off_grid(case: Case) -> Iterator[str]:
    grid, (own, other) = case.settings.time, case.sides
    strays = np.delete(case.record.times, case.record.placed(grid)[0])
    if strays.size:
        flag = "--until" if strays[0] > grid.stop else "--dt" if strays[0] > grid.start else ""
        yield (
            f"{other} has {counted(strays.size, 'time')} that the run of {own} lacks, from "
            f"{strays[0]:.10g} to {strays[-1]:.10g}" + (f" (see {flag})" if flag else "")
        )


def _only_ours(case: Case, aliases: Aliases) -> Iterator[str]:
    variables, saved = case.twin.structure.variables, case.record.saved
    alone = [
        name
        for name in case.own
        if not (name in saved and saved[name].all())
        and not aliases.ignores(name, variables[name].symbol, *aliases.turned().options(name))
    ]
    if alone:
        count = counted(len(alone), "name")
        yield f"{case.sides[0]} has {count} that {case.sides[1]} lacks: {some_of(alone)}"


def _other_times(case: Case, back: Case) -> Iterator[str]:
    ours, theirs = case.settings.time, back.settings.time
    if not all(map(math.isclose, vars(ours).values(), vars(theirs).values())):
        yield f"{case.sides[0]} runs {_span(ours)}, and {case.sides[1]} {_span(theirs)}"


def _overridden(case: Case, back: Case, names: dict[str, str]) -> Iterator[str]:
    """A scenario that sets a constant on both sides would hide an edit of it."""
    for name in case.settings.constants.keys() & names.keys():
        ours = case.twin.structure.variables[name].value
        theirs = back.twin.structure.variables[names[name]].value
        if ours is not None and theirs is not None and sorted(ours.flat) != sorted(theirs.flat):
            yield f"the models write different values for {name}, but this run sets it on both"


def _curve(case: Case, name: str, cell: tuple[str, ...]) -> Curve:
    structure = case.twin.structure
    variable = structure.variables[name]
    at = [structure.coords[dim].index(x) for dim, x in zip(variable.dims, cell, strict=True)]
    rows, steps = case.record.placed(case.settings.time)
    saved = case.record.saved[name][(rows, *at)]
    rows, steps = rows[saved], steps[saved]
    values = case.own[name][(steps, *at)], case.record.values[name][(rows, *at)]
    return Curve(cell_name(name, cell), variable.units, case.record.times[rows], values)
