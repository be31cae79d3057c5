"""A diagnosis as terminal text."""

import math
import textwrap
from collections.abc import Iterator

from sdtwin.common.files import without_working_folder
from sdtwin.common.names import cell_name
from sdtwin.common.wording import some_of
from sdtwin.compare.diagnosis.findings import Culprit, Diagnosis, Equation

_MOST_CULPRITS, _MOST_LINES = 10, 12


def render(diagnosis: Diagnosis) -> str:
    """The culprits with their equations, then the consequences in brief."""
    blocks = [
        "\n".join(_culprit_lines(number, culprit))
        for number, culprit in enumerate(diagnosis.culprits[:_MOST_CULPRITS], start=1)
    ]
    if rest := diagnosis.culprits[_MOST_CULPRITS:]:
        blocks.append(f"More culprits: {some_of([culprit.variable for culprit in rest])}")
    if effects := diagnosis.consequences:
        names = some_of([effect.variable for effect in effects])
        blocks.append(f"Consequences ({len(effects)}), earliest first: {names}")
    return "\n\n".join([*blocks, *diagnosis.notes])


def title(culprit: Culprit) -> str:
    symbol = f" ({culprit.symbol})" if culprit.symbol else ""
    return cell_name(culprit.variable, culprit.cell) + symbol


def departure(culprit: Culprit) -> str:
    """When the culprit first departs, and how far."""
    when = "" if culprit.time is None else f" from time {culprit.time:.10g}"
    if not math.isfinite(culprit.size):
        return f"departs{when}, and is not finite on one side"
    shown = f"{culprit.seen_in[0]} departs" if _shown_elsewhere(culprit) else "departs"
    return f"{shown}{when}, by up to {100 * culprit.size:.3g}%"


def place(equation: Equation) -> str:
    """File and line, relative to the working folder if the file lies within it."""
    return f"{without_working_folder(equation.file)}:{equation.line}"


def _shown_elsewhere(culprit: Culprit) -> bool:
    return bool(culprit.seen_in and culprit.trace and culprit.trace.variable != culprit.variable)


def _culprit_lines(number: int, culprit: Culprit) -> Iterator[str]:
    yield f"Culprit {number}: {title(culprit)}"
    yield f"  cause:    {culprit.explanation}"
    if culprit.cause != "time step":
        yield f"  size:     {departure(culprit)}"
    if culprit.suspects:
        yield f"  suspects: {some_of(culprit.suspects, 20)}"
    if culprit.save_next:
        yield f"  save next: {', '.join(culprit.save_next)}"
    if culprit.path:
        yield f"  path:     {' -> '.join(culprit.path)}"
    for equation in culprit.equations:
        yield f"  {place(equation)}"
        lines = equation.text.expandtabs(4).splitlines()
        shown = lines[:_MOST_LINES] + ["..."] * (len(lines) > _MOST_LINES)
        yield textwrap.indent("\n".join(shown), "      ")
