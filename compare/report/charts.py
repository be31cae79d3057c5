"""Charts as plain data. The page's script draws each one when it scrolls into view."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_POINTS = 201
_DIGITS = 7

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Line:
    """A curve. Series with the same `colour`, an index into the palette, look related.

    Drawn over a "wide" line, another stays visible where the two coincide. With a `scale`, the
    series is drawn as a share of that range, so that unlike quantities can share a chart.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    colour: int | None = None
    style: Literal["solid", "dashed", "wide"] = "solid"
    scale: Range | None = None
    in_legend: bool = True


@dataclass(frozen=True, eq=False)
class Points:
    """Published or observed values, with whiskers from `low` to `high`. Misses are crosses."""

    name: str
    x: ArrayLike
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    colour: int | None = None
    style: Literal["circle", "square", "miss"] = "circle"
    scale: Range | None = None
    in_legend: bool = True


@dataclass(frozen=True, eq=False)
class Band:
    """A translucent area. Nested bands of one colour make a fan."""

    name: str
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: int | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """Series against a shared x axis. Lines longer than `MAX_POINTS` are thinned, and say so."""

    title: str
    series: Sequence[Line | Points | Band]
    x_label: str = ""
    y_label: str = ""
    y_range: Range | None = None
    log_x: bool = False
    log_y: bool = False
    note: str = ""


@dataclass(frozen=True, eq=False)
class Bars:
    """A value for each label, perhaps with an interval, and a published value to mark."""

    name: str
    values: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    published: ArrayLike | None = None
    colour: int | None = None
    missed: Sequence[bool] | None = None  # which published values to mark as misses


@dataclass(frozen=True, eq=False)
class BarChart:
    """Horizontal bars, the first label on top."""

    title: str
    labels: Sequence[str]
    series: Sequence[Bars]
    x_label: str = ""
    note: str = ""


@dataclass(frozen=True, eq=False)
class Pyramid:
    """Two sets of bars back to back, the first label at the bottom."""

    title: str
    labels: Sequence[str]
    left: Bars
    right: Bars
    x_label: str = ""
    note: str = ""


@dataclass(frozen=True, eq=False)
class Curve:
    """One cell on two sides, at the times that both have."""

    title: str
    units: str
    times: ArrayLike
    values: tuple[ArrayLike, ArrayLike]

    def chart(self, names: tuple[str, str]) -> Chart:
        """The second side over the first, so that both show where they coincide."""
        lines = [
            Line(names[0], self.times, self.values[0], colour=0, style="wide"),
            Line(names[1], self.times, self.values[1], colour=1),
        ]
        return Chart(self.title, lines, "time", self.units)


def chart_json(chart: Chart | BarChart | Pyramid) -> dict[str, Any]:
    """What the page's script needs to draw `chart`."""
    if not isinstance(chart, Chart):
        return _plain(chart)
    series = [_thinned(one) if isinstance(one, Line) else one for one in chart.series]
    thinned = any(new is not old for new, old in zip(series, chart.series, strict=True))
    return {**_plain(replace(chart, series=series)), "thinned": thinned}


def even_steps(count: int, limit: int) -> NDArray[np.intp]:
    """About `limit` of `count` indices at most, evenly spaced, with the first and the last."""
    stride = max(1, math.ceil((count - 1) / (limit - 1)))
    return np.unique(np.r_[0:count:stride, count - 1]) if count else np.arange(0)


def _thinned(line: Line) -> Line:
    """Evenly spaced points, and the extremes between them wherever they would hide a spike."""
    x, y = np.asarray(line.x, dtype=float), np.asarray(line.y, dtype=float)
    if x.size <= MAX_POINTS:
        return line
    even = even_steps(x.size, MAX_POINTS)
    finite = np.isfinite(y)
    level = np.where(finite, y, 0.0) / 4  # a quarter, so that no difference overflows
    hidden = np.abs(level - np.interp(x, x[even], level[even])) > 0.005 * np.ptp(level)
    kept = [*even, *np.flatnonzero(np.diff(finite))[:MAX_POINTS]]
    for gap in np.unique(np.searchsorted(even, np.flatnonzero(hidden))):
        start, between = even[gap - 1], level[even[gap - 1] : even[gap]]
        kept += [start + between.argmin(), start + between.argmax()]
    steps = np.unique(kept)
    return replace(line, x=x[steps], y=y[steps])


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        items = ((field.name, getattr(value, field.name)) for field in fields(value))
        plain = {key: _plain(item) for key, item in items if item is not None}
        return {"kind": type(value).__name__, **plain}
    if isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else None
    if hasattr(value, "__array__"):
        return _plain(np.asarray(value).tolist())
    return None if value is None else [_plain(item) for item in value]
