"""Running members of one scenario on a kernel."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sdtwin.common.cache import code_digest
from sdtwin.common.errors import how_to_install
from sdtwin.common.settings import Settings
from sdtwin.common.structure import Array, Points
from sdtwin.native.engine.graph import Cell
from sdtwin.native.engine.program import Program, Wiring, link
from sdtwin.native.engine.twin import NativeTwin
from sdtwin.native.kernel.layout import FAR, LANES, SEGMENT_FIELDS, Layout, lay_out

if TYPE_CHECKING:
    from sdtwin.native.kernel.loading import Kernel

_CACHE_LINE = 64
_REMEDY = how_to_install("numba", "fast")


class Unavailable(Exception):
    """The fast path cannot run here. The message says how to get it."""


@cache
def kernel_code() -> str:
    """A hash of all but the model that decides what a kernel computes."""
    releases = []
    for package in ("numba", "llvmlite"):
        with suppress(PackageNotFoundError):
            releases.append(version(package))
    return hashlib.sha256(repr((code_digest("native.kernel"), releases)).encode()).hexdigest()


def require_numba() -> None:
    """Raise `Unavailable` without Numba. Importing it to find out would take a second."""
    with suppress(ImportError, ValueError):
        if find_spec("numba"):
            return
    raise Unavailable(f"Numba is not installed: {_REMEDY}")


@lru_cache(maxsize=32)
def _compiled(twin: NativeTwin, wiring: Wiring) -> tuple[Program, Layout, "Kernel"]:
    program = link(twin.recording, wiring)
    layout = lay_out(program)
    try:
        from sdtwin.native.kernel.loading import Kernel

        return program, layout, Kernel(layout, kernel_code())
    except (ImportError, OSError) as error:  # as when NumPy is newer than Numba allows
        raise Unavailable(f"Numba does not load ({error}): {_REMEDY}") from error


class FastRun:
    """A scenario whose members differ in the `varied` cells: of constants, of the start values
    that `settings` gives, or of tables, whose rows they scale. Threads may share it.

    `saved` names variables, by default all that change with time, and `steps` says when.
    """

    def __init__(
        self,
        twin: NativeTwin,
        settings: Settings,
        *,
        varied: Sequence[Cell] = (),
        saved: Iterable[str] | None = None,
        steps: Sequence[int] | None = None,
    ) -> None:
        require_numba()
        program, layout, self.kernel = _compiled(twin, Wiring.of(settings))
        self._shapes = {
            name: twin.recording.shape(name)
            for name in (program.outputs if saved is None else saved)
        }
        self._cells = {
            name: len(program.outputs[name]) for name in self._shapes if name in program.outputs
        }
        self._saved_rows = _indices(
            layout.rows[number] for name in self._cells for number in program.outputs[name]
        )
        # What is not saved all goes to one spare row, and so does not crowd the processor's cache.
        self._places = np.full(layout.size, layout.size, dtype=np.int64)
        self._places[self._saved_rows] = self._saved_rows
        self._varied, self._constants = varied, twin.constants(settings)
        times = settings.time.times
        steps = range(times.size) if steps is None else steps
        self._slots, self._slot_count = np.full(times.size, -1, dtype=np.int64), len(steps)
        self._slots[list(steps)] = range(len(steps))

        self._timed = np.empty((times.size, len(layout.timed)))
        for column, number in enumerate(layout.timed):
            cell = layout.nodes[number].payload
            series = settings.series[cell.variable] if cell else times
            self._timed[:, column] = series.reshape(times.size, -1)[:, cell.position if cell else 0]

        tables = twin.tables(settings)
        segments = [_segments(tables[name], row) for name, row in layout.tables]
        self._segments = np.concatenate([np.empty((0, SEGMENT_FIELDS)), *segments])
        self._bounds = np.cumsum([0, *map(len, segments)], dtype=np.int64)

        parameters = self._constants | settings.starts
        self._rows = np.ones(layout.size + 1)  # every scale is 1
        row_of = {cell: layout.scale_row(cell) for cell in layout.tables}
        for number in layout.supplied:
            if cell := layout.nodes[number].payload:
                row_of[cell] = layout.rows[number]
            value = parameters[cell.variable].flat[cell.position] if cell else settings.time.step
            self._rows[layout.rows[number]] = value
        self._read = [column for column, cell in enumerate(varied) if cell in row_of]
        self._varied_rows = _indices(row_of[varied[column]] for column in self._read)

    def __call__(self, matrix: Array) -> tuple[dict[str, Array], NDArray[np.bool_]]:
        """For a row of cell values a member: each saved variable on (member, time, *dims), and
        whether every variable stayed finite at every step."""
        count = len(matrix)
        varied = np.ascontiguousarray(matrix[:, self._read], dtype=float)
        saved, alarms = np.empty((count, self._slot_count, self._saved_rows.size)), np.empty(count)
        self.kernel(
            *(self._work(), self._places, self._segments, self._bounds),
            *(self._timed, self._slots, self._slots.size),
            *(varied, self._varied_rows, self._varied_rows.size),
            *(saved, self._saved_rows, self._saved_rows.size, self._slot_count),
            *(alarms, count),
        )
        values, first = {}, 0
        for name, shape in self._shapes.items():
            if name in self._cells:
                cells = saved[:, :, first : (first := first + self._cells[name])]
            else:
                cells = self._constant(name, matrix)[:, np.newaxis].repeat(self._slot_count, 1)
            values[name] = cells.reshape(count, self._slot_count, *shape)
        return values, (alarms == 0) & np.isfinite(matrix).all(axis=1)

    def _constant(self, name: str, matrix: Array) -> Array:
        cells = np.tile(self._constants[name].ravel(), (len(matrix), 1))
        for column, cell in enumerate(self._varied):
            if cell.variable == name:
                cells[:, cell.position] = matrix[:, column]
        return cells

    def _work(self) -> Array:
        """Aligned, since a vector that straddles two cache lines takes two reads."""
        size = self._rows.size * LANES
        space = np.empty(size + _CACHE_LINE // 8)
        work = space[-space.ctypes.data % _CACHE_LINE // 8 :][:size].reshape(-1, LANES)
        work[:] = self._rows[:, np.newaxis]
        return work


class FastTwin:
    """A native twin whose single runs take the fast path, so that it can be checked like any."""

    def __init__(self, twin: NativeTwin) -> None:
        self._twin, self.structure = twin, twin.structure

    def simulate(self, settings: Settings) -> dict[str, Array]:
        values, _ = FastRun(self._twin, settings)(np.empty((1, 0)))
        constants = self._twin.constants(settings)
        kept = {name: value.copy() for name, value in constants.items() if name in settings.kept}
        return kept | {name: members[0] for name, members in values.items()}


def _indices(numbers: Iterable[int]) -> NDArray[np.int64]:
    return np.fromiter(numbers, dtype=np.int64)


def _segments(points: Points, row: int) -> Array:
    x, y = points.x, points.y.reshape(-1, points.x.size)[row]
    slopes = np.diff(y) / np.diff(x)
    return np.column_stack([[-FAR, *x], [*x, np.inf], [y[0], *y], [0, *slopes, 0]])
