"""The series with which a scenario replaces a variable, sampled on the run's times."""

from typing import Any

import numpy as np

from sdtwin.common.documents import check_keys, finite_number
from sdtwin.common.errors import InputError
from sdtwin.common.names import unknown
from sdtwin.common.structure import Array


def numbers(value: Any) -> Array:
    """A number, or evenly nested lists of numbers, as an array."""
    if not isinstance(value, list):
        return np.array(finite_number(value))
    rows = [numbers(item) for item in value]
    if len({row.shape for row in rows}) != 1:
        raise InputError("the lists differ in length" if rows else "the list is empty")
    return np.stack(rows)


def sample(series: Any, times: Array) -> Array:
    """The value at each time of a number, a list of points or an exponential."""
    if not isinstance(series, dict):
        return np.full(times.shape, finite_number(series))
    if "growth" in series or "value" in series:
        return _exponential(series, times)
    return _points(series, times)


def _points(series: dict[str, Any], times: Array) -> Array:
    check_keys(series, ("time", "values", "interpolation", "value", "growth"), None)
    if not all(isinstance(series.get(key), list) for key in ("time", "values")):
        raise InputError("a series needs the lists time and values, or a value and its growth")
    at, values = numbers(series["time"]), numbers(series["values"])
    if at.ndim != 1 or at.shape != values.shape:
        raise InputError(f"there are {at.size} times but {values.size} values")
    if (np.diff(at) <= 0).any():
        raise InputError("the times must rise")
    interpolation = series.get("interpolation", "linear")
    if interpolation == "linear":
        return np.interp(times, at, values)
    if interpolation == "step":
        return values[np.maximum(np.searchsorted(at, times, side="right") - 1, 0)]
    raise InputError(unknown("interpolation", str(interpolation), ("linear", "step")))


def _exponential(series: dict[str, Any], times: Array) -> Array:
    check_keys(series, ("value", "growth", "from", "until", "then"), None)
    given = {key: finite_number(value, key) for key, value in series.items()}
    if not {"value", "growth"} <= given.keys():
        raise InputError("an exponential series needs both value and growth")
    if "then" in given and "until" not in given:
        raise InputError("then needs until, the time from which it holds")
    until = given.get("until", np.inf)
    elapsed = np.minimum(times, until) - given.get("from", times[0])
    with np.errstate(over="ignore", invalid="ignore"):
        values = given["value"] * np.exp(given["growth"] * elapsed)
    if "then" in given:
        values = np.where(times >= until, given["then"], values)
    if not np.isfinite(values).all():
        raise InputError("the growth overflows")
    return values
