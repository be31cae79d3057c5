"""A diff as one HTML page, with each change's curves before and after."""

from pathlib import Path

from sdtwin.compare.regression import text
from sdtwin.compare.regression.outcome import Diff
from sdtwin.compare.report import write_page


def write_diff(diff: Diff, folder: Path) -> Path:
    """Write ``index.html`` in `folder`."""
    page = folder / "index.html"
    return write_page(page, "sdtwin.compare.regression", "diff.html", diff=diff, text=text)
