"""Taking turns, where two commands at once would write to the same place."""

import hashlib
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from sdtwin.common.files import cache_folder, writable_folder

_SILENT_SECONDS = 5.0


@contextmanager
def one_writer(path: Path) -> Iterator[None]:
    """Wait until no other command of this user writes `path`. A lock ends with its process."""
    writable_folder(path.parent)
    key = hashlib.sha256(os.fsencode(os.path.normcase(path.resolve()))).hexdigest()
    lock = FileLock(cache_folder("locks", shared=True) / key)
    with ExitStack() as exits:
        try:
            exits.enter_context(lock.acquire(timeout=_SILENT_SECONDS))
        except Timeout:
            warnings.warn(f"waiting for another command that is writing {path}", stacklevel=1)
            exits.enter_context(lock.acquire())
        yield
