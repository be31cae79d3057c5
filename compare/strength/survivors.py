"""Counting what became of the planted faults, and saying why one survived."""

from collections.abc import Sequence
from typing import Any

from sdtwin.compare.strength.coverage import Coverage
from sdtwin.compare.strength.faults import SIZE
from sdtwin.compare.strength.mutation import Mutation, Outcome


def tally(outcomes: Sequence[Outcome]) -> dict[str, int]:
    """`caught` is by the twin check, and `caught_by_a_pin` by nothing else among the claims."""
    return {
        "planted": len(outcomes),
        "caught": sum(bool(each.caught) for each in outcomes),
        "caught_in_a_run": sum(each.caught == "run" for each in outcomes),
        "caught_directly": sum(each.caught == "direct" for each in outcomes),
        "missed": sum(each.changes_a_run and not each.caught for each in outcomes),
        "without_effect": sum(not (each.changes_a_run or each.caught) for each in outcomes),
        "caught_by_a_tolerance": sum(each.claims == "tolerance" for each in outcomes),
        "caught_by_a_pin": sum(each.claims == "pin" for each in outcomes),
    }


def survivors(mutation: Mutation, coverage: Coverage) -> list[dict[str, Any]]:
    return [
        {
            "variable": each.fault.variable,
            "kind": each.fault.kind,
            "fault": each.fault.text,
            "changes_a_run": each.changes_a_run,
            "why": _why(each, mutation, coverage),
        }
        for each in mutation.outcomes
        if not each.caught
    ]


def _why(outcome: Outcome, mutation: Mutation, coverage: Coverage) -> str:
    fault, trial = outcome.fault, mutation.trial
    if outcome.changes_a_run:
        return "it changes results by less than the tolerance, or only where a run is unstable"
    if fault.kind == "constant":
        return "every scenario replaces this value"
    settings = (trial.settings[name] for name in trial.compared)
    if all(fault.variable in each.series or fault.variable not in each.kept for each in settings):
        return "no scenario computes this variable"
    branches = (each for each, scenarios in coverage.branches.items() if not scenarios)
    if any(branch.variable == fault.variable for branch in branches):
        return "it changes no result; this equation has a branch that no scenario takes"
    if fault.kind == "comparison":
        return "it changes no result; the two sides never meet, or both branches agree there"
    if fault.kind == "factor" and fault.text.startswith(f"{SIZE:g} for 0"):
        return "it changes no result; no value lies between the two thresholds, or it is unused"
    if fault.kind == "table":
        return "it changes no result; no scenario reads this part of the table"
    return "it changes no result; the term is zero, one or unused, or is read from a level table"
