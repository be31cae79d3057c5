"""Running the members of an ensemble: one scenario, many values of a few parameters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdtwin.common.parallel import Pool
from sdtwin.common.scenario import Scenario
from sdtwin.common.structure import Array
from sdtwin.compare.catalog import Project
from sdtwin.ensemble.parameters import Parameter, Variation


@dataclass(frozen=True, eq=False)
class Members:
    """`values[name]` is on (member, time, *dims). `finite` is false for a member in which any
    variable, saved or not, is ever NaN or infinite; its values are left as they came out."""

    values: dict[str, Array]
    finite: NDArray[np.bool_]


class MemberRunner:
    """Built once, then `run` is cheap. `saved` holds names or symbols of whole variables."""

    def __init__(
        self,
        project: Project,
        scenario: Scenario,
        parameters: Sequence[Parameter],
        saved: Iterable[str],
        *,
        engine: str | None = None,
        every: float | None = None,
        fast: bool = True,
    ) -> None:
        self.parameters = tuple(parameters)
        self._twin = project.twin(engine)
        self.structure = self._twin.structure
        self._variation = Variation(self._twin, scenario, parameters)
        self.saved = tuple(dict.fromkeys(self.structure.find(k).variable.name for k in saved))
        self.times = self._variation.settings.time.times
        self.advice = ""

    def run(self, matrix: ArrayLike, pool: Pool | None = None) -> Members:
        runs = [self._twin.simulate(self._variation.member(row)) for row in np.asarray(matrix)]
        values = {}
        for name in self.saved:
            shape = (self.times.size, *self.structure.shape(self.structure.variables[name]))
            values[name] = np.array([np.broadcast_to(run[name], shape) for run in runs])
        finite = [all(np.isfinite(v).all() for v in run.values()) for run in runs]
        return Members(values, np.array(finite))
