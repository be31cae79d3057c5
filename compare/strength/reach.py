"""What the equations of one run use, and at which steps, whichever engine made the run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sdtwin.common.settings import Settings
from sdtwin.common.structure import Array

# A set of steps, as the bits of a number.
Steps = int


@dataclass(frozen=True)
class Branch:
    """One side of a condition, a minimum or a maximum. `number` tells like ones apart."""

    variable: str
    text: str
    number: int


@dataclass
class Uses:
    """What one variable's equation uses, supposing that its own result is used."""

    inputs: list[tuple[str, Steps]] = field(default_factory=list)
    branches: list[tuple[Branch, Steps]] = field(default_factory=list)
    # A table, and its arguments by step and cell: NaN where their branch is not taken.
    readings: list[tuple[str, Array]] = field(default_factory=list)


class Probe(Protocol):
    """Looks inside the equations of one twin."""

    @property
    def branches(self) -> Sequence[Branch]: ...

    @property
    def inline_tables(self) -> Mapping[str, Array]:
        """The x values of the tables that have no name but that of their variable."""
        ...

    def uses(self, settings: Settings, values: Mapping[str, Array]) -> dict[str, Uses]:
        """For each variable that the run computes."""
        ...


def as_steps(mask: NDArray[np.bool_]) -> Steps:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def as_mask(steps: Steps, count: int) -> NDArray[np.bool_]:
    packed: Any = np.frombuffer(steps.to_bytes(count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little").astype(bool)
