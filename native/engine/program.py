"""Linking recorded equations into one flat step function, for any back end to run."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdtwin.common.settings import Settings
from sdtwin.native.engine.definition import Definition, Role
from sdtwin.native.engine.graph import Cell, Graph
from sdtwin.native.engine.recording import Recording


@dataclass(frozen=True)
class Wiring:
    """The part of a run's settings that changes its program, and not only its numbers."""

    kept: frozenset[str]
    replaced: frozenset[str] = frozenset()  # by series
    started: frozenset[Cell] = frozenset()  # cells of stocks whose start value is a parameter

    @classmethod
    def of(cls, settings: Settings) -> "Wiring":
        started = (
            Cell(name, position)
            for name, values in settings.starts.items()
            for position in np.flatnonzero(~np.isnan(values)).tolist()
        )
        return cls(settings.kept, frozenset(settings.series), frozenset(started))


@dataclass(frozen=True, eq=False)
class Program:
    """State k begins as node `starts[k]`, and after each step becomes node `updates[k]`."""

    graph: Graph
    starts: list[int]
    updates: list[int]
    outputs: dict[str, list[int]]  # the cells of each variable that changes with time

    def sections(self, saved: Iterable[int]) -> tuple[list[int], list[int], list[int]]:
        """The nodes to compute once, for start-up, and at each step, to get the `saved` ones."""
        startup = self.graph.behind(self.starts)
        loop = self.graph.behind([*self.updates, *saved])
        return (
            sorted({*startup, *loop} - self.varying),
            [number for number in startup if number in self.varying],
            [number for number in loop if number in self.varying],
        )

    @cached_property
    def varying(self) -> set[int]:
        """The nodes that can change from step to step."""
        varying: set[int] = set()
        for number, node in enumerate(self.graph.nodes):
            if node.operation in ("state", "time", "series") or varying & {*node.arguments}:
                varying.add(number)
        return varying


def link(recording: Recording, wiring: Wiring) -> Program:
    """The program that runs the kept variables."""
    linker = _Linker(recording, wiring)
    startup = linker.startup_pass()
    now = linker.step_pass()
    starts: list[int] = []
    updates: list[int] = []
    for name, stages in linker.stages.items():
        definition = recording.definitions[name]
        starts += linker.first_state(definition, startup) * len(stages)
        updates += linker.next_state(definition, now)
    outputs = {
        name: [now.values[cell] for cell in recording.cells(name)]
        for name, definition in recording.definitions.items()
        if name in wiring.kept and (definition.formulas or name in wiring.replaced)
    }
    return Program(linker.graph, starts, updates, outputs)


class _Pass:
    """One evaluation of the model: copies formulas, putting `values` in place of their inputs."""

    def __init__(self, recording: Recording, graph: Graph) -> None:
        self.recording, self.graph = recording, graph
        self.values: dict[Cell, int] = {}
        self._copies: dict[int, int] = {}

    def assign(self, name: str, nodes: Iterable[int]) -> None:
        self.values.update(zip(self.recording.cells(name), nodes, strict=True))

    def formula(self, name: str, role: Role) -> list[int]:
        roots = self.recording.formulas[name][role]
        for number in self.recording.graph.behind(roots):
            operation, arguments, payload = self.recording.graph.nodes[number]
            if operation == "input":
                self._copies[number] = self.values[payload]
            elif number not in self._copies:
                copied = (self._copies[argument] for argument in arguments)
                self._copies[number] = self.graph.add(operation, *copied, payload=payload)
        return [self._copies[root] for root in roots]


class _Linker:
    def __init__(self, recording: Recording, wiring: Wiring) -> None:
        self.recording, self.wiring = recording, wiring
        self.graph = Graph()
        self.stages: dict[str, list[list[int]]] = {}
        self._states = 0

    def startup_pass(self) -> _Pass:
        startup = _Pass(self.recording, self.graph)
        for definition in self._computed(self.recording.startup_order, startup):
            if "startup" in definition.formulas:
                startup.assign(definition.name, startup.formula(definition.name, "startup"))
            else:
                startup.assign(definition.name, self._start_value(definition, startup))
        return startup

    def step_pass(self) -> _Pass:
        now = _Pass(self.recording, self.graph)
        for definition in self._computed(self.recording.step_order, now):
            name = definition.name
            if definition.kind == "auxiliary":
                now.assign(name, now.formula(name, "main"))
                continue
            cells = self.recording.cells(name)
            self.stages[name] = [[self._state() for _ in cells] for _ in range(definition.order)]
            last = self.stages[name][-1]
            if definition.kind == "delay":
                last = self._each("divide", last, now.formula(name, "time"))
            now.assign(name, last)
        return now

    def first_state(self, definition: Definition, startup: _Pass) -> list[int]:
        value = self._start_value(definition, startup)
        if definition.kind == "delay":
            return self._each("multiply", value, startup.formula(definition.name, "time"))
        return value

    def next_state(self, definition: Definition, now: _Pass) -> list[int]:
        stages, inflow = self.stages[definition.name], now.formula(definition.name, "main")
        if definition.kind == "previous":
            return inflow
        if definition.kind == "stock":
            return self._euler(stages[0], inflow)
        # A delay's stage is stored as its outflow times the whole delay time.
        time = now.formula(definition.name, "time")
        order = [self.graph.number(definition.order)] * len(time)
        updates = []
        for stage in stages:
            outflow = stage if definition.kind == "smooth" else self._each("divide", stage, time)
            rate = self._each("multiply", self._each("subtract", inflow, outflow), order)
            if definition.kind == "smooth":
                rate = self._each("divide", rate, time)
            updates += self._euler(stage, rate)
            inflow = outflow
        return updates

    def _computed(self, order: Collection[str], evaluation: _Pass) -> list[Definition]:
        """The kept variables that have formulas to compute. The run supplies the rest."""
        computed = []
        for name in (name for name in order if name in self.wiring.kept):
            definition = self.recording.definitions[name]
            if name in self.wiring.replaced or definition.kind == "constant":
                leaf = "series" if name in self.wiring.replaced else "parameter"
                cells = self.recording.cells(name)
                evaluation.assign(name, [self.graph.add(leaf, payload=cell) for cell in cells])
            elif definition.formulas:
                computed.append(definition)
        return computed

    def _start_value(self, definition: Definition, startup: _Pass) -> list[int]:
        nodes = startup.formula(definition.name, definition.start_role)
        return [
            self.graph.add("parameter", payload=cell) if cell in self.wiring.started else node
            for cell, node in zip(self.recording.cells(definition.name), nodes, strict=True)
        ]

    def _euler(self, levels: list[int], rates: list[int]) -> list[int]:
        step = self.graph.add("time_step")
        return self._each("add", levels, [self.graph.add("multiply", step, rate) for rate in rates])

    def _each(self, operation: str, left: list[int], right: list[int]) -> list[int]:
        return [self.graph.add(operation, *pair) for pair in zip(left, right, strict=True)]

    def _state(self) -> int:
        self._states += 1
        return self.graph.add("state", payload=self._states - 1)
