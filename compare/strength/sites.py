"""The operations of a native model's equations, with all cells of an array taken together."""

from collections import defaultdict
from dataclasses import dataclass

from sdtwin.native.engine.definition import Role
from sdtwin.native.engine.graph import Graph, Node
from sdtwin.native.engine.recording import Recording

SIGNS = {
    **{"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**"},
    **{"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="},
    **{"equal": "==", "not_equal": "!=", "logical_and": "&", "logical_or": "|", "remainder": "%"},
}
_LONGEST_OPERAND = 90  # characters


@dataclass(frozen=True)
class Site:
    """One operation as its author wrote it. `nodes` are its copies, one for each cell."""

    variable: str
    role: Role
    operation: str
    text: str
    operands: tuple[str, ...]
    nodes: tuple[int, ...]


def sites_of(recording: Recording) -> list[Site]:
    graph = recording.graph
    shapes, operations, texts = _shapes(graph)
    sites = []
    for name, formulas in recording.formulas.items():
        for role, roots in formulas.items():
            alike = defaultdict(list)
            for number in graph.behind(roots):
                alike[shapes[number]].append(number)
            for first, *others in alike.values():
                operands = tuple(texts[argument] for argument in graph.nodes[first].arguments)
                sites.append(
                    Site(name, role, operations[first], texts[first], operands, (first, *others))
                )
    return sites


def _shapes(graph: Graph) -> tuple[list[int], list[str], list[str]]:
    """For each node: a number that it shares with those that differ only in their cells, its
    operation, and its text. The additions of a sum over cells are one operation."""
    known: dict[tuple[object, ...], int] = {}
    shapes: list[int] = []
    operations: list[str] = []
    texts: list[str] = []
    for node in graph.nodes:
        below = [shapes[argument] for argument in node.arguments]
        if node.operation == "add" and below[0] in (below[1], known.get(("sum", None, below[1]))):
            node, below = Node("sum", node.arguments[1:]), below[1:]
        payload = getattr(node.payload, "variable", node.payload)
        shapes.append(known.setdefault((node.operation, payload, *below), len(known)))
        operations.append(node.operation)
        operands = [
            f"({texts[each]})" if operations[each] in SIGNS and node.operation in SIGNS else text
            for each in node.arguments
            if (text := texts[each])
        ]
        texts.append(_text(node.operation, payload, [shortened(each) for each in operands]))
    return shapes, operations, texts


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_OPERAND else "..."


def _text(operation: str, payload: object, operands: list[str]) -> str:
    if operation in SIGNS:
        return f" {SIGNS[operation]} ".join(operands)
    if operation == "number":
        return f"{payload:g}"
    name = operation if payload is None else str(payload)
    return f"{name}({', '.join(operands)})" if operands else name
