"""A native model made ready to run."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from sdtwin.common.settings import Settings
from sdtwin.common.structure import STATEFUL, Array, Points, Structure, TimeGrid, Variable
from sdtwin.native.engine.definition import Definition, Role
from sdtwin.native.engine.model import Model, parts_of
from sdtwin.native.engine.program import Program, Wiring, link
from sdtwin.native.engine.recording import Recording
from sdtwin.native.engine.stepping import Stepper


class NativeTwin:
    """Records the model once; each wiring of it is then compiled once."""

    def __init__(self, model: Model, name: str | None = None) -> None:
        definitions, coords, time, time_units = parts_of(model)
        self.model = model
        self.recording = Recording(definitions, coords)
        variables = {key: self._describe(definition) for key, definition in definitions.items()}
        fingerprint = self._fingerprint(variables, time)
        self.structure = Structure(
            name or model.name, "native", variables, coords, time, time_units, fingerprint
        )
        self._compile = lru_cache(maxsize=32)(self._compile_wiring)

    def simulate(self, settings: Settings) -> dict[str, Array]:
        program, stepper = self._compile(Wiring.of(settings))
        constants = self.constants(settings)
        parameters = constants | settings.starts
        rows = stepper.run(settings.time, parameters, self.tables(settings), settings.series)
        values = {name: value.copy() for name, value in constants.items() if name in settings.kept}
        columns, first = np.ascontiguousarray(rows.T), 0
        for name, cells in program.outputs.items():
            block = columns[first : first + len(cells)]
            values[name] = block.T.reshape(len(rows), *self.recording.shape(name))
            first += len(cells)
        return values

    def constants(self, settings: Settings) -> dict[str, Array]:
        """Every constant's value under `settings`."""
        variables = self.structure.variables.values()
        return {v.name: v.value for v in variables if v.value is not None} | settings.constants

    def tables(self, settings: Settings) -> dict[str, Points]:
        """Every table's points under `settings`."""
        variables = self.structure.variables.values()
        return {v.name: v.points for v in variables if v.points is not None} | settings.tables

    def _compile_wiring(self, wiring: Wiring) -> tuple[Program, Stepper]:
        program = link(self.recording, wiring)
        return program, Stepper(program, [n for cells in program.outputs.values() for n in cells])

    def _describe(self, definition: Definition) -> Variable:
        start_roles: list[Role] = ["startup"]
        if definition.kind in STATEFUL:
            start_roles.append(definition.start_role)
        value = definition.value
        if value is not None:
            value = np.broadcast_to(value, self.recording.shape(definition.name))
        described: dict[str, Any] = {**definition.description, "dims": definition.dims}
        return Variable(
            name=definition.name,
            long_name=definition.name.replace("_", " "),
            kind=definition.kind,
            sector=definition.sector,
            inputs=definition.inputs("main", "time"),
            start_inputs=definition.inputs(*start_roles),
            text=definition.origin.text(),
            file=definition.origin.file,
            line=definition.origin.line,
            value=value,
            points=definition.points,
            **described,
        )

    def _fingerprint(self, variables: Mapping[str, Variable], time: TimeGrid) -> str:
        """Hashes what the equations do, not their text, so it sees a change in any helper too."""
        recording = self.recording
        content: list[object] = [time, recording.coords, recording.graph.nodes, recording.formulas]
        for v in variables.values():
            arrays = (v.value, *((v.points.x, v.points.y) if v.points else ()))
            content.append([array.tolist() for array in arrays if array is not None])
            content.append((v.name, v.kind, v.dims, v.units, v.symbol, v.sector))
            content.append((v.inputs, v.start_inputs, recording.definitions[v.name].order))
        return hashlib.sha256(repr(content).encode()).hexdigest()
