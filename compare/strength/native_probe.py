"""Looking inside a native twin: its recorded equations are evaluated on a run's whole curves."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from sdtwin.common.settings import Settings
from sdtwin.common.structure import Array
from sdtwin.compare.strength.lanes import ON_ARRAYS
from sdtwin.compare.strength.reach import Branch, Steps, Uses, as_mask, as_steps
from sdtwin.compare.strength.sites import Site, sites_of
from sdtwin.native.engine.definition import Role
from sdtwin.native.engine.twin import NativeTwin

_FORKS = ("where", "minimum", "maximum")


class NativeProbe:
    def __init__(self, twin: NativeTwin) -> None:
        self._twin, self._nodes = twin, twin.recording.graph.nodes
        self.inline_tables: dict[str, Array] = {}
        self.branches: list[Branch] = []
        self._sides: dict[tuple[str, Role, int], list[Branch]] = {}
        for site in sites_of(twin.recording):
            if site.operation in _FORKS:
                sides = [Branch(site.variable, text, len(self.branches)) for text in _words(site)]
                self.branches += sides
                self._sides |= {(site.variable, site.role, node): sides for node in site.nodes}
        self._behind = {
            (name, role): twin.recording.graph.behind(roots)
            for name, formulas in twin.recording.formulas.items()
            for role, roots in formulas.items()
        }

    def uses(self, settings: Settings, values: Mapping[str, Array]) -> dict[str, Uses]:
        found = {name: Uses() for name in settings.kept - settings.series.keys()}
        curves = NodeCurves(self._twin, settings, values)
        with np.errstate(all="ignore"):
            for name, role in self._behind:
                if name in found:
                    self._follow(name, role, curves, found[name])
        return found

    def _follow(self, name: str, role: Role, curves: "NodeCurves", uses: Uses) -> None:
        """From a formula's results back to its inputs, through the branches that are taken."""
        steps = 1 if role in ("start", "startup") else (1 << curves.count) - 1
        used: dict[int, Steps] = defaultdict(int)
        used |= dict.fromkeys(self._twin.recording.formulas[name][role], steps)
        for number in reversed(self._behind[name, role]):
            if not (steps := used[number]):
                continue
            operation, arguments, payload = self._nodes[number]
            shares = [steps] * len(arguments)
            if operation in _FORKS:
                first, second = (steps & side for side in curves.sides(number))
                uses.branches += zip(self._sides[name, role, number], (first, second), strict=True)
                # In a tie both operands of a minimum count, and neither is a branch taken.
                ties = [steps & ~second, steps & ~first]
                shares = [steps, first, second] if operation == "where" else ties
            elif operation == "input":
                uses.inputs.append((payload.variable, steps))
            elif operation == "lookup":
                x = np.where(as_mask(steps, curves.count), curves[arguments[0]], np.nan)
                uses.readings.append((payload.variable, x))
            for argument, share in zip(arguments, shares, strict=True):
                used[argument] |= share


def _words(site: Site) -> list[str]:
    if site.operation == "where":
        return [f"{site.operands[0]} is {truth}" for truth in ("true", "false")]
    return [f"{site.text} takes its {side} argument" for side in ("first", "second")]


class NodeCurves:
    """The value of a recorded node at every step, computed when it is first asked for."""

    def __init__(self, twin: NativeTwin, settings: Settings, values: Mapping[str, Array]) -> None:
        self._graph, self._settings, self._values = twin.recording.graph, settings, values
        self._tables, self._constants = twin.tables(settings), twin.constants(settings)
        self._known: dict[int, Any] = {}
        self.count = settings.time.steps + 1

    def __getitem__(self, number: int) -> Any:
        if number not in self._known:
            for each in self._graph.behind([number]):
                if each not in self._known:
                    self._known[each] = self._compute(each)
        return self._known[number]

    def sides(self, number: int) -> tuple[Steps, Steps]:
        """When each of a fork's two branches is taken."""
        operation, (first, second, *_), _ = self._graph.nodes[number]
        if operation == "where":
            masks = self[first], np.logical_not(self[first])
        else:
            less, greater = self[first] < self[second], self[first] > self[second]
            masks = (less, greater) if operation == "minimum" else (greater, less)
        taken, other = (as_steps(np.full(self.count, mask)) for mask in masks)
        return taken, other

    def _compute(self, number: int) -> Any:
        operation, arguments, payload = self._graph.nodes[number]
        operands = [self._known[argument] for argument in arguments]
        match operation:
            case "number" | "truth":
                return payload
            case "time":
                return self._settings.time.times
            case "time_step":
                return self._settings.time.step
            case "lookup":
                points = self._tables[payload.variable]
                row = points.y.reshape(-1, points.x.size)[payload.position]
                return np.interp(operands[0], points.x, row)
            case "input":
                name, position = payload
                if name in self._constants and name not in self._settings.series:
                    return self._constants[name].flat[position]
                return self._values[name].reshape(self.count, -1)[:, position]
        return ON_ARRAYS[operation](*operands)
