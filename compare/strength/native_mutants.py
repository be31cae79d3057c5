"""Faults in a native twin's equations. One program holds many, each behind its own switch."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sdtwin.common.settings import Settings
from sdtwin.common.structure import Array
from sdtwin.compare.strength.faults import Fault, Kind, Mutant, is_unit, moved, nudge
from sdtwin.compare.strength.lanes import step_lanes
from sdtwin.compare.strength.sites import SIGNS, Site, sites_of
from sdtwin.native.engine.definition import Role
from sdtwin.native.engine.graph import FUNCTIONS, Graph, Node
from sdtwin.native.engine.program import Wiring, link
from sdtwin.native.engine.recording import Recording
from sdtwin.native.engine.twin import NativeTwin

_OPPOSITES = {
    **{"add": "subtract", "multiply": "divide", "minimum": "maximum"},
    **{"logical_and": "logical_or", "equal": "not_equal"},
}
_OPPOSITES |= {second: first for first, second in _OPPOSITES.items()}
_BOUNDARIES = {"less": "less_equal", "greater": "greater_equal"}
_BOUNDARIES |= {second: first for first, second in _BOUNDARIES.items()}
_ROLES: dict[Role, str] = {
    "main": "its equation",
    "time": "its delay time",
    "start": "its start value",
    "startup": "its value during start-up",
}
_MOST_LANES = 1500
_MOST_VALUES = 20_000_000

# Builds what stands in place of a node, whose arguments are already in the graph.
_Rewrite = Callable[[Graph, Node], int]


class _Edit(NamedTuple):
    role: Role
    nodes: tuple[int, ...]  # none for the formula's results
    rewrite: _Rewrite


class NativeMutator:
    def __init__(self, twin: NativeTwin) -> None:
        self._twin, self._recording = twin, twin.recording

    def faults(self, seed: int) -> list[Fault]:
        found, nodes = [], self._recording.graph.nodes
        for name, formulas in self._recording.formulas.items():
            for role, roots in formulas.items():
                if any(nodes[root].operation != "number" for root in roots):
                    by = nudge(seed, name, role)
                    edit = _Edit(role, (), _scaled(by))
                    found.append(Fault(name, "factor", f"{_ROLES[role]} * {1 + by:g}", edit=edit))
        for site in sites_of(self._recording):
            for kind, text, rewrite in self._rewrites(site, seed):
                text += "" if site.role == "main" else f", in {_ROLES[site.role]}"
                edit = _Edit(site.role, site.nodes, rewrite)
                found.append(Fault(site.variable, kind, text, edit=edit))
        return found

    def batch_size(self, settings: Settings, names: Sequence[str]) -> int:
        cells = sum(math.prod(self._recording.shape(name)) for name in names)
        return max(1, min(_MOST_LANES, _MOST_VALUES // max(1, cells * (settings.time.steps + 1))))

    def run(self, mutants: Sequence[Mutant], names: Sequence[str]) -> list[dict[str, Array]]:
        shapes = {name: self._recording.shape(name) for name in names}
        sizes = [math.prod(shape) for shape in shapes.values()]
        saved = np.empty((mutants[0][1].time.steps + 1, sum(sizes), len(mutants)))
        with np.errstate(all="ignore"):
            for step, values in enumerate(self._steps(mutants, names)):
                saved[step] = values
        blocks = np.split(saved, np.cumsum(sizes), axis=1)
        arrays = {
            name: block.reshape(len(saved), *shape, len(mutants))
            for (name, shape), block in zip(shapes.items(), blocks, strict=False)
        }
        return [
            {name: array[..., lane] for name, array in arrays.items()}
            for lane in range(len(mutants))
        ]

    def may_differ(self, mutants: Sequence[Mutant], originals: Sequence[Settings]) -> list[bool]:
        distinct = {id(settings): settings for settings in originals}
        places = {key: len(mutants) + place for place, key in enumerate(distinct)}
        partners = np.array([places[id(settings)] for settings in originals])
        lanes = [*mutants, *((None, settings) for settings in distinct.values())]
        differs = np.zeros(len(mutants), dtype=bool)
        with np.errstate(all="ignore"):
            for values in self._steps(lanes, None):
                differs |= (values[:, : len(mutants)] != values.take(partners, 1)).any(axis=0)
        return differs.tolist()

    def _steps(self, mutants: Sequence[Mutant], names: Sequence[str] | None) -> Iterator[Array]:
        faults = list(dict.fromkeys(fault for fault, _ in mutants if fault and fault.edit))
        lanes = [settings for _, settings in mutants]
        program = link(_with_switches(self._recording, faults), Wiring.of(lanes[0]))
        numbers = {fault: number for number, fault in enumerate(faults)}
        planted = np.array([numbers.get(fault, -1) if fault else -1 for fault, _ in mutants])
        switches = {number: planted == number for number in range(len(faults))}
        outputs = program.outputs
        saved = [node for name in (outputs if names is None else names) for node in outputs[name]]
        return step_lanes(program, self._twin.structure, lanes, switches, saved)

    def _rewrites(self, site: Site, seed: int) -> Iterator[tuple[Kind, str, _Rewrite]]:
        nodes, operation = self._recording.graph.nodes, site.operation
        node, by = nodes[site.nodes[0]], nudge(seed, site.variable, site.role, site.text)
        if operation == "number":
            value = moved(node.payload, by)
            yield "factor", f"{value:g} for {site.text}", lambda graph, _: graph.number(value)
        elif operation == "negative":
            yield "operator", f"no minus before {site.operands[0]}", lambda _, own: own.arguments[0]
        elif operation == "where":
            for place, truth in ((1, "true"), (2, "false")):
                if nodes[node.arguments[place]].operation != "number":
                    text = f"* {1 + by:g} where {site.operands[0]} is {truth}"
                    yield "factor", text, _operand_scaled(place, by)
        elif operation in ("lookup", "power", *FUNCTIONS):
            place = len(node.arguments) - 1
            text = f"{site.operands[place]} * {1 + by:g} in {site.text}"
            yield "factor", text, _operand_scaled(place, by)
        elif other := _BOUNDARIES.get(operation):
            text = f"{SIGNS[other]} for {SIGNS[operation]} in {site.text}"
            yield "comparison", text, _as(other)
        elif (other := _OPPOSITES.get(operation)) and not self._converts_units(node):
            text = f"{SIGNS.get(other, other)} for {SIGNS.get(operation, operation)} in {site.text}"
            yield "operator", text, _as(other)

    def _converts_units(self, node: Node) -> bool:
        last = self._recording.graph.nodes[node.arguments[-1]]
        if node.operation not in ("multiply", "divide") or last.operation != "input":
            return False
        return is_unit(self._twin.structure.variables[last.payload.variable])


def _added(graph: Graph, node: Node) -> int:
    return graph.add(node.operation, *node.arguments, payload=node.payload)


def _as(operation: str) -> _Rewrite:
    return lambda graph, node: graph.add(operation, *node.arguments)


def _scaled(by: float) -> _Rewrite:
    return lambda graph, node: graph.add("multiply", _added(graph, node), graph.number(1 + by))


def _operand_scaled(place: int, by: float) -> _Rewrite:
    def rewrite(graph: Graph, node: Node) -> int:
        arguments = list(node.arguments)
        arguments[place] = graph.add("multiply", arguments[place], graph.number(1 + by))
        return _added(graph, node._replace(arguments=tuple(arguments)))

    return rewrite


def _with_switches(recording: Recording, faults: Sequence[Fault]) -> Recording:
    """Formulas share their equal nodes, so each is copied by itself to keep its faults its own."""
    edits: dict[tuple[str, Role, int | None], list[tuple[int, _Rewrite]]] = defaultdict(list)
    for switch, fault in enumerate(faults):
        for number in fault.edit.nodes or (None,):
            edits[fault.variable, fault.edit.role, number].append((switch, fault.edit.rewrite))
    graph = Graph()

    def switched(node: Node, place: tuple[str, Role, int | None]) -> int:
        result = _added(graph, node)
        for switch, rewrite in edits.get(place, ()):
            condition = graph.add("switch", payload=switch)
            result = graph.add("where", condition, rewrite(graph, node), result)
        return result

    def copied(name: str, role: Role, roots: list[int]) -> list[int]:
        copies: dict[int, int] = {}
        for number in recording.graph.behind(roots):
            node = recording.graph.nodes[number]
            node = node._replace(arguments=tuple(copies[each] for each in node.arguments))
            copies[number] = switched(node, (name, role, number))
        return [switched(graph.nodes[copies[root]], (name, role, None)) for root in roots]

    edited = copy.copy(recording)
    edited.graph = graph
    edited.formulas = {
        name: {role: copied(name, role, roots) for role, roots in formulas.items()}
        for name, formulas in recording.formulas.items()
    }
    return edited
