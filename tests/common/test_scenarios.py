"""Scenario files and overrides, on a small model with every kind of variable."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sdtwin
from sdtwin.common.scenario import Scenario

MODEL = """
from sdtwin.native import Model, Sector

people, money = Sector("people"), Sector("money")
people.constant("initial_size", [10, 20], dims="age", symbol="n1i..n2i")
people.constant("growth_rate", 0.1, symbol="g")
people.table("effect_table", x=[0, 10], y=[1, 2], symbol="et")
money.constant("wage", 3)

@people.stock(start="initial_size", dims="age", symbol="n1..n2")
def size(size, growth_rate, effect):
    return size * growth_rate * effect

@people.equation(symbol="e")
def effect(effect_table, time):
    return effect_table(time)

@money.equation()
def pay(size, wage):
    return size.sum("age") * wage

model = Model("small", [people, money], start=0, stop=10, step=1, coords={"age": ["young", "old"]})
"""


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    file = tmp_path_factory.mktemp("model") / "small.py"
    file.write_text(MODEL, encoding="utf-8")
    return file


@pytest.fixture
def run_file(model, tmp_path):
    def run(text, **files):
        for name, content in {"mine": text, **files}.items():
            (tmp_path / f"{name}.toml").write_text(content, encoding="utf-8")
        return sdtwin.run(model, scenario=tmp_path / "mine.toml")

    return run


@pytest.mark.parametrize(
    "overrides",
    [
        {"initial_size": [10, 7]},
        {"Initial Size": {"OLD": 7}},
        {"initial_size[old]": 7},
        {"N2I": 7},
        {"n2": 7},
        {"size": xr.DataArray([7, 10], {"age": ["old", "young"]})},
        {"initial_size": np.array([10, 7])},
    ],
)
def test_every_way_to_name_a_cell_reaches_it(model, overrides):
    assert sdtwin.run(model, overrides=overrides)["size"][0].values.tolist() == [10, 7]


@pytest.mark.parametrize("name", ["effect_table", "ET", "effect"])
def test_a_table_is_set_by_its_name_or_its_readers(model, name):
    assert sdtwin.run(model, overrides={name: [3, 5]}).effect.sel(time=5) == 4


def test_later_changes_win_over_bases(run_file):
    run = run_file(
        'base = ["a.toml", "b.toml"]\n[constants]\ng = 0.5',
        a="[constants]\nwage = 1\n[series]\ng = 9\n[time]\nstop = 4",
        b="[constants]\nwage = 2\n[tables]\net = { x = [0, 2, 4], y = [0, 1, 0] }",
    )
    assert (run.growth_rate, run.wage) == (0.5, 2)
    assert run.effect.values.tolist() == [0, 0.5, 1, 0.5, 0]


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ("4", [4, 4, 4]),
        ("{ time = [2, 6], values = [0, 8] }", [0, 6, 8]),
        ('{ time = [2, 5], values = [1, 8], interpolation = "step" }', [1, 8, 8]),
        ("{ value = 2, growth = 0.1, until = 5 }", [2, 2 * np.exp(0.5), 2 * np.exp(0.5)]),
        ("{ value = 2, growth = 0.1, from = 5, until = 10, then = 7 }", [2 * np.exp(-0.5), 2, 7]),
    ],
)
def test_series(run_file, series, expected):
    run = run_file(f"[series]\nwage = {series}").sel(time=[0, 5, 10])
    np.testing.assert_allclose(run.pay / run["size"].sum("age"), expected)


def test_keep_runs_only_a_sector_and_what_it_needs(run_file):
    assert set(run_file('keep = "money"\n[series]\nsize = 1').data_vars) == {"pay", "wage", "size"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[constants]\ngrowth_rte = 1", r"\[constants\] growth_rte: unknown .*growth_rate"),
        ("[constant]\ng = 1", "unknown key 'constant'.*constants"),
        ("[constants]\ng = nan", r"\[constants\] g: nan is not a finite number"),
        ("[constants]\ng = true", "True is not a finite number"),
        ("[constants]\ng = [1, 2]", "takes one number, not 2"),
        ("[constants]\npay = 1", "pay is computed.*set wage"),
        ("[constants]\net = 1", r"belongs under \[tables\]"),
        ("[constants]\nsize = { middle = 1 }", "'middle'; choose from young, old"),
        ("[tables]\net = [1, 2, 3]", "takes 2 numbers, not 3"),
        ("[tables]\net = { x = [1, 0], y = [1, 2] }", "rising"),
        ("[tables]\nwage = [1, 2]", "wage is not a table"),
        ("[series]\nwage = { time = [0, 1], values = [1] }", "2 times but 1 values"),
        ("[series]\nwage = { value = 1, growth = 999 }", "overflows"),
        ("[series]\nn1 = 1", "not single cells"),
        ("[time]\nstep = 3", "does not divide"),
        ("[time]\nstep = 0", "above zero"),
        ("[time]\nstep = 1e-9", "the limit is"),
        ("[time]\nstop = -1", "before it starts"),
        ("[time]\ndt = 1", "unknown key 'dt'.*step"),
        ('keep = ["mony"]', "keep: .*sectors: people, money"),
        ('base = "mine.toml"', "builds on itself"),
        ('base = "nothing"', "base: unknown scenario"),
        ('models = ["other"]', "it is for other"),
        ("title = 3", "title must be text"),
        ("format = 2", "format 2.*upgrade"),
        ("[constants\n", "not valid TOML.*line 1"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(run_file, text, message):
    with pytest.raises(sdtwin.InputError, match=f"mine.toml: .*{message}"):
        run_file(text)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.dictionaries(st.sampled_from(["g", "wage", "n1i", "n2"]), st.floats(-9, 9)))
def test_a_run_holds_its_scenario_and_leaves_no_trace(model, overrides):
    before = sdtwin.run(model)
    run = sdtwin.run(model, overrides=overrides, dt=0.5)
    stored = Scenario.from_json(run.attrs["scenario_definition"], "default")
    assert {change.key: change.value for change in stored.changes} == overrides
    assert stored.time == {"step": 0.5}
    xr.testing.assert_identical(sdtwin.run(model), before)
