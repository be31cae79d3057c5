"""A diff as one HTML page, with each change's curves before and after."""

from pathlib import Path

from sdtwin.compare.regression import text
from sdtwin.compare.regression.effects import Curve
from sdtwin.compare.regression.outcome import Diff
from sdtwin.compare.report import Chart, Line, write_page


def write_diff(diff: Diff, folder: Path) -> Path:
    """Write ``index.html`` in `folder`."""
    page = folder / "index.html"
    return write_page(
        page, "sdtwin.compare.regression", "diff.html", diff=diff, text=text, chart=before_and_after
    )


def before_and_after(curve: Curve, names: tuple[str, str] = ("old", "new")) -> Chart:
    lines = [
        Line(names[0], curve.times, curve.old, colour=0, style="wide"),
        Line(names[1], curve.times, curve.new, colour=1),
    ]
    return Chart(curve.title, lines, "time", curve.units)
