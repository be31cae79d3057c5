"""Reading observations of the real world from a table with time running down."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from sdtwin.common.errors import InputError
from sdtwin.common.files import StrPath
from sdtwin.common.names import canonical, unknown
from sdtwin.compare.catalog import Project, open_project
from sdtwin.compare.results.cells import Row
from sdtwin.compare.results.sheets import Sheet, read_sheet

FORMAT = 1

_TIME_HEADINGS = ("time", "year")
_KEYS = ("format", "title", "credit", "projected_from")


@dataclass(frozen=True)
class Observations:
    """Observed values in the model's units, by variable (a name or symbol) and by rising time."""

    title: str
    credit: str
    projected_from: float  # values from this time on are forecasts; infinite if there are none
    series: Mapping[str, Mapping[float, float]]
    file: Path


def load_observations(model: StrPath | Project) -> tuple[Observations, ...]:
    """The observations that a model's file lists."""
    return tuple(read_observations(path) for path in open_project(model).observations)


def read_observations(path: StrPath) -> Observations:
    """Read a CSV file or other table: time in the first column, then a column for each variable.

    Rows above the headings may give a ``title``, a ``credit`` and ``projected from``.
    """
    path = Path(path)
    sheet = read_sheet(path)
    starts = (i for i, row in enumerate(sheet.rows) if canonical(row.cells[0]) in _TIME_HEADINGS)
    if (start := next(starts, None)) is None:
        raise InputError("has no row of headings that starts with time or year", path)
    about = _preamble(sheet.rows[:start], path)
    if about.get("format", "1") != str(FORMAT):
        cause = f"has format {about['format']}, but this sdtwin reads up to {FORMAT}; upgrade it"
        raise InputError(cause, path)
    projected = next((r for r in sheet.rows[:start] if canonical(r.cells[0]) == _KEYS[-1]), None)
    projected_from = _number(sheet, about[_KEYS[-1]], projected, path) if projected else None
    return Observations(
        title=about.get("title") or path.stem,
        credit=about.get("credit", ""),
        projected_from=math.inf if projected_from is None else projected_from,
        series=_series(sheet, start, path),
        file=path,
    )


def _preamble(rows: list[Row], path: Path) -> dict[str, str]:
    """The labelled rows above the headings. A lone cell is a remark."""
    about = {}
    for row in rows:
        key, text = canonical(row.cells[0]), ", ".join(filter(None, map(str.strip, row.cells[1:])))
        if text and key not in _KEYS:
            raise InputError(unknown("row", row.cells[0], _KEYS), path, row.line)
        about[key] = text
    return about


def _series(sheet: Sheet, start: int, path: Path) -> dict[str, dict[float, float]]:
    headings, *body = sheet.rows[start:]
    names = [cell.strip() for cell in headings.cells]
    keys = [canonical(name) for name in names if name]
    if repeated := [name for name in names if keys.count(canonical(name)) > 1]:
        raise InputError(f"the column {repeated[0]!r} appears twice", path, headings.line)
    series: dict[str, dict[float, float]] = {name: {} for name in names[1:] if name}
    times = set()
    for row in body:
        time, *values = (_number(sheet, cell, row, path) for cell in row.cells)
        if time is None or time in times:
            cause = "the time is missing" if time is None else f"the time {time:g} appears twice"
            raise InputError(cause, path, row.line)
        times.add(time)
        for column, value in enumerate(values, start=1):
            if value is None:
                continue
            if column >= len(names) or not names[column]:
                raise InputError(f"column {column + 1} has no heading", path, row.line)
            series[names[column]][time] = value
    if not any(series.values()):
        raise InputError("holds no observations", path)
    return {name: dict(sorted(values.items())) for name, values in series.items()}


def _number(sheet: Sheet, text: str, row: Row, path: Path) -> float | None:
    number = sheet.number(text, row.line)
    if number is not None and not math.isfinite(number):
        raise InputError(f"{text!r} is not a finite number", path, row.line)
    return number
