"""One twin's run, set against a record of the other side's."""

from collections.abc import Mapping
from dataclasses import dataclass

import xarray as xr

from sdtwin.common.scenario import Scenario
from sdtwin.common.settings import Settings, resolve
from sdtwin.common.structure import Array, Points
from sdtwin.common.twin import Twin
from sdtwin.compare.agreement import Agreement
from sdtwin.compare.diagnosis.record import FULL_PRECISION, Record, measure, over_time
from sdtwin.compare.diagnosis.replay import Replay
from sdtwin.compare.results.precision import Precision


@dataclass(frozen=True, eq=False)
class Case:
    """A twin's run and a record of the other side's. `sides` name the two, ours first."""

    twin: Twin
    scenario: Scenario
    settings: Settings
    own: Mapping[str, Array]
    record: Record
    sides: tuple[str, str]

    @classmethod
    def of_runs(
        cls,
        twin: Twin,
        scenario: Scenario,
        own_run: xr.Dataset,
        other_run: xr.Dataset,
        precision: Precision,
        sides: tuple[str, str],
    ) -> "Case":
        structure = twin.structure
        own = Record.of_run(own_run, structure, FULL_PRECISION).values
        record = Record.of_run(other_run, structure, precision)
        case = cls(twin, scenario, resolve(scenario, structure), own, record, sides)
        tables = (name for name, v in structure.variables.items() if v.kind == "table")
        whole = case.settings.kept <= {*own, *tables}
        every_step = own_run.sizes["time"] == case.settings.time.steps + 1
        return case if whole and every_step else case.under(scenario)

    @classmethod
    def running(
        cls, twin: Twin, scenario: Scenario, record: Record, sides: tuple[str, str]
    ) -> "Case":
        settings = resolve(scenario, twin.structure)
        own = over_time(twin.simulate(settings), twin.structure, settings.time.steps + 1)
        return cls(twin, scenario, settings, own, record, sides)

    def under(self, scenario: Scenario) -> "Case":
        """The same record against our run of another scenario."""
        return self.running(self.twin, scenario, self.record, self.sides)

    def agreement(self, tolerance: float) -> Agreement:
        structure, grid = self.twin.structure, self.settings.time
        return measure(structure, grid, self.own, self.record, tolerance, self.sides)

    def replay(self) -> Replay:
        return Replay(self.twin, self.settings, self.own, self.record)

    def points(self, name: str) -> Points | None:
        return self.settings.tables.get(name, self.twin.structure.variables[name].points)
