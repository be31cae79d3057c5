"""What the runs of a calibration or a sensitivity analysis will cost."""

import sys

from sdtwin.common.parallel import Pool
from sdtwin.ensemble.members import MemberRunner

# Fewer runs take less time on the plain engine than compiling the fast path does.
RUNS_WORTH_COMPILING = 500


def announce(runner: MemberRunner, runs: int, pool: Pool) -> None:
    """Say how long the runs will take if they may be slow, and what would make them faster."""
    if runner.path == "pysd" or runs >= RUNS_WORTH_COMPILING:
        for line in filter(None, (runner.advice, runner.estimate(runs, pool))):
            print(line, file=sys.stderr)
