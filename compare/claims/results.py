"""The outcome of a claim, as plain data. Numbers are in the model's own units."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

from sdtwin.common.files import finite_json
from sdtwin.compare.claims.claim import Measure, Reading

Status = Literal["agrees", "fails", "known discrepancy"]


@dataclass(frozen=True)
class PointResult:
    """One published number beside ours. It agrees if ours lies from `low` to `high`."""

    label: str  # "1976", "age 0, 2001" or "highest"; empty for a claim's only point
    time: float | None  # or a table's x value
    cell: tuple[str, ...]  # in the order of the variable's dimensions
    published: float  # of a claim that gives bounds, the one nearer to ours
    low: float
    high: float
    ours: float  # infinite for a crossing that never comes
    error: float  # ours less the published value; 0 inside bounds
    status: Status
    pinned: float | None = None  # our value as a known discrepancy records it
    explanation: str = ""  # of a known discrepancy

    @property
    def relative_error(self) -> float:
        """The error as a fraction of the published value; NaN where that is 0."""
        return self.error / abs(self.published) if self.published else math.nan

    @property
    def tolerance(self) -> float:
        """How far from the published value a point may lie."""
        return min(self.high - self.published, self.published - self.low)

    @property
    def miss(self) -> float:
        """The error in tolerances: up to 1 agrees."""
        if not math.isfinite(self.error) or (self.error and not self.tolerance):
            return math.inf
        return abs(self.error) / self.tolerance if self.error else 0.0


@dataclass(frozen=True)
class ClaimResult:
    """A claim's points, or the `problem` that kept it from being measured."""

    name: str
    says: str
    group: str
    source: str
    reading: Reading
    fitted: bool
    tolerance: str
    reason: str
    note: str
    scenario: str
    baseline: str  # the scenario that is subtracted, or empty
    measure: Measure
    quantity: str  # as the file writes it
    variable: str  # the run's name for the (first) variable
    units: str
    scale: float  # the claims file states its numbers in this multiple of `units`
    on_curve: bool  # the points can be laid over the plot of `variable` in `scenario`
    points: tuple[PointResult, ...] = ()
    problem: str = ""

    @property
    def status(self) -> Status:
        statuses = {point.status for point in self.points}
        if self.problem or not statuses or "fails" in statuses:
            return "fails"
        return "known discrepancy" if "known discrepancy" in statuses else "agrees"

    @property
    def worst(self) -> PointResult | None:
        """The point that misses by most, failures first."""
        return max(self.points, key=lambda p: (p.status == "fails", p.miss), default=None)

    def __str__(self) -> str:
        """The verdict, and a line for each failing point in the numbers of the claims file."""
        subject = self.variable or self.quantity
        lines = [f"{self.name} ({self.source}; {subject} in {self.scenario}): {self.status}"]
        if self.problem:
            lines.append(self.problem)
        lines += (self._failure(point) for point in self.points if point.status == "fails")
        return "\n  ".join(lines)

    def _failure(self, point: PointResult) -> str:
        found = f"{point.label}{': ' if point.label else ''}ours is {point.ours / self.scale:.7g}"
        if point.pinned is not None:
            return (
                f"{found}, but the known discrepancy is pinned to {point.pinned / self.scale:.7g}"
            )
        return f"{found}, outside {point.low / self.scale:.7g} to {point.high / self.scale:.7g}"

    def to_json(self) -> dict[str, Any]:
        """The fields and the status, with None for each number that is not finite."""
        return finite_json({**asdict(self), "status": self.status})
