import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from sdtwin.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def pytest_configure(config):
    # One cache for the whole suite, apart from the user's own.
    os.environ.setdefault("SDTWIN_CACHE", str(config.rootpath / "build" / "test-cache"))


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data that may not be redistributed with the project."""
    folder = os.environ.get("SDTWIN_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SDTWIN_REFERENCE_DATA does not name a folder of reference data")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def cli_process():
    """Run a command in a process of its own; slower, so only where the process matters."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "sdtwin", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run
