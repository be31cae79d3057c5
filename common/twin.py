"""The interface of both engines, and the one way from a twin and a scenario to a run."""

from collections.abc import Mapping
from typing import Protocol

import xarray as xr

from sdtwin.common.runs import build_run, require_finite
from sdtwin.common.scenario import Scenario
from sdtwin.common.settings import Settings, resolve
from sdtwin.common.structure import Array, Structure


class Twin(Protocol):
    """One writing of a model, ready to run. No run leaves a trace on the next."""

    @property
    def structure(self) -> Structure: ...

    def simulate(self, settings: Settings) -> Mapping[str, Array]:
        """Every kept variable but the tables, on its own dimensions.

        Time comes first, except on constants that no series replaces. Arithmetic that fails
        gives NaN or an infinity, not an exception.
        """
        ...


def run_twin(twin: Twin, scenario: Scenario, *, check_finite: bool = True) -> xr.Dataset:
    """Run a scenario. With `check_finite`, a NaN or infinity raises a RunError."""
    settings = resolve(scenario, twin.structure)
    values = twin.simulate(settings)
    run = build_run(twin.structure, scenario, settings.time.times, values)
    if check_finite:
        require_finite(run, twin.structure)
    return run
