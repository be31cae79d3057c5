"""Repeating a run from its file, and opening many runs at once."""

import numpy as np
import pytest
import xarray as xr

import sdtwin
from sdtwin import InputError
from sdtwin.common.structure import Variable

DECAY = """
from sdtwin.native import Model, Sector

sector = Sector("decay")
sector.constant("lifetime", 4)

@sector.stock(start=100)
def level(level, lifetime):
    return -level / lifetime

decay = Model("decay", [sector], start=0, stop=2, step=0.5)
"""


@pytest.fixture
def own_run(tmp_path):
    model, path = tmp_path / "decay.py", tmp_path / "old.nc"
    model.write_text(DECAY, encoding="utf-8")
    sdtwin.save_run(sdtwin.run(model, overrides={"lifetime": 2}), path)
    return model, path


def test_a_run_repeats_from_its_file_alone(cli, tmp_path):
    first, second = tmp_path / "first.nc", tmp_path / "second.nc"
    options = ("--scenario", "run2", "--dt", 0.5, "--until", 1990)
    cli("run", "india", *options, "--set", "national income elasticity=0.1", "-o", first)
    outcome = cli("run", first, "-o", second)
    assert (outcome.status, outcome.err) == (0, "")
    assert first.read_bytes() == second.read_bytes()
    assert sdtwin.repeat_run(first, until=1960).time[-1] == 1960


def test_a_model_of_ones_own_must_be_named(cli, own_run):
    model, path = own_run
    assert "sdtwin run MODEL --scenario" in cli("run", path).err
    xr.testing.assert_identical(sdtwin.repeat_run(path, model=model), sdtwin.open_run(path))


def test_a_changed_model_is_pointed_out(cli, own_run):
    model, path = own_run
    model.write_text(DECAY.replace("-level /", "-2 * level /"), encoding="utf-8")
    with pytest.warns(UserWarning, match="decay has changed"):
        assert sdtwin.repeat_run(path, model=model).level[1] == 50
    assert "decay has changed" in cli("run", model, "--scenario", path).err


def test_a_file_cannot_choose_a_script_to_run(own_run):
    model, path = own_run
    sdtwin.save_run(sdtwin.open_run(path).assign_attrs(model=str(model)), path)
    with pytest.raises(InputError, match="not built in"):
        sdtwin.repeat_run(path)


@pytest.mark.parametrize("text", ["{", "[]", '{"changes": [[1, 2, 3]], "time": {}, "keep": []}'])
def test_a_damaged_record_is_refused(own_run, text):
    model, path = own_run
    sdtwin.save_run(sdtwin.open_run(path).assign_attrs(scenario_definition=text), path)
    with pytest.raises(InputError, match="scenario_definition is damaged"):
        sdtwin.repeat_run(path, model=model)


def test_runs_with_other_times_labels_and_variables_line_up(make_run, tmp_path):
    series = [Variable("share", "share", "auxiliary"), Variable("delay", "", "constant", ("age",))]
    fine = make_run("fine", step=0.1, stop=0.6)
    coarse = make_run("coarse", step=0.3, stop=0.9, variables=series, ages=("adult", "young"))
    for run in (fine, coarse):
        sdtwin.save_run(run.assign_attrs(overrides=run.scenario), tmp_path / f"{run.scenario}.nc")
    runs = sdtwin.open_runs(tmp_path / "fine.nc", tmp_path / "coarse.nc")
    assert list(runs.scenario) == list(runs.overrides) == ["fine", "coarse"]
    assert list(runs.age) == ["young", "âgé, 65", "adult"]
    np.testing.assert_allclose(runs.time, [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.9])
    assert list(runs.share.sel(scenario="coarse").dropna("time")) == list(coarse.share.values)
    assert list(runs.share.sel(scenario="fine").dropna("time")) == [fine.share.item()] * 7
    assert runs.delay.sel(scenario="coarse", age="young") == coarse.delay.sel(age="young")
    assert runs.population.sel(scenario="coarse").isnull().all()
    assert (runs.population.values[0, :7, :2] == fine.population.values).all()
    assert (runs.population.model_units, runs.model) == ("person", "toy")
    assert list(sdtwin.open_runs(tmp_path).scenario) == ["coarse", "fine"]
    sdtwin.save_run(runs, tmp_path / "all.nc")
    xr.testing.assert_identical(sdtwin.open_run(tmp_path / "all.nc"), runs)


def test_runs_of_one_scenario_are_told_apart(make_run, tmp_path):
    for name, engine in (("a", "native"), ("b", "pysd"), ("c", "pysd")):
        sdtwin.save_run(make_run().assign_attrs(engine=engine), tmp_path / f"{name}.nc")
    engines = sdtwin.open_runs([tmp_path / "a.nc", tmp_path / "b.nc"])
    assert list(engines.scenario) == ["base native", "base pysd"]
    assert list(sdtwin.open_runs(tmp_path).scenario) == ["a", "b", "c"]


def test_runs_that_do_not_fit_together_are_refused(make_run, tmp_path):
    with pytest.raises(InputError, match="holds no"):
        sdtwin.open_runs(tmp_path)
    sdtwin.save_run(make_run(), tmp_path / "a.nc")
    sdtwin.save_run(make_run(variables=[Variable("delay", "", "constant")]), tmp_path / "b.nc")
    with pytest.raises(InputError, match="has delay on other dimensions"):
        sdtwin.open_runs(tmp_path)
