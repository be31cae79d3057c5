"""The finished blocks of a sweep, kept beside its output until the sweep is whole."""

import math
import re
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np

from sdtwin.common.cache import sealed, unsealed
from sdtwin.common.files import replacing, writable_folder
from sdtwin.ensemble.members import Members

Shapes = dict[str, tuple[int, ...]]


class Checkpoints:
    """`key` is a hash of all that decides the results. It names the folder and seals each block,
    so that work done under other settings is never taken up."""

    def __init__(self, output: Path, key: str, shapes: Shapes) -> None:
        self._output, self._key, self._shapes = output, key, shapes
        self.folder = writable_folder(output.with_name(f"{output.name}.{key[:8]}.resume"))
        for left_by_a_kill in self.folder.glob(".*.partial*"):
            with suppress(OSError):
                left_by_a_kill.unlink()

    def size(self) -> int:
        return sum(file.stat().st_size for file in self.folder.iterdir())

    def get(self, first: int) -> Members | None:
        """The block that begins with member `first`, unless it is missing or damaged."""
        try:
            content = unsealed(f"{self._key}/{first}", (self.folder / str(first)).read_bytes())
        except OSError:
            return None
        if content is None:
            return None
        width = 1 + sum(map(math.prod, self._shapes.values()))
        numbers = np.frombuffer(content)
        count = at = numbers.size // width
        values = {
            name: numbers[at : (at := at + count * math.prod(shape))].reshape(count, *shape)
            for name, shape in self._shapes.items()
        }
        return Members(values, numbers[:count] != 0)

    def put(self, first: int, members: Members) -> None:
        numbers = np.concatenate([members.finite, *members.values.values()], axis=None, dtype=float)
        with replacing(self.folder / str(first)) as scratch:
            scratch.write_bytes(sealed(f"{self._key}/{first}", numbers.tobytes()))

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            self.folder.rmdir()

    def remove(self) -> None:
        """Also what earlier sweeps to the same file left, which its new content supersedes."""
        ours = re.compile(rf"{re.escape(self._output.name)}\.[0-9a-f]{{8}}\.resume")
        for folder in self._output.parent.glob("*.resume"):
            if ours.fullmatch(folder.name):
                shutil.rmtree(folder, ignore_errors=True)
