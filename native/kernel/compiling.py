"""Numba compiles the loops over members and time around a model's step. Only a model that the
cache lacks brings this module, and so Numba, in."""

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic

from sdtwin.native.kernel.emitting import emit_start, emit_step
from sdtwin.native.kernel.layout import LANES, Layout

_REALS, _INDICES = types.CPointer(types.float64), types.CPointer(types.int64)


def compile_kernel(layout: Layout) -> tuple[str, str]:
    """The optimised LLVM code of the kernel, and the name of the C function that wraps it."""
    start, step = _inlined(emit_start, layout), _inlined(emit_step, layout)
    timed_count = len(layout.timed)

    def kernel(
        work: Any, places: Any, segments: Any, bounds: Any,
        timed: Any, slots: Any, time_count: int,
        varied: Any, varied_rows: Any, varied_count: int,
        saved: Any, saved_rows: Any, saved_count: int, slot_count: int,
        alarms: Any, member_count: int,
    ) -> None:  # fmt: skip
        for first in range(0, member_count, LANES):
            members = min(LANES, member_count - first)
            for lane in range(LANES):
                member = first + min(lane, members - 1)  # spare lanes repeat the last member
                for i in range(varied_count):
                    work[varied_rows[i] * LANES + lane] = varied[member * varied_count + i]
            for k in range(time_count):
                for i in range(timed_count):
                    value = timed[k * timed_count + i]
                    for lane in range(LANES):
                        work[(1 + i) * LANES + lane] = value
                if k == 0:
                    start(work, places, segments, bounds)
                step(work, places, segments, bounds)
                if slots[k] >= 0:
                    for lane in range(members):
                        at = ((first + lane) * slot_count + slots[k]) * saved_count
                        for i in range(saved_count):
                            saved[at + i] = work[saved_rows[i] * LANES + lane]
            for lane in range(members):
                alarms[first + lane] = work[lane]

    count = types.int64
    signature = types.void(
        *(_REALS, _INDICES) * 2,
        *(_REALS, _INDICES, count) * 3,
        *(count, _REALS, count),
    )
    compiled = numba.cfunc(signature, error_model="numpy")(kernel)
    return compiled.inspect_llvm(), compiled.native_name


def _inlined(emit: Callable[..., None], layout: Layout) -> Any:
    def typed(typing_context: Any, work: Any, places: Any, segments: Any, bounds: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, pointers: Any) -> Any:
            emit(layout, builder, *pointers)
            return context.get_dummy_value()

        return types.void(work, places, segments, bounds), generate

    return intrinsic(typed)
