"""Gives pytest ``--sdtwin-accept``. Every suite on the machine loads this, so it stays light."""

import os
from importlib import import_module

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("sdtwin").addoption(
        "--sdtwin-accept",
        metavar="REASON",
        help="record or replace the baselines that the tests check, and keep REASON with them",
    )


def pytest_configure(config: pytest.Config) -> None:
    # xdist configures each of its workers with the same options.
    if (reason := config.getoption("sdtwin_accept")) is None:
        return
    if not reason.strip() or os.path.exists(reason):  # noqa: PTH110 (Path raises on a long text)
        raise pytest.UsageError('--sdtwin-accept takes a reason: --sdtwin-accept="Fix deaths"')
    reasons = import_module("sdtwin.testing").reasons_to_accept
    reasons.append(reason)
    config.add_cleanup(reasons.pop)
