"""Run a system-dynamics model twice, and name the equation that differs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sdtwin.common.errors import InputError as InputError
    from sdtwin.common.errors import RunError as RunError
    from sdtwin.compare.audit.auditing import audit as audit
    from sdtwin.compare.regression.baselines import accept_baseline as accept_baseline
    from sdtwin.compare.regression.baselines import check_baseline as check_baseline
    from sdtwin.compare.regression.baselines import record_baseline as record_baseline
    from sdtwin.compare.regression.diffing import diff as diff
    from sdtwin.compare.results.combining import open_runs as open_runs
    from sdtwin.compare.results.repeating import repeat_run as repeat_run
    from sdtwin.compare.results.storing import open_run as open_run
    from sdtwin.compare.results.storing import save_run as save_run
    from sdtwin.compare.running import list_models as list_models
    from sdtwin.compare.running import list_scenarios as list_scenarios
    from sdtwin.compare.running import list_variables as list_variables
    from sdtwin.compare.running import run as run
    from sdtwin.compare.sides.comparing import compare_sides as compare_sides
    from sdtwin.compare.verification.verifying import verify as verify
    from sdtwin.ensemble.calibration.fitting import calibrate as calibrate
    from sdtwin.ensemble.sensitivity.analysis import sensitivity as sensitivity
    from sdtwin.ensemble.sweeping import sweep as sweep

# Each name is imported on first use, so that `sdtwin --help` and pytest start quickly.
_HOMES = {
    "InputError": "sdtwin.common.errors",
    "RunError": "sdtwin.common.errors",
    "audit": "sdtwin.compare.audit.auditing",
    "calibrate": "sdtwin.ensemble.calibration.fitting",
    "compare_sides": "sdtwin.compare.sides.comparing",
    "accept_baseline": "sdtwin.compare.regression.baselines",
    "check_baseline": "sdtwin.compare.regression.baselines",
    "record_baseline": "sdtwin.compare.regression.baselines",
    "diff": "sdtwin.compare.regression.diffing",
    "list_models": "sdtwin.compare.running",
    "list_scenarios": "sdtwin.compare.running",
    "list_variables": "sdtwin.compare.running",
    "open_run": "sdtwin.compare.results.storing",
    "open_runs": "sdtwin.compare.results.combining",
    "repeat_run": "sdtwin.compare.results.repeating",
    "run": "sdtwin.compare.running",
    "sweep": "sdtwin.ensemble.sweeping",
    "verify": "sdtwin.compare.verification.verifying",
    "save_run": "sdtwin.compare.results.storing",
    "sensitivity": "sdtwin.ensemble.sensitivity.analysis",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sdtwin' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
