import numpy as np
import pytest

from sdtwin.common.scenario import Change, Scenario
from sdtwin.common.twin import run_twin
from sdtwin.compare.vensim import load_mdl


@pytest.fixture(scope="session")
def mdl_text():
    """A model with one line for each equation, so that the nth equation is on line n."""

    def compose(*equations, start=0, stop=3, step=1):
        controls = {"INITIAL TIME": start, "FINAL TIME": stop, "TIME STEP": step}
        entries = [
            *equations,
            *(f"{name} = {value} ~ year ~ |" for name, value in controls.items()),
            "SAVEPER = TIME STEP",
        ]
        ended = (e if e.endswith("|") or "MACRO:" in e else f"{e} ~~|" for e in entries)
        return "\n".join(ended) + "\n"

    return compose


@pytest.fixture
def write(tmp_path, mdl_text):
    def write_model(*equations, **time):
        path = tmp_path / "model.mdl"
        path.write_text(mdl_text(*equations, **time), encoding="utf-8")
        return path

    return write_model


@pytest.fixture
def load(write):
    return lambda *equations, **time: load_mdl(write(*equations, **time))


@pytest.fixture(scope="session")
def run():
    """Run a twin with a scenario's sections as keywords, and give each variable as lists."""

    def run_model(twin, *, keep=(), time=None, **sections):
        changes = tuple(
            Change(section, key, value)
            for section, entries in sections.items()
            for key, value in entries.items()
        )
        scenario = Scenario(changes=changes, keep=keep, time=time or {})
        dataset = run_twin(twin, scenario, check_finite=False)
        return {name: np.asarray(values).tolist() for name, values in dataset.items()}

    return run_model
