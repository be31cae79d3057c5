"""Opening the two sides, and choosing what each model is to run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import xarray as xr

from sdtwin.common.files import StrPath
from sdtwin.common.names import split_cell
from sdtwin.common.scenario import Scenario
from sdtwin.common.structure import Structure
from sdtwin.common.twin import Twin
from sdtwin.compare.catalog import Project, open_project
from sdtwin.compare.recognising import find_scenario
from sdtwin.compare.results.columns import Results
from sdtwin.compare.results.reading import is_results_file, read_results, results_of
from sdtwin.compare.results.repeating import recorded_scenario
from sdtwin.compare.results.storing import open_run
from sdtwin.compare.sides.aliases import Aliases

Source = StrPath | xr.Dataset


@dataclass(frozen=True, eq=False)
class ModelSide:
    label: str
    project: Project
    twin: Twin


@dataclass(frozen=True, eq=False)
class FileSide:
    label: str
    results: Results


Side = ModelSide | FileSide


@dataclass(frozen=True)
class Request:
    """What the user asks the models to run."""

    scenario: StrPath | None = None
    overrides: Mapping[str, Any] | None = None
    dt: float | None = None
    until: float | None = None


def open_sides(
    a: Source, b: Source, *, engine: str | None, encoding: str | None, decimal: str | None
) -> tuple[Side, Side]:
    """Both sides, each with a label that tells it from the other."""
    first, second = (
        _open(source, label, engine, encoding, decimal)
        for source, label in zip((a, b), _labels(a, b), strict=True)
    )
    if isinstance(first, ModelSide) and isinstance(second, ModelSide):
        project = first.project
        if project == second.project and len(project.engines) == 2 and engine is None:
            # A model against itself can only mean one twin against the other.
            first, second = (
                ModelSide(name, project, project.twin(name)) for name in project.engines
            )
    return first, second


def scenario_for(side: ModelSide, partner: Side, request: Request, aliases: Aliases) -> Scenario:
    """A bare model runs what its partner runs, so that an edited copy meets its original."""
    project = side.project
    if project.file is None and isinstance(partner, ModelSide):
        project = partner.project
    if request.scenario and is_results_file(request.scenario):
        scenario = recorded_scenario(open_run(request.scenario).attrs, request.scenario)
    else:
        scenario = find_scenario(project, request.scenario)
    scenario = scenario.overridden(request.overrides, dt=request.dt, until=request.until)
    structure = side.twin.structure
    changes = (replace(c, key=_own_name(c.key, structure, aliases)) for c in scenario.changes)
    return replace(scenario, changes=tuple(changes))


def _open(
    source: Source, label: str, engine: str | None, encoding: str | None, decimal: str | None
) -> Side:
    if isinstance(source, xr.Dataset):
        return FileSide(label, results_of(source))
    if is_results_file(source):
        return FileSide(label, read_results(source, encoding=encoding, decimal=decimal))
    project = open_project(source)
    return ModelSide(label, project, project.twin(engine if len(project.engines) > 1 else None))


def _labels(a: Source, b: Source) -> tuple[str, str]:
    if isinstance(a, xr.Dataset) and isinstance(b, xr.Dataset):
        return "the first run", "the second run"
    whole = ["the run" if isinstance(side, xr.Dataset) else str(side) for side in (a, b)]
    for parts in (1, 2):
        first, second = (str(Path(*Path(text).parts[-parts:])) for text in whole)
        if first != second:
            return first, second
    return (whole[0], whole[1]) if whole[0] != whole[1] else (f"{first} (A)", f"{first} (B)")


def _own_name(key: str, structure: Structure, aliases: Aliases) -> str:
    if structure.lookup(split_cell(key)[0]):
        return key
    return next((name for name in aliases.options(key) if structure.lookup(name)), key)
