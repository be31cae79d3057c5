"""What a declaration leaves behind: a variable's formulas, values and description."""

from __future__ import annotations

import inspect
import itertools
import linecache
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import CodeType, FrameType
from typing import Any, Literal, TypedDict

from sdtwin.common.errors import InputError
from sdtwin.common.structure import Array, Kind, Points, Provenance

# What a formula gives. "main" is an auxiliary's value, a stock's net flow, or any other kind's
# input. "start" fills the state; "startup" is what other variables see during start-up.
Role = Literal["main", "time", "start", "startup"]

# A variable's name, a number, or a function whose arguments name its inputs.
Term = str | float | Callable[..., Any]

CLOCK = ("time", "time_step")


class Description(TypedDict, total=False):
    """What may be said of any variable."""

    units: str
    dims: str | tuple[str, ...]
    symbol: str
    source: str
    provenance: Provenance
    note: str
    limits: tuple[float | None, float | None]


@dataclass(frozen=True)
class Formula:
    """A function and the names of its inputs."""

    function: Callable[..., Any]
    inputs: tuple[str, ...]

    @classmethod
    def of(cls, term: Term) -> Formula:
        if isinstance(term, str):
            return cls(lambda value: value, (term,))
        if callable(term):
            return cls(term, tuple(inspect.signature(term).parameters))
        return cls(lambda: term, ())

    def __call__(self, values: Mapping[str, Any]) -> Any:
        return self.function(*(values[name] for name in self.inputs))


@dataclass(frozen=True)
class Origin:
    """Where a declaration stands. Its text is read only when asked for."""

    code: CodeType
    line: int
    instruction: int | None = None  # of the declaring call; None for a decorated function

    @classmethod
    def of_call(cls, frame: FrameType) -> Origin:
        return cls(frame.f_code, frame.f_lineno, frame.f_lasti // 2)

    @classmethod
    def of_function(cls, function: Callable[..., Any]) -> Origin:
        code = inspect.unwrap(function).__code__
        return cls(code, code.co_firstlineno)

    @property
    def file(self) -> str:
        return self.code.co_filename

    def text(self) -> str:
        if not (lines := linecache.getlines(self.file)[self.line - 1 :]):
            return ""
        if self.instruction is None:
            return textwrap.dedent("".join(inspect.getblock(lines))).rstrip()
        positions = itertools.islice(self.code.co_positions(), self.instruction, None)
        last_line = next(positions)[1] or self.line
        return textwrap.dedent("".join(lines[: last_line - self.line + 1])).rstrip()


@dataclass(frozen=True, eq=False)
class Definition:
    """One declared variable."""

    name: str
    kind: Kind
    sector: str
    description: Description
    origin: Origin
    formulas: Mapping[Role, Formula] = field(default_factory=dict)
    order: int = 1  # the stages of a smooth or delay
    value: Array | None = None
    points: Points | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        dims = self.description.get("dims", ())
        return (dims,) if isinstance(dims, str) else tuple(dims)

    @property
    def start_role(self) -> Role:
        """The formula that fills the state: without a start, a smooth or delay takes its input."""
        return "start" if "start" in self.formulas else "main"

    def inputs(self, *roles: Role) -> tuple[str, ...]:
        """The variables that these formulas read."""
        formulas = (self.formulas[role] for role in roles if role in self.formulas)
        names = dict.fromkeys(name for formula in formulas for name in formula.inputs)
        return tuple(name for name in names if name not in CLOCK)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}", self.origin.file, self.origin.line)
