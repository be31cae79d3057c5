"""Running a program as generated Python: plain floats, with xarray out of the time loop."""

import math
import struct
from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sdtwin.common.structure import Array, Points, TimeGrid
from sdtwin.native.engine.graph import EXPRESSIONS, FUNCTIONS, Cell, Node
from sdtwin.native.engine.program import Program


def _on_floats(function: np.ufunc) -> Callable[[float], float]:
    return lambda x: float(function(x))


# NumPy's functions, so that a recorded equation rounds as the same equation does on data.
_QUICK: dict[str, Any] = {
    **{name: _on_floats(getattr(np, name)) for name in FUNCTIONS},
    "power": math.pow,
    "real": float,
}
# Python raises where IEEE arithmetic gives NaN or an infinity, even in a branch that is not taken.
_FORGIVING: dict[str, Any] = {
    **{name: getattr(np, name) for name in (*FUNCTIONS, "power")},
    "real": np.float64,
}


class Stepper:
    """A compiled program that saves the `saved` nodes at every step."""

    def __init__(self, program: Program, saved: list[int]) -> None:
        self._program, self._saved = program, saved
        self._supplied: dict[str, dict[Cell, int]] = {"parameter": {}, "series": {}, "lookup": {}}
        self._code = compile(self._source(), "<step function>", "exec")

    def run(
        self,
        time: TimeGrid,
        parameters: Mapping[str, Array],
        tables: Mapping[str, Points],
        series: Mapping[str, Array],
    ) -> Array:
        """The saved values, a row for each time."""

        def attempt(functions: dict[str, Any]) -> bytearray:
            real = functions["real"]
            namespace = {**functions, "nan": math.nan, "inf": math.inf}
            exec(self._code, namespace)
            return namespace["run"](
                list(map(real, time.times.tolist())),
                real(time.step),
                [real(parameters[name].flat[at]) for name, at in self._supplied["parameter"]],
                [_interpolator(tables[name], at, real) for name, at in self._supplied["lookup"]],
                [
                    list(map(real, series[name].reshape(time.steps + 1, -1)[:, at]))
                    for name, at in self._supplied["series"]
                ],
                struct.Struct(f"{len(self._saved)}d").pack,
            )

        with np.errstate(all="ignore"):
            try:
                rows = attempt(_QUICK)
            except (ArithmeticError, ValueError):
                rows = attempt(_FORGIVING)
        return np.frombuffer(rows).reshape(time.steps + 1, len(self._saved))

    def _source(self) -> str:
        program = self._program
        once, startup, loop = program.sections(self._saved)
        states = "".join(f"state{k}, " for k in range(len(program.starts)))

        def statements(numbers: list[int], indent: int) -> list[str]:
            nodes = program.graph.nodes
            return [f"{' ' * indent}v{n} = {self._expression(nodes[n])}" for n in numbers]

        def listed(numbers: list[int]) -> str:
            return "".join(f"v{number}, " for number in numbers)

        body = [
            *statements(once, 1),
            *statements(startup, 1),
            f" ({states}) = ({listed(program.starts)})",
            " rows = bytearray()",
            " for k, time in enumerate(times):",
            *statements(loop, 2),
            f"  rows += pack({listed(self._saved)})",
            f"  ({states}) = ({listed(program.updates)})",
            " return rows",
        ]
        tables = "".join(f"table{k}, " for k in self._supplied["lookup"].values())
        head = "def run(times, time_step, parameters, tables, series, pack):"
        return "\n".join([head, f" ({tables}) = tables", " k, time = 0, times[0]", *body])

    def _expression(self, node: Node) -> str:
        arguments = [f"v{number}" for number in node.arguments]
        if node.operation in self._supplied:
            slots = self._supplied[node.operation]
            slot = slots.setdefault(node.payload, len(slots))
            forms = {
                "parameter": "parameters[{}]",
                "series": "series[{}][k]",
                "lookup": "table{}({})",
            }
            return forms[node.operation].format(slot, *arguments)
        match node.operation:
            case "number":
                return f"real({node.payload!r})"
            case "truth":
                return repr(node.payload)
            case "state":
                return f"state{node.payload}"
            case "time" | "time_step":
                return node.operation
        return EXPRESSIONS[node.operation].format(*arguments)


def _interpolator(points: Points, row: int, real: Any) -> Callable[[float], float]:
    xs = points.x.tolist()
    ys = list(map(real, points.y.reshape(-1, len(xs))[row].tolist()))
    slopes = [(ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]) for i in range(len(xs) - 1)]
    first, last = xs[0], xs[-1]

    def look_up(x: float) -> float:
        if first < x < last:
            i = bisect_right(xs, x) - 1
            return slopes[i] * (x - xs[i]) + ys[i]
        return ys[0] if x <= first else ys[-1] if x >= last else x

    return look_up
