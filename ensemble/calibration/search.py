"""Least squares within bounds, for objectives that have steps, plateaus and many minima."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from sdtwin.common.errors import RunError
from sdtwin.common.structure import Array
from sdtwin.ensemble.parameters import Range

_POPULATION = 15  # members of a generation, for each parameter
_SMALLEST_POPULATION = 8
_LOCAL_STEP = 1e-6  # of a parameter's range
_ROUNDING_COST = 1.01  # how much worse a shorter number may fit
_UNUSABLE = 1e100  # SciPy takes the spread of the costs, which an infinity would spoil


class _OutOfRunsError(Exception):
    """Ends a stage of the search."""


class Search:
    """Minimises the mean square of `residuals`, which maps rows of parameters to rows of errors.

    Every trial is remembered in `points` and `costs`. A non-finite one costs infinity.
    """

    def __init__(self, residuals: Callable[[Array], Array], ranges: Sequence[Range]) -> None:
        self._residuals, self.ranges = residuals, ranges
        self.low, self.high = np.array([(span.low, span.high) for span in ranges]).T
        self.points: Array = np.empty((0, len(ranges)))
        self.costs: Array = np.empty(0)
        self._limit = math.inf

    def minimise(self, start: Array, *, runs: int, seed: int) -> Array:
        """The best point found in about `runs` trials, and never one worse than `start`.

        The global stage does not see `start`, so a stored fit does not steer the next one.
        """
        size = self.low.size
        population = max(_SMALLEST_POPULATION, min(_POPULATION * size, runs // 12))

        first = qmc.LatinHypercube(size, rng=seed).random(population)
        optimize.differential_evolution(
            lambda shares: np.minimum(self.cost(self.values(shares.T)), _UNUSABLE),
            [(0, 1)] * size,
            # Drawing on random members, not the best, keeps narrow valleys in view.
            strategy="rand1bin",
            recombination=0.9,
            init=first,
            maxiter=max(0, int(0.8 * runs) // population - 1),
            tol=1e-3,
            atol=1e-4,
            rng=seed,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        if ((self.low <= start) & (start <= self.high)).all():
            self.cost(start[np.newaxis])
        if np.isinf(self.costs).all():
            raise RunError(f"all {self.costs.size} trials turn non-finite; try narrower bounds")
        self._limit = max(runs, self.costs.size + 2 * (2 * size + 1))
        with suppress(_OutOfRunsError):
            optimize.least_squares(
                lambda shares: self.trial(self.values(shares)[np.newaxis])[0],
                np.clip(self.shares(self._best), 0, 1),
                jac=lambda shares: self.slopes(shares, _LOCAL_STEP),
                bounds=(0, 1),
            )
        self._limit = math.inf
        return self._shortest(self._best)

    def trial(self, points: Array) -> Array:
        """The residuals at each of `points`."""
        if self.costs.size >= self._limit:
            raise _OutOfRunsError
        residuals = self._residuals(points)
        with np.errstate(over="ignore", invalid="ignore"):
            costs = np.nan_to_num((residuals**2).mean(axis=1), nan=math.inf, posinf=math.inf)
        self.points, self.costs = np.vstack([self.points, points]), np.append(self.costs, costs)
        return residuals

    def cost(self, points: Array) -> Array:
        self.trial(points)
        return self.costs[-len(points) :]

    def slopes(self, shares: Array, step: float) -> Array:
        """Each residual's change over each parameter's whole range, from `step` of it each way."""
        up, down = (np.clip(shares + s * np.eye(shares.size), 0, 1) for s in (step, -step))
        above, below = np.split(self.trial(self.values(np.vstack([up, down]))), 2)
        with np.errstate(invalid="ignore"):
            slopes = (above - below).T / np.diag(up - down)
        return np.where(np.isfinite(slopes), slopes, 0)

    def values(self, shares: Array) -> Array:
        """The parameters at `shares` of their ranges, which the last axis runs over."""
        return np.stack([span.at(shares[..., i]) for i, span in enumerate(self.ranges)], axis=-1)

    def shares(self, values: Array) -> Array:
        """The inverse of `values`."""
        columns = []
        for i, span in enumerate(self.ranges):
            scale = np.log if span.log else np.asarray
            low, high = scale(span.low), scale(span.high)
            columns.append((scale(values[..., i]) - low) / (high - low))
        return np.stack(columns, axis=-1)

    @property
    def _best(self) -> Array:
        return self.points[self.costs.argmin()]

    def _shortest(self, best: Array) -> Array:
        """`best` with the fewest digits that fit as well: more would claim a false precision."""
        allowed = self.costs.min() * _ROUNDING_COST
        rounded = np.array([[float(f"{v:.{digits}g}") for v in best] for digits in range(2, 10)])
        candidates = np.clip(rounded, self.low, self.high)
        good = np.flatnonzero(self.cost(candidates) <= allowed)
        return candidates[good[0]] if good.size else best
