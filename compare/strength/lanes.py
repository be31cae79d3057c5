"""Running many variants of a native program side by side, each in one lane of NumPy arrays.

Unlike the fast path this needs no compiler, and lanes may differ in their tables and equations.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sdtwin.common.settings import Settings
from sdtwin.common.structure import Array, Points, Structure
from sdtwin.native.engine.graph import EXPRESSIONS, Cell, Node
from sdtwin.native.engine.program import Program

# The engine's operations bear NumPy's names.
ON_ARRAYS: dict[str, Callable[..., Any]] = {name: getattr(np, name) for name in EXPRESSIONS}


def step_lanes(
    program: Program,
    structure: Structure,
    lanes: Sequence[Settings],
    switches: Mapping[int, Any],
    saved: list[int],
) -> Iterator[Array]:
    """The `saved` nodes at each step, by node and lane. The lanes share their wiring and time.

    A node ``switch`` is true in the lanes that `switches` marks for its payload.
    """
    nodes, grid, count = program.graph.nodes, lanes[0].time, len(lanes)
    once, startup, loop = program.sections(saved)
    names: dict[str, Any] = {**ON_ARRAYS, "stack": np.array, "full": np.full, "count": count}

    def supplied(node: Node) -> Any:
        match node.operation:
            case "number" | "truth":
                return np.full(count, node.payload)
            case "time_step":
                return np.full(count, grid.step)
            case "switch":
                return switches[node.payload]
            case "parameter":
                return np.array([_parameter(node.payload, lane, structure) for lane in lanes])
            case "series":
                name, at = node.payload
                columns = [lane.series[name].reshape(grid.steps + 1, -1)[:, at] for lane in lanes]
                return np.stack(columns, axis=1)
            case "lookup":
                name, row = node.payload
                own: Any = structure.variables[name].points
                return _Lookup([lane.tables.get(name, own) for lane in lanes], row)
        return None

    for number in {*once, *startup, *loop}:
        names[f"given{number}"] = supplied(nodes[number])

    def statements(numbers: list[int], indent: str) -> list[str]:
        return [f"{indent}v{n} = {_expression(n, nodes[n])}" for n in numbers]

    def listed(numbers: list[int]) -> str:
        return "".join(f"v{number}, " for number in numbers)

    states = "".join(f"state{k}, " for k in range(len(program.starts)))
    source = [
        "def run(times):",
        " k, time = 0, times[0]",
        *statements([*once, *startup], " "),
        f" ({states}) = ({listed(program.starts)})",
        " for k, time in enumerate(times):",
        *statements(loop, "  "),
        f"  yield stack(({listed(saved)})).reshape(-1, count)",
        f"  ({states}) = ({listed(program.updates)})",
    ]
    exec(compile("\n".join(source), "<lanes>", "exec"), names)
    return names.pop("run")(grid.times)


def _expression(number: int, node: Node) -> str:
    arguments = ", ".join(f"v{argument}" for argument in node.arguments)
    forms = {
        "state": f"state{node.payload}",
        "time": "full(count, time)",
        "series": f"given{number}[k]",
        "lookup": f"given{number}({arguments})",
    }
    otherwise = f"{node.operation}({arguments})" if arguments else f"given{number}"
    return forms.get(node.operation, otherwise)


def _parameter(cell: Cell, lane: Settings, structure: Structure) -> float:
    name, at = cell
    own: Any = structure.variables[name].value
    return (lane.starts[name] if own is None else lane.constants.get(name, own)).flat[at]


class _Lookup:
    """One row of a table in every lane. A lane keeps its segment until it leaves it."""

    def __init__(self, tables: Sequence[Points], row: int) -> None:
        distinct = {points: place for place, points in enumerate(dict.fromkeys(tables))}
        width = max(points.x.size for points in distinct) + 1
        # Of each segment: where it begins and ends, its first y and its slope.
        segments = np.full((4, width - 1, len(distinct)), np.inf)
        for points, place in distinct.items():
            x, y = points.x, points.y.reshape(-1, points.x.size)[row]
            slopes = np.append(np.diff(y) / np.diff(x), 0)
            segments[:, : x.size, place] = x, np.append(x[1:], np.inf), y, slopes
        self._variants = np.array([distinct[points] for points in tables])
        self._segments, self._begins = segments, segments[0][:, self._variants]
        self._first = self._begins[0]
        self._last = np.array([points.x[-1] for points in distinct])[self._variants]
        self._begin, self._end, self._y, self._slope = segments[:, 0, self._variants]

    def __call__(self, x: Array) -> Array:
        x = np.minimum(np.maximum(x, self._first), self._last)
        if np.count_nonzero(left := (x < self._begin) | (x >= self._end)):
            moved = np.flatnonzero(left)
            places = (x[moved] >= self._begins[:, moved]).sum(axis=0) - 1
            found = self._segments[:, places, self._variants[moved]]
            self._begin[moved], self._end[moved], self._y[moved], self._slope[moved] = found
        return self._slope * (x - self._begin) + self._y
