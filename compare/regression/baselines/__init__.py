"""A model's equations and a sample of its results, kept in a small file to check against."""

from sdtwin.compare.regression.baselines.checking import BaselineCheck
from sdtwin.compare.regression.baselines.commands import (
    accept_baseline,
    check_baseline,
    record_baseline,
)

__all__ = ["BaselineCheck", "accept_baseline", "check_baseline", "record_baseline"]
