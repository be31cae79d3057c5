"""A comparison as one HTML page: each culprit plotted, and the path from cause to effect."""

from pathlib import Path

import numpy as np

from sdtwin.compare.diagnosis import Culprit
from sdtwin.compare.diagnosis.text import departure, place, title
from sdtwin.compare.report import Chart, Line, write_page
from sdtwin.compare.sides.comparison import Comparison, Curve


def write_comparison(comparison: Comparison, folder: Path) -> Path:
    """Write ``index.html`` in `folder`."""
    return write_page(
        folder / "index.html",
        "sdtwin.compare.sides",
        "comparison.html",
        comparison=comparison,
        curves={name: _both(curve, comparison.sides) for name, curve in comparison.curves.items()},
        via={effect.variable: effect.via for effect in comparison.diagnosis.consequences},
        evidence=lambda culprit: _evidence(culprit, comparison.sides),
        heading=title,
        departure=departure,
        place=place,
    )


def _both(curve: Curve, sides: tuple[str, str]) -> Chart:
    lines = [
        Line(sides[0], curve.times, curve.values[0], colour=0, style="wide"),
        Line(sides[1], curve.times, curve.values[1], colour=1),
    ]
    return Chart(curve.title, lines, "time", curve.units)


def _evidence(culprit: Culprit, sides: tuple[str, str]) -> list[Chart]:
    """The two equations on the same inputs, and the gap between them."""
    if (trace := culprit.trace) is None:
        return []
    replayed, saved = np.array(trace.replayed), np.array(trace.saved)
    a, b = (replayed, saved) if trace.sides == sides else (saved, replayed)
    curve = Curve(
        f"{trace.variable}, from the same inputs", trace.units, np.array(trace.times), (a, b)
    )
    with np.errstate(all="ignore"):
        gap = Line("B minus A", curve.times, b - a, colour=2)
    return [_both(curve, sides), Chart("The gap, B minus A", [gap], "time", trace.units)]
