"""The fast path: a native model's step function as machine code, several members at a time."""

from sdtwin.native.kernel.running import FastRun, FastTwin, Unavailable, kernel_code, require_numba

__all__ = ["FastRun", "FastTwin", "Unavailable", "kernel_code", "require_numba"]
