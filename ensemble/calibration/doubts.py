"""How far the data determine a fit."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sdtwin.common.structure import Array
from sdtwin.ensemble.calibration.search import Search

# Of a parameter's range. Wide enough to see across the plateaus that thresholds make.
STEP = 0.02
# The collinearity index past which Brun, Reichert and Kuensch (2001) call a set unidentifiable.
_COLLINEAR = 20
_ON_BOUND = 1e-3  # of a parameter's range
_FAR = 0.25  # of a parameter's range
_NEGLIGIBLE = 1e-6  # tolerances, over a parameter's whole range


def standard_errors(best: Array, slopes: Array, search: Search) -> Array:
    """From the linearised fit, as if its errors were independent. Infinite if it has none."""
    points, size = slopes.shape
    errors = np.full(size, np.inf)
    # A logarithmic range is the wider, in the parameter's own units, the larger its value.
    span = [
        value * np.log(one.high / one.low) if one.log else one.high - one.low
        for one, value in zip(search.ranges, best, strict=True)
    ]
    if points <= size:
        return errors
    for i in range(size):
        # Only the part of a parameter's effect that the others cannot mimic pins it down.
        others = np.delete(slopes, i, axis=1)
        own = np.linalg.norm(slopes[:, i] - others @ np.linalg.lstsq(others, slopes[:, i])[0])
        if own > _NEGLIGIBLE * max(1, float(np.linalg.norm(slopes[:, i]))):
            errors[i] = span[i] * np.sqrt(search.costs.min() * points / (points - size)) / own
    return errors


def doubts(names: Sequence[str], best: Array, slopes: Array, search: Search) -> Iterator[str]:
    """A warning for each reason not to take the values at face value."""
    points, size = slopes.shape
    if points <= size:
        yield f"too few values are fitted ({points}) to test the parameters ({size})"
    effects = np.linalg.norm(slopes, axis=0)
    idle = effects < _NEGLIGIBLE
    shares = search.shares(best)
    for i, name in enumerate(names):
        if idle[i]:
            yield f"{name} has no effect on the fit near {best[i]:g}, so its value is arbitrary"
            continue
        for side, end, bound in (("lower", 0, search.low[i]), ("upper", 1, search.high[i])):
            if abs(shares[i] - end) <= _ON_BOUND:
                yield f"{name} sits on its {side} bound, {bound:g}: a better fit may lie beyond"
    active = [name for name, unused in zip(names, idle, strict=True) if not unused]
    for group in _collinear_groups(slopes[:, ~idle] / effects[~idle]):
        together = f"{', '.join(active[i] for i in group[:-1])} and {active[group[-1]]}"
        yield f"{together} cannot be told apart: a change in one is made up for by the rest"
    if (rival := _rival(best, search, points, ~idle)) is not None:
        values = ", ".join(f"{n} = {v:.4g}" for n, v in zip(names, rival, strict=True))
        yield f"other values fit about as well, such as {values}"


def _collinear_groups(directions: Array) -> Iterator[tuple[int, ...]]:
    """The parameters in each combination that leaves the fitted values all but unchanged."""
    if directions.shape[1] < 2:
        return
    strengths, combinations = np.linalg.eigh(directions.T @ directions)
    weak = combinations[:, strengths < _COLLINEAR**-2].T
    yield from dict.fromkeys(
        tuple(np.flatnonzero(abs(one) > 0.2 * abs(one).max()).tolist()) for one in weak
    )


def _rival(best: Array, search: Search, points: int, active: NDArray[np.bool_]) -> Array | None:
    """The trial furthest from `best`, if far, of those that the data cannot reject at about 95%."""
    allowed = search.costs.min() * (1 + 4 / max(1, points - best.size))
    close = search.points[search.costs <= allowed]
    distances = (abs(search.shares(close) - search.shares(best)) * active).max(axis=1)
    return close[distances.argmax()] if distances.max() > _FAR else None
