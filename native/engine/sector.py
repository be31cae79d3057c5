"""Declaring a model's variables."""

import inspect
import sys
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from sdtwin.common.errors import InputError
from sdtwin.common.names import unknown
from sdtwin.common.structure import Kind, Points, Provenance
from sdtwin.native.engine.definition import (
    CLOCK,
    Definition,
    Description,
    Formula,
    Origin,
    Role,
    Term,
)

Function = TypeVar("Function", bound=Callable[..., Any])


class Decorator(Protocol):
    """Registers an equation, and returns it with its own signature."""

    def __call__(self, function: Function, /) -> Function: ...


class Sector:
    """A named group of variables.

    An equation is a function named after its variable. Its arguments name its inputs, and may
    include ``time`` and ``time_step``; its docstring is the variable's note. The decorators return
    the function unchanged, so it can be called on any data.

    Every declaration takes `units`, `dims`, `symbol`, `source`, `provenance`, `note` and `limits`.
    `start`, `time` and `startup` are each a variable's name, a number or a function of inputs.
    `startup` is the value that other variables see while the start values are worked out, as with
    Vensim's ACTIVE INITIAL: it breaks a circle among them.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self._definitions: dict[str, Definition] = {}

    def constant(self, name: str, value: ArrayLike, **description: Unpack[Description]) -> None:
        """A number, or nested lists of numbers along `dims`."""
        origin = Origin.of_call(sys._getframe(1))
        array = np.array(value, dtype=float)
        self._add(Definition(name, "constant", self.name, description, origin, value=array))

    def table(
        self, name: str, *, x: ArrayLike, y: ArrayLike, **description: Unpack[Description]
    ) -> None:
        """A lookup table. With `dims`, `y` has a row for each cell."""
        origin = Origin.of_call(sys._getframe(1))
        try:
            points = Points(np.array(x, dtype=float), np.array(y, dtype=float))
        except InputError as error:
            raise InputError(f"{name}: {error.cause}", origin.file, origin.line) from error
        self._add(Definition(name, "table", self.name, description, origin, points=points))

    def equation(
        self, *, startup: Term | None = None, **description: Unpack[Description]
    ) -> Decorator:
        """An auxiliary or a flow: the function gives its value."""
        return self._declare("auxiliary", description, {"startup": startup})

    def stock(self, *, start: Term, **description: Unpack[Description]) -> Decorator:
        """A level, integrated by Euler's method: the function gives its net flow."""
        return self._declare("stock", description, {"start": start})

    def smooth(
        self,
        *,
        time: Term,
        order: int = 1,
        start: Term | None = None,
        startup: Term | None = None,
        **description: Unpack[Description],
    ) -> Decorator:
        """An information delay (SMOOTH, SMOOTH3, DLINF3): the function gives its input."""
        terms: dict[Role, Term | None] = {"time": time, "start": start, "startup": startup}
        return self._declare("smooth", description, terms, order)

    def delay(
        self,
        *,
        time: Term,
        order: int = 1,
        start: Term | None = None,
        **description: Unpack[Description],
    ) -> Decorator:
        """A material delay (DELAY1, DELAY3), which conserves its input if `time` changes."""
        return self._declare("delay", description, {"time": time, "start": start}, order)

    def previous(
        self, *, start: Term | None = None, **description: Unpack[Description]
    ) -> Decorator:
        """The function's value one step ago, as DYNAMO reads a rate."""
        return self._declare("previous", description, {"start": start})

    def _declare(
        self, kind: Kind, description: Description, terms: dict[Role, Term | None], order: int = 1
    ) -> Decorator:
        def decorate(function: Function) -> Function:
            formulas: dict[Role, Formula] = {"main": Formula.of(function)}
            formulas |= {role: Formula.of(term) for role, term in terms.items() if term is not None}
            noted = description.copy()
            noted.setdefault("note", " ".join((inspect.getdoc(function) or "").split()))
            origin = Origin.of_function(function)
            self._add(
                Definition(function.__name__, kind, self.name, noted, origin, formulas, order)
            )
            return function

        return decorate

    def _add(self, definition: Definition) -> None:
        for key in definition.description.keys() - Description.__annotations__:
            raise definition.error(unknown("option", key, Description.__annotations__))
        provenance = definition.description.get("provenance", "published")
        if provenance not in get_args(Provenance):
            raise definition.error(unknown("provenance", provenance, get_args(Provenance)))
        if definition.name in CLOCK or not definition.name.isidentifier():
            raise definition.error(
                "a name must be a Python identifier other than time or time_step"
            )
        if first := self._definitions.get(definition.name):
            raise definition.error(f"is defined twice; the first is at line {first.origin.line}")
        if definition.points and not definition.points.rising:
            raise definition.error("the table's x values must rise")
        if not (isinstance(definition.order, int) and definition.order > 0):
            raise definition.error("the order must be a whole number above zero")
        self._definitions[definition.name] = definition


def definitions_of(sector: Sector) -> list[Definition]:
    """For the engine: a sector's variables in the order of their declaration."""
    return list(sector._definitions.values())
