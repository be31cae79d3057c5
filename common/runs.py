"""A run: the labelled Dataset that either engine's numbers become."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version

import numpy as np
import xarray as xr

from sdtwin.common.cf_units import cf_units
from sdtwin.common.errors import RunError
from sdtwin.common.names import cell_name
from sdtwin.common.scenario import Scenario
from sdtwin.common.structure import STATEFUL, Array, Structure, Variable

FORMAT = 1


@cache
def versions() -> dict[str, str]:
    """The releases whose code can affect a number."""
    return {package: version(package) for package in ("sdtwin", "pysd", "xarray", "numpy")}


def build_run(
    structure: Structure, scenario: Scenario, times: Array, values: Mapping[str, Array]
) -> xr.Dataset:
    """Label an engine's arrays, and record what is needed to repeat the run."""
    variables = {}
    for name, variable in structure.variables.items():
        if name in values:
            timed = values[name].ndim > len(variable.dims)
            dims = ("time", *variable.dims) if timed else variable.dims
            variables[name] = xr.Variable(dims, values[name], variable_attributes(variable))
    used = dict.fromkeys(dim for name in variables for dim in structure.variables[name].dims)
    coords = {
        "time": ("time", times, {"long_name": "time", **units_attributes(structure.time_units)}),
        **{dim: (dim, list(structure.coords[dim]), {"long_name": dim}) for dim in used},
    }
    return xr.Dataset(variables, coords, run_attributes(structure, scenario))


def units_attributes(units: str) -> dict[str, str]:
    """`units` as CF spells them, for other programs, and as the model does, for people."""
    return {"units": cf_units(units), "model_units": units}


def variable_attributes(variable: Variable) -> dict[str, str]:
    attributes = {"long_name": variable.long_name, **units_attributes(variable.units)}
    if variable.symbol:
        attributes["symbol"] = variable.symbol
    return attributes


def run_attributes(structure: Structure, scenario: Scenario) -> dict[str, str | int]:
    overrides = {c.key: c.value for c in scenario.changes if c.section == "overrides"}
    return {
        "Conventions": "CF-1.11",
        "title": f"{structure.name}, {scenario.name}",
        "history": "Simulated by sdtwin",  # no clock time: equal runs give equal files
        "sdtwin_format": FORMAT,
        "model": structure.name,
        "model_hash": structure.fingerprint,
        "engine": structure.engine,
        "scenario": scenario.name,
        "overrides": json.dumps(overrides),
        "scenario_definition": scenario.to_json(),
        "versions": json.dumps(versions()),
    }


def first_non_finite(
    run: xr.Dataset, structure: Structure
) -> tuple[Variable, tuple[int, ...], int] | None:
    """The variable, cell and step at which a run turns non-finite, if it does."""
    first_bad_step = {}
    for name in run.data_vars:
        variable = run.variables[name]
        if not (finite := np.isfinite(variable.data)).all():
            timed = "time" in variable.dims
            first_bad_step[str(name)] = int(np.argwhere(~finite)[0][0]) if timed else 0
    if not first_bad_step:
        return None
    step = min(first_bad_step.values())
    suspects = [structure.variables[name] for name, at in first_bad_step.items() if at == step]
    names = {variable.name for variable in suspects}

    def bad_inputs(variable: Variable) -> int:
        now = () if variable.kind in STATEFUL else variable.inputs
        return len(names.intersection(now + (variable.start_inputs if step == 0 else ())))

    origin = min(suspects, key=bad_inputs)
    values = run[origin.name].isel(time=step, missing_dims="ignore")
    return origin, tuple(np.argwhere(~np.isfinite(values.data))[0]), step


def require_finite(run: xr.Dataset, structure: Structure) -> None:
    """Raise a RunError that says where and when the run first turns non-finite."""
    if (found := first_non_finite(run, structure)) is None:
        return
    origin, cell, step = found
    values = run[origin.name].isel(time=step, missing_dims="ignore")
    labels = structure.labels(origin, cell)
    raise RunError(
        f"{structure.name}, {run.attrs['scenario']}, on {structure.engine}: "
        f"{cell_name(origin.name, labels)} turns non-finite ({values.data[cell]}) "
        f"at time {run['time'].data[step]:.10g} ({origin.file}:{origin.line})"
    )
