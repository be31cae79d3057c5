"""`verify` must be able to fail: each fault is planted in a copy of World3."""

import json
import shutil

import pytest

import sdtwin

MDL, RESOURCES = "mdl/world3.mdl", "native/resources.py"
UNUSED_EQUATION = "fraction of output in services =\n\tservice output / total output"

FAULTS = {
    "a constant off by 0.1%": (
        (MDL, "life expectancy normal = 28", "life expectancy normal = 28.028"),
        "life_expectancy_normal",
    ),
    "a table point": (
        (RESOURCES, "[0, 0.85, 2.6, 4.4, 5.4,", "[0, 0.86, 2.6, 4.4, 5.4,"),
        "per_capita_resource_usage_multiplier_table",
    ),
    "a table point that the run never reaches": (
        (MDL, "(4,1.35), (5,1.4)", "(4,1.35), (5,1.41)"),
        "lifetime_multiplier_from_food_table",
    ),
    "an equation": (
        (RESOURCES, "return -resource_usage_rate", "return -resource_usage_rate * 1.000001"),
        "nonrenewable_resources",
    ),
    "a missing variable": (
        (MDL, "fraction of output in services =", "something else ="),
        "fraction_of_output_in_services",
    ),
    "a NaN": (
        (MDL, UNUSED_EQUATION, UNUSED_EQUATION + " + 0 * LN(2000 - Time)"),
        "fraction_of_output_in_services",
    ),
    "a shifted time axis": ((MDL, "INITIAL TIME = 1900", "INITIAL TIME = 1900.5"), "time"),
}


@pytest.fixture
def world3(repository, workspace, tmp_path):
    twins = workspace(repository / "models", tmp_path / "models")
    shutil.copytree(repository / "native/world3", twins / "native")
    twins.model = twins.edit(
        "catalog/world3.toml", "sdtwin.native.world3:", "../native/__init__.py:"
    )
    return twins


def verify(cli, twins, folder, *options):
    outcome = cli("verify", twins.model, "-o", folder, *options)
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    return outcome, results["models"][0]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_one_twin_fails_and_is_named(cli, world3, tmp_path, fault):
    edit, variable = FAULTS[fault]
    world3.edit(*edit, count=1)
    outcome, model = verify(cli, world3, tmp_path / "report", "--scenario", "fig-7-7")
    assert (outcome.status, model["twins_agree"]) == (1, False)
    assert variable in outcome.out
    (run,) = model["runs"]
    assert variable in [difference["variable"] for difference in run["twins"]["differences"]]
    if fault in ("a constant off by 0.1%", "a table point", "an equation"):
        assert run["diagnosis"]["culprits"][0]["variable"] == variable


@pytest.mark.parametrize(
    ("in_mdl", "in_native"),
    [
        (
            ("life expectancy normal = 28", "life expectancy normal = 28.028"),
            (
                "native/mortality.py",
                '"life_expectancy_normal", 28,',
                '"life_expectancy_normal", 28.028,',
            ),
        ),
        (("(20,0.0567)", "(20,0.0568)"), ("native/four_levels.py", "0.0567", "0.0568")),
    ],
)
def test_the_same_fault_in_both_twins_fails_a_claim(cli, world3, tmp_path, in_mdl, in_native):
    world3.edit(MDL, *in_mdl, count=1)
    world3.edit(*in_native, count=1)
    outcome, model = verify(cli, world3, tmp_path / "report", "--scenario", "fig-7-7")
    assert (outcome.status, model["twins_agree"]) == (1, True)
    assert "fails" in [claim["status"] for claim in model["claims"]]


def test_random_overrides_find_what_no_scenario_reaches(cli, epidemic, tmp_path):
    epidemic.edit("epidemic.mdl", "infected / infectious period", "infected / 5")
    outcome, model = verify(cli, epidemic, tmp_path / "report")
    assert outcome.status == 1
    assert {run["random"] for run in model["runs"] if not run["passed"]} == {True}


def test_a_scenario_that_only_one_twin_can_take_is_a_failure(cli, epidemic, tmp_path):
    epidemic.edit("epidemic.mdl", "contact rate", "meeting rate")
    outcome, _ = verify(cli, epidemic, tmp_path / "report", "--scenario", "distancing")
    assert outcome.status == 1
    assert "the pysd twin cannot run it" in outcome.out


@pytest.mark.parametrize(("fault_begins", "status"), [(40, 1), (60, 0)])
def test_only_the_unstable_part_of_a_run_is_excused(cli, epidemic, tmp_path, fault_begins, status):
    epidemic.edit("scenarios/distancing.toml", "format = 1", "stable_until = 50")
    epidemic.edit(
        "epidemic.mdl",
        "infected / infectious period",
        f"infected / infectious period + STEP(1, {fault_begins})",
    )
    outcome, _ = verify(cli, epidemic, tmp_path / "report", "--scenario", "distancing")
    assert outcome.status == status
    assert "compared up to 50 only" in outcome.out


def test_a_reference_run_that_the_native_twin_cannot_take_is_a_failure(cli, epidemic, tmp_path):
    epidemic.add("epidemic.toml", 'reference = "distancing"\n')
    epidemic.edit("epidemic.py", "contact_rate", "meeting_rate")
    outcome, _ = verify(cli, epidemic, tmp_path / "report")
    assert outcome.status == 1
    assert "the native twin cannot run it" in outcome.out


def test_a_scenario_with_a_plus_in_its_name_keeps_its_claims(epidemic):
    (epidemic / "scenarios/distancing.toml").rename(epidemic / "scenarios/masks+distancing.toml")
    claim = 'name = "none ill"\nvariable = "infected"\nat = 20\nvalue = 0\ntolerance = 0\n'
    shared = 'source = "A book"\nreason = "Exact"\nscenario = "masks+distancing"\n'
    (epidemic / "claims.toml").write_text(f"{shared}[[claim]]\n{claim}", encoding="utf-8")
    (model,) = sdtwin.verify(epidemic.model, scenarios="masks+distancing", workers=1).models
    assert [claim.status for claim in model.claims] == ["fails"]
