import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SDTWIN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "numba", None)  # or each verify would compile a kernel anew


@pytest.fixture
def tank(workspace, tmp_path):
    """A copy of the twins beside this file."""
    return workspace(Path(__file__).parent / "tank", tmp_path / "tank")


@pytest.fixture
def mdl(mdl_text, tmp_path):
    """Write a Vensim file of these equations, which runs from 0 to 4."""

    def write(*equations):
        (folder := tmp_path / "own").mkdir(exist_ok=True)
        text = mdl_text(*equations, stop=4, units="")
        (folder / "own.mdl").write_text(text, encoding="utf-8")
        return folder / "own.mdl"

    return write
