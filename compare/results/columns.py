"""What a results file holds: a column of values for each cell of each variable."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from sdtwin.common.structure import Array
from sdtwin.compare.results.precision import Precision


@dataclass(frozen=True, eq=False)
class Column:
    """One cell of a variable, named as in the file, at the rising times where it has a value.

    A `constant` has one value, given at the first time, that holds throughout.
    """

    name: str
    labels: tuple[str, ...]
    times: Array
    values: Array
    constant: bool = False


@dataclass(frozen=True, eq=False)
class Results:
    """`origin` is what one of our own files says of its run; `notes` say what was left out."""

    path: Path | None
    layout: str
    columns: tuple[Column, ...]
    precision: Precision
    origin: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @cached_property
    def times(self) -> Array:
        """Every time at which some column has a value."""
        axes = {id(column.times): column.times for column in self.columns}
        return np.unique(np.concatenate([np.empty(0), *axes.values()]))
