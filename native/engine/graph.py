"""Scalar operations as a graph, in which equal operations are one node."""

from typing import Any, NamedTuple

# How each operation is written in generated code. Minimum and maximum pass a NaN on, as NumPy's do.
EXPRESSIONS = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1}",
    "remainder": "{0} % {1}",
    "negative": "-{0}",
    "absolute": "abs({0})",
    "minimum": "{0} if {0} < {1} or {0} != {0} else {1}",
    "maximum": "{0} if {0} > {1} or {0} != {0} else {1}",
    "less": "{0} < {1}",
    "less_equal": "{0} <= {1}",
    "greater": "{0} > {1}",
    "greater_equal": "{0} >= {1}",
    "equal": "{0} == {1}",
    "not_equal": "{0} != {1}",
    "logical_and": "{0} and {1}",
    "logical_or": "{0} or {1}",
    "logical_not": "not {0}",
    "where": "{1} if {0} else {2}",
    "power": "power({0}, {1})",
}
FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "floor", "ceil", "trunc"),
    *("sin", "cos", "tan", "tanh", "arcsin", "arccos", "arctan"),
)
EXPRESSIONS.update({name: name + "({0})" for name in FUNCTIONS})

COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
LOGIC = ("logical_and", "logical_or", "logical_not")


class Cell(NamedTuple):
    """One cell of a variable, by its position in the flattened array."""

    variable: str
    position: int


class Node(NamedTuple):
    """An operation of `EXPRESSIONS` on earlier nodes, or one of these:

    - ``number`` and ``truth``: the payload is the value;
    - ``time`` and ``time_step``;
    - ``lookup``: a table's `Cell`, read at the one argument;
    - ``input``, in a recorded equation: a variable's `Cell`;
    - ``parameter`` and ``series``, in a program: a `Cell` that the run supplies;
    - ``state``, in a program: the payload numbers it.
    """

    operation: str
    arguments: tuple[int, ...] = ()
    payload: Any = None


class Graph:
    """Nodes in an order in which each follows its arguments."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}

    def add(self, operation: str, *arguments: int, payload: Any = None) -> int:
        """The number of this node. Only simplifications that change no result are made."""
        operands = [self.nodes[argument] for argument in arguments]
        if operation == "where" and operands[0].operation == "truth":
            return arguments[1] if operands[0].payload else arguments[2]
        if operation == "logical_not" and operands[0].operation == "truth":
            return self.add("truth", payload=not operands[0].payload)
        if (neutral := _NEUTRAL.get(operation)) is not None:
            if operands[1] == neutral:
                return arguments[0]
            if operands[0] == neutral and operation in ("add", "multiply"):
                return arguments[1]
        node = Node(operation, arguments, payload)
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]

    def number(self, value: float) -> int:
        return self.add("number", payload=float(value))

    def behind(self, roots: list[int]) -> list[int]:
        """`roots` and the nodes that they are computed from, in order."""
        found: set[int] = set()
        waiting = list(roots)
        while waiting:
            if (number := waiting.pop()) not in found:
                found.add(number)
                waiting += self.nodes[number].arguments
        return sorted(found)


_ZERO, _ONE = Node("number", payload=0.0), Node("number", payload=1.0)
_NEUTRAL = {"add": _ZERO, "subtract": _ZERO, "multiply": _ONE, "divide": _ONE}
