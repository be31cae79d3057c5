"""A comparison as one HTML page: each culprit plotted, and the path from cause to effect."""

from pathlib import Path

import numpy as np

from sdtwin.compare.diagnosis import Culprit
from sdtwin.compare.diagnosis.text import departure, place, title
from sdtwin.compare.report import Chart, Curve, Line, write_page
from sdtwin.compare.sides.comparison import Comparison


def write_comparison(comparison: Comparison, folder: Path) -> Path:
    """Write ``index.html`` in `folder`."""
    return write_page(
        folder / "index.html",
        "sdtwin.compare.sides",
        "comparison.html",
        comparison=comparison,
        curves={name: curve.chart(comparison.sides) for name, curve in comparison.curves.items()},
        via={effect.variable: effect.via for effect in comparison.diagnosis.consequences},
        evidence=lambda culprit: _evidence(culprit, comparison.sides),
        heading=title,
        departure=departure,
        place=place,
    )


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
    return [curve.chart(sides), Chart("The gap, B minus A", [gap], "time", trace.units)]
