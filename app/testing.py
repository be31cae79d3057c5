"""Assertions for a model's own tests. A failure says which equation, not which array."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sdtwin

if TYPE_CHECKING:
    from sdtwin.common.files import Paths, StrPath

__all__ = ["assert_claim_holds", "assert_matches_baseline", "assert_twins_agree"]

__tracebackhide__ = True  # pytest shows the test's line, and not these

reasons_to_accept: list[str] = []  # filled by pytest's --sdtwin-accept


def assert_twins_agree(
    model: StrPath, *, scenarios: Paths = (), native: StrPath | None = None
) -> None:
    """Both twins give the same numbers, by default in every scenario.

    `native` names the native twin of a bare ``.mdl``.
    """
    from sdtwin.compare.regression.asserting import twin_failures

    _require_none(twin_failures(model, scenarios, native))


def assert_matches_baseline(
    model: StrPath, *, scenarios: Paths = (), baseline: StrPath | None = None
) -> None:
    """The model gives its recorded results, by default in every scenario of the baseline.

    Under ``pytest --sdtwin-accept REASON`` the baseline is recorded or replaced instead.
    """
    if reasons_to_accept:
        reason = reasons_to_accept[-1]
        try:
            print(
                sdtwin.accept_baseline(model, reason=reason, scenarios=scenarios, baseline=baseline)
            )
        except sdtwin.RunError as error:
            raise AssertionError(str(error)) from None
        return
    result = sdtwin.check_baseline(model, scenarios=scenarios, baseline=baseline)
    advice = 'To take the model as it is now: pytest --sdtwin-accept="the reason"'
    _require_none([] if result.passed else [str(result), advice])


def assert_claim_holds(
    model: StrPath, claim: str | None = None, *, claims: Paths = (), engine: str | None = None
) -> None:
    """A claim, by default each one, agrees or is a known discrepancy that has not moved.

    `claims` adds files to the model's own. `engine` picks one twin; by default both must hold it.
    """
    from sdtwin.compare.regression.asserting import claim_failures

    _require_none(claim_failures(model, claim, claims, engine))


def _require_none(failures: list[str]) -> None:
    if failures:
        raise AssertionError("\n".join(failures))
