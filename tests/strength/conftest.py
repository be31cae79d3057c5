import shutil
import sys
from pathlib import Path

import pytest

CONTROLS = "INITIAL TIME=0~~|\nFINAL TIME=4~~|\nTIME STEP=1~~|\nSAVEPER=TIME STEP~~|\n"


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SDTWIN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "numba", None)  # or each verify would compile a kernel anew


@pytest.fixture
def tank(tmp_path):
    """The folder of a copy of the twins beside this file."""
    return Path(shutil.copytree(Path(__file__).parent / "tank", tmp_path / "tank"))


@pytest.fixture
def mdl(tmp_path):
    """Write a Vensim file of these equations, which runs from 0 to 4."""

    def write(*equations):
        (folder := tmp_path / "own").mkdir(exist_ok=True)
        text = "".join(f"{equation}~~|\n" for equation in equations) + CONTROLS
        (folder / "own.mdl").write_text(text, encoding="utf-8")
        return folder / "own.mdl"

    return write


@pytest.fixture
def edit():
    def replace(file, old, new):
        text = file.read_text(encoding="utf-8")
        assert old in text
        file.write_text(text.replace(old, new), encoding="utf-8")

    return replace
