"""Joining sectors into a model."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence

from sdtwin.common.errors import InputError
from sdtwin.common.names import unknown
from sdtwin.common.structure import TimeGrid
from sdtwin.native.engine.definition import Definition
from sdtwin.native.engine.sector import Sector, definitions_of


class Model:
    """Sectors, the labels of their dimensions (`coords`), and the time that they run over."""

    def __init__(
        self,
        name: str,
        sectors: Iterable[Sector],
        *,
        start: float,
        stop: float,
        step: float,
        time_units: str = "year",
        coords: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.name = name
        self._time = TimeGrid(float(start), float(stop), float(step))
        self._time_units = time_units
        self._coords = {dim: tuple(map(str, labels)) for dim, labels in (coords or {}).items()}
        self._definitions = _join(sectors)

    def revised(
        self, name: str, sectors: Iterable[Sector], *, without: Iterable[str] = ()
    ) -> Model:
        """A copy in which `sectors` add or replace variables, and those in `without` are gone."""
        revision = copy.copy(self)
        revision.name = name
        revision._definitions = dict(self._definitions)
        for dropped in without:
            if revision._definitions.pop(dropped, None) is None:
                raise InputError(unknown(f"variable of {self.name}:", dropped, self._definitions))
        revision._definitions |= _join(sectors)
        return revision


def parts_of(
    model: Model,
) -> tuple[dict[str, Definition], dict[str, tuple[str, ...]], TimeGrid, str]:
    """For the engine: a model's definitions, labels, time and time units."""
    return model._definitions, model._coords, model._time, model._time_units


def _join(sectors: Iterable[Sector]) -> dict[str, Definition]:
    definitions: dict[str, Definition] = {}
    for sector in sectors:
        for definition in definitions_of(sector):
            if first := definitions.get(definition.name):
                raise definition.error(f"is defined twice; also in sector {first.sector}")
            definitions[definition.name] = definition
    return definitions


def with_definitions(model: Model, definitions: dict[str, Definition]) -> Model:
    """For the tools: a copy of `model` that has `definitions` in place of its own."""
    revision = copy.copy(model)
    revision._definitions = definitions
    return revision
