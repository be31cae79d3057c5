"""A claim: what a source says, how to measure it on a run, and how close is close enough."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sdtwin.common.scenario import Scenario
from sdtwin.common.structure import Array

Measure = Literal[
    "value", "table", "peak", "peak-time", "range", "growth", "rises-above", "falls-below"
]
# How the published value was obtained from the source.
Reading = Literal["printed", "second-hand", "derived", "traced", "model-labelled"]


@dataclass(frozen=True)
class Quantity:
    """A variable, cell by cell or added up with others, perhaps over a total and times a factor."""

    names: tuple[str, ...]
    summed: bool = False
    per: tuple[str, ...] = ()
    factor: float = 1.0

    @property
    def is_plain(self) -> bool:
        return not self.summed and not self.per and self.factor == 1

    def __str__(self) -> str:
        def total(names: tuple[str, ...]) -> str:
            return names[0] if len(names) == 1 else f"({' + '.join(names)})"

        factor = f"{self.factor:g} * " if self.factor != 1 else ""
        return factor + " / ".join(total(names) for names in (self.names, self.per) if names)


@dataclass(frozen=True, eq=False)
class Expectation:
    """A published value, or bounds, in the model's units. Arrays hold one number for each point."""

    value: Array | None
    at_least: Array | None
    at_most: Array | None
    absolute_tolerance: Array
    relative_tolerance: float
    tolerance_text: str


@dataclass(frozen=True)
class Discrepancy:
    """Why some points miss, with our own value for each by its label (None: the only point)."""

    why: str
    ours: Mapping[str | None, float]


@dataclass(frozen=True, eq=False)
class Claim:
    """One statement of a source about one model. `name` is unique among the model's claims."""

    name: str
    says: str
    group: str  # the title of its file
    source: str
    reading: Reading
    fitted: bool  # the published value was used in fitting, so agreement is no independent test
    reason: str  # for the tolerance
    note: str
    file: Path
    scenario: Scenario  # with the claim's own changes, if any, under a name of its own
    baseline: Scenario | None  # the run whose measure is subtracted
    quantity: Quantity
    measure: Measure
    at: Array | None  # times, or a table's x values
    during: tuple[float, float] | None
    level: float | None  # of a crossing
    expected: Expectation
    scale: float  # the file's numbers are in this multiple of the model's unit
    discrepancies: tuple[Discrepancy, ...]

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """The runs that the claim needs."""
        return (self.scenario, self.baseline) if self.baseline else (self.scenario,)
