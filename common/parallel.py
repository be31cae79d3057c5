"""Running jobs on every core, or on a Dask cluster, with a progress bar."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from tqdm import tqdm

from sdtwin.common.errors import InputError, RunError, import_extra

Job = TypeVar("Job")
Result = TypeVar("Result")


def progress_bar(total: int, what: str, *, show: bool, unit: str = "run") -> "tqdm[Any]":
    """A bar on standard error, drawn only on a terminal and once the work proves long."""
    return tqdm(total=total, desc=what, unit=unit, delay=1, leave=False, disable=not show or None)


def core_count(workers: int | None = None) -> int:
    """`workers`, or by default the number of cores that this process may use."""
    if workers is None:
        from loky import cpu_count

        return int(cpu_count())
    if workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    return workers


def run_jobs(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    *,
    workers: int | None = None,
    scheduler: Any = None,
) -> Iterator[tuple[Job, Result]]:
    """Yield each job with its result, as they finish.

    `scheduler` is a Dask scheduler's address or a ``distributed.Client``. One worker means this
    process. Only a few jobs are under way at a time, so memory does not grow with their number.
    """
    if scheduler is None and core_count(workers) == 1:
        yield from ((job, function(job)) for job in jobs)
        return
    pool = _processes(core_count(workers)) if scheduler is None else _cluster(scheduler)
    with pool as (executor, slots):
        waiting = iter(jobs)
        running: dict[Future[Result], Job] = {}
        try:
            while True:
                for job in islice(waiting, 3 * slots - len(running)):
                    running[executor.submit(function, job)] = job
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenExecutor as error:
            raise RunError("a worker process died, perhaps for lack of memory") from error


@contextmanager
def _processes(count: int) -> Iterator[tuple[Executor, int]]:
    # Unlike the standard pool, loky needs no `if __name__ == "__main__"` in a user's script.
    from loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),))
    finished = False
    try:
        yield executor, count
        finished = True
    finally:
        executor.shutdown(kill_workers=not finished)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == first_parent:
            time.sleep(0.5)
        os._exit(1)

    first_parent = parent if os.name == "posix" else os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(scheduler: Any) -> Iterator[tuple[Executor, int]]:
    client = scheduler
    if isinstance(scheduler, str):
        distributed = import_extra("distributed", "cluster", "--scheduler")
        try:
            client = distributed.Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from error
    try:
        executor = client.get_executor(pure=False)
        try:
            yield executor, max(1, sum(client.nthreads().values()))
        finally:
            executor.shutdown(wait=False)
    finally:
        if client is not scheduler:
            client.close()
