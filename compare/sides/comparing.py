"""The function behind `sdtwin compare`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from sdtwin.common.errors import InputError
from sdtwin.common.files import StrPath, writable_folder
from sdtwin.compare.agreement import Difference
from sdtwin.compare.sides.aliases import Aliases, read_aliases
from sdtwin.compare.sides.comparison import Comparison, Tolerance
from sdtwin.compare.sides.opening import FileSide, ModelSide, Request, Side, Source, open_sides
from sdtwin.compare.sides.page import write_comparison
from sdtwin.compare.sides.with_files import file_against_file
from sdtwin.compare.sides.with_model import model_against_file, model_against_model


def compare_sides(
    a: Source,
    b: Source,
    *,
    scenario: StrPath | None = None,
    engine: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    dt: float | None = None,
    until: float | None = None,
    tolerance: float | None = None,
    mapping: StrPath | Mapping[str, str] | None = None,
    ignore: Iterable[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    output: StrPath | None = None,
) -> Comparison:
    """Say whether two sides agree and, if not, which equation makes them differ.

    Each side is a model, a results file or a run's Dataset. Every model among them runs
    `scenario` with `overrides`, `dt` and `until`. `tolerance` is a share of each cell's largest
    magnitude, and by default follows the precision of the results. `mapping`, a file or a
    dictionary, pairs names of `a` with those of `b`; names in `ignore` are left out. `encoding`
    and `decimal` say how to read results. With `output`, that folder gets an ``index.html``.

    The result has `agree`, `culprits`, `differences` and ``to_json()``, and prints as text.
    """
    if tolerance is not None and not 0 <= tolerance < math.inf:
        raise InputError(f"the tolerance must be a number of zero or more, not {tolerance:g}")
    folder = None if output is None else writable_folder(output)
    aliases = read_aliases(mapping, ignore)
    sides = open_sides(a, b, engine=engine, encoding=encoding, decimal=decimal)
    precisions = {s.label: s.results.precision for s in sides if isinstance(s, FileSide)}
    allowed = (
        Tolerance.following(precisions) if tolerance is None else Tolerance(tolerance, "as set")
    )
    request = Request(scenario, overrides or None, dt, until)
    if _speed(sides[0]) >= _speed(sides[1]):
        comparison = _compare(sides[0], sides[1], request, aliases, allowed)
    else:
        comparison = _turned(_compare(sides[1], sides[0], request, aliases.turned(), allowed))
    if folder:
        write_comparison(comparison, folder)
    return comparison


def _speed(side: Side) -> int:
    """The side whose equations replay fastest leads, so the order of A and B changes nothing."""
    return 0 if isinstance(side, FileSide) else 1 + (side.twin.structure.engine == "native")


def _compare(
    lead: Side, other: Side, request: Request, aliases: Aliases, tolerance: Tolerance
) -> Comparison:
    if isinstance(lead, ModelSide):
        if isinstance(other, ModelSide):
            return model_against_model(lead, other, request, aliases, tolerance)
        return model_against_file(lead, other, request, aliases, tolerance)
    if request != Request() or not isinstance(other, FileSide):
        raise InputError("both sides are results, so there is no scenario, value or time to set")
    return file_against_file(lead, other, aliases, tolerance)


def _turned(comparison: Comparison) -> Comparison:
    def turn(difference: Difference) -> Difference:
        return replace(difference, left=difference.right, right=difference.left)

    agreement = comparison.agreement
    worst, differences = agreement.worst, tuple(map(turn, agreement.differences))
    culprits = tuple(replace(c, equations=c.equations[::-1]) for c in comparison.culprits)
    return replace(
        comparison,
        sides=comparison.sides[::-1],
        descriptions=comparison.descriptions[::-1],
        agreement=replace(agreement, worst=worst and turn(worst), differences=differences),
        diagnosis=replace(comparison.diagnosis, culprits=culprits),
        curves={n: replace(c, values=c.values[::-1]) for n, c in comparison.curves.items()},
    )
