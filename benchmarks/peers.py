"""Other programs that run the same models, each used in the quickest way that it offers.

This module does not import sdtwin, so that a process started from it has PySD as released.
"""

import ctypes
import json
import multiprocessing
import shutil
import subprocess
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

SDEVERYWHERE = "0.7.41"
C_FLAGS = ("-O3", "-march=native", "-flto", "-fvisibility=hidden")

_DRIVER = """
#include "sde.h"
__attribute__((visibility("default")))
void run_members(long count, double* inputs, long input_count, double* outputs, long output_count) {
  for (long i = 0; i < count; i++) runModel(inputs + i * input_count, outputs + i * output_count);
}
"""


@dataclass(frozen=True)
class Task:
    """Members of a .mdl: `matrix` has a column for each of `varied`. Names are as in the file."""

    mdl: Path
    varied: Sequence[str]
    saved: Sequence[str]
    matrix: np.ndarray
    time_count: int


@dataclass(frozen=True)
class Timing:
    """CPU seconds a member, and results on (member, saved variable, time)."""

    name: str
    seconds: float
    results: np.ndarray
    preparation: float = 0.0


def best_of(repeats: int, function: Callable[[], Any]) -> tuple[float, Any]:
    """The least CPU time of several calls, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        result = function()
        seconds.append(time.process_time() - started)
    return min(seconds), result


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def duration(seconds: float) -> str:
    unit, size = next((u for u in (("s", 1), ("ms", 1e-3)) if seconds >= u[1]), ("us", 1e-6))
    return f"{seconds / size:.3g} {unit}"


def install_sdeverywhere(folder: Path) -> Path:
    package = f"@sdeverywhere/cli@{SDEVERYWHERE}"
    quietly = ("--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", "--silent")
    subprocess.run(["npm", "install", "--prefix", folder, *quietly, package], check=True)
    return folder / "node_modules/@sdeverywhere/cli/src"


def sdeverywhere(task: Task, installed: Path, folder: Path) -> Timing:
    """Its generated C, with the loop over members in C too, and nothing printed."""
    started = time.perf_counter()
    shutil.copy(task.mdl, folder)
    spec = {"inputVarNames": list(task.varied), "outputVarNames": list(task.saved)}
    (folder / "spec.json").write_text(json.dumps(spec), encoding="utf-8")
    (folder / "driver.c").write_text(_DRIVER, encoding="utf-8")
    generate = ["generate", "--outformat=c", "--spec", "spec.json", task.mdl.name]
    subprocess.run(["node", installed / "main.js", *generate], cwd=folder, check=True)
    runtime = [installed / "c" / name for name in ("model.c", "vensim.c", "macros.c")]
    sources = [f"build/{task.mdl.stem}.c", "driver.c", *runtime]
    library = folder / f"{task.mdl.stem}.so"
    options = [*C_FLAGS, "-shared", "-fPIC", "-I", installed / "c", "-o", library]
    subprocess.run(["gcc", *options, *sources, "-lm"], cwd=folder, check=True)
    preparation = time.perf_counter() - started
    inputs = np.ascontiguousarray(task.matrix)
    outputs = np.zeros((len(inputs), len(task.saved), task.time_count))
    arguments = [ctypes.c_long(len(inputs))]
    for array in (inputs, outputs):
        arguments += [ctypes.c_void_p(array.ctypes.data), ctypes.c_long(array[0].size)]
    run_members = ctypes.CDLL(str(library)).run_members
    seconds, _ = best_of(5, lambda: run_members(*arguments))
    return Timing(f"SDEverywhere {SDEVERYWHERE}, C", seconds / len(inputs), outputs, preparation)


def pysimlin(task: Task, count: int) -> Timing:
    """One compiled simulation, reset for each member."""
    import simlin

    preparation, simulation = best_of(1, lambda: simlin.load(task.mdl).simulate())

    def member(row: np.ndarray) -> list[np.ndarray]:
        for name, value in zip(task.varied, row, strict=True):
            simulation.set_value(name.replace(" ", "_"), value)
        simulation.reset()
        simulation.run_to_end()
        return [simulation.get_series(name.replace(" ", "_")) for name in task.saved]

    seconds, results = best_of(3, lambda: [member(row) for row in task.matrix[:count]])
    return Timing(
        f"pysimlin {version('pysimlin')}", seconds / count, np.array(results), preparation
    )


def pysd(task: Task, folder: Path, save_all: bool = False) -> Timing:
    """One member. Call it with `in_new_process`."""
    import pysd

    warnings.simplefilter("ignore")
    preparation, model = best_of(1, lambda: pysd.read_vensim(shutil.copy(task.mdl, folder)))
    parameters = dict(zip(task.varied, task.matrix[0].tolist(), strict=True))
    columns = None if save_all else list(task.saved)
    seconds, frame = best_of(1, lambda: model.run(params=parameters, return_columns=columns))
    results = frame[list(task.saved)].to_numpy().T[np.newaxis]
    return Timing(f"PySD {version('pysd')} as released", seconds, results, preparation)


def pyworld3(constants: dict[str, float], saved: Sequence[str], *, fast: bool) -> Timing:
    """Its own writing of World3, by the book's symbols. Only the run itself is timed."""
    from pyworld3 import World3

    seconds = []
    for _ in range(3):
        world = World3()
        world.init_world3_constants(**constants)
        world.init_world3_variables()
        world.set_world3_table_functions()
        world.set_world3_delay_functions()
        seconds.append(best_of(1, lambda world=world: world.run_world3(fast=fast))[0])
    results = np.array([[getattr(world, symbol) for symbol in saved]])
    return Timing(f"pyworld3 {version('pyworld3')}{', fast=True' * fast}", min(seconds), results)


def difference(timing: Timing, ours: np.ndarray) -> float:
    """The largest difference from our results, over each series' largest magnitude."""
    ours = ours[: len(timing.results)]
    return float((np.abs(timing.results - ours) / np.abs(ours).max(axis=2, keepdims=True)).max())
