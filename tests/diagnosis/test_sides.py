"""What may stand on each side, how it is matched, and what counts as agreement."""

import json

import numpy as np
import pytest

import sdtwin
from sdtwin.common.names import cell_name


def test_a_model_agrees_with_its_rounded_export_in_either_order(cli, fishery, export):
    results = export(fishery)
    for sides in ((fishery, results), (results, fishery)):
        outcome = cli("compare", *sides)
        assert outcome.status == 0
        assert "2e-05" in outcome.out
        assert "6 digits" in outcome.out
    assert cli("compare", fishery, results, "--tolerance", "1e-9").status == 1


def test_json_names_the_culprit(cli, tmp_path, fishery, edit):
    file = tmp_path / "result.json"
    assert cli("compare", fishery, edit("= 1000", "= 900"), "--json", file).status == 1
    document = json.loads(file.read_text(encoding="utf-8"))
    assert (document["format"], document["agree"]) == (1, False)
    culprit = document["culprits"][0]
    assert (culprit["variable"], culprit["name"], culprit["symbol"]) == (
        "capacity",
        "Capacity",
        "K",
    )
    assert (document["differences"][0]["left"], document["differences"][0]["right"]) == (1000, 900)


def test_names_match_by_symbol_in_any_case_and_labels_in_any_order(fishery, export):
    def header(name, labels):
        name = {"fish": "f", "yield": "Y"}.get(name, f'"{name.upper().replace("_", " ")}"')
        return cell_name(name, [label.title() for label in reversed(labels)])

    found = sdtwin.compare_sides(fishery, export(fishery, header=header))
    assert found.agree
    assert not found.not_compared


def test_saving_less_is_fine_and_is_said(fishery, export):
    found = sdtwin.compare_sides(fishery, export(fishery, only={"boats"}, every=4))
    assert found.agree
    assert "fish" in found.not_compared
    assert "saves 11 of the run's 41 times" in str(found)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Time,Boats,Whales\n0,100,3\n", "Whales"),
        ("Time,Boats,Fish[east]\n0,100,3\n", "Fish[east]"),
        ("Time,Capacity,Quota\n0,1000,1\n25,1000,0.6\n", "--until"),
        ("Time,Capacity,Quota\n0,1000,1\n0.3,1000,1\n", "--dt"),
        ("Time,Whales\n0,3\n1,4\n", "nothing to compare"),
        ("Time,Capacity,K\n0,1000,900\n", "a second, different"),
    ],
)
def test_data_that_the_model_cannot_account_for_fails(cli, tmp_path, fishery, text, words):
    (file := tmp_path / "reference.csv").write_text(text)
    outcome = cli("compare", fishery, file)
    assert outcome.status == 1
    assert words in outcome.out


def test_nan_on_both_sides_never_passes(edit, export):
    model = edit("Near Twin - Total Fish", "SQRT(Total Fish - Near Twin)")
    assert "not finite" in str(found := sdtwin.compare_sides(model, model))
    assert not found.agree
    run = sdtwin.run(edit())
    run["boats"][3] = np.nan
    assert not sdtwin.compare_sides(run, run).agree


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("names.toml", '[names]\nBoats = "Ships"\nwest = "far"\nCapacity = "Room"\n'),
        ("backwards.csv", "ships,boats\nfar,west\nroom,capacity\n"),
    ],
)
def test_a_mapping_file_pairs_renamed_things(cli, tmp_path, fishery, edit, export, name, text):
    (mapping := tmp_path / name).write_text(text)
    renaming = ("Boats", "Ships", "west", "far", "Capacity", "Room")
    renamed = edit(*renaming)
    assert "--map" in cli("compare", fishery, renamed).out
    for sides in (
        (fishery, renamed),
        (export(renamed), fishery),
        (export(fishery), export(renamed)),
    ):
        assert cli("compare", *sides).status == 1
        assert cli("compare", *sides, "--map", mapping).status == 0
    assert cli("compare", fishery, renamed, "--map", mapping, "--set", "capacity=900").status == 0
    faulty = edit(*renaming, "Investment, 100", "Investment, 101")
    (culprit,) = sdtwin.compare_sides(fishery, faulty, mapping=mapping).culprits
    assert culprit.variable == "boats"
    assert "Ships" in culprit.equations[1].text


def test_two_models_need_the_same_variables_unless_ignored(cli, fishery, edit):
    longer = edit("Sliver =", "Extra = Boats * 2 ~~|\nSliver =")
    for sides in ((fishery, longer), (longer, fishery)):
        assert "extra" in (outcome := cli("compare", *sides)).out
        assert outcome.status == 1
        assert cli("compare", *sides, "--ignore", "Extra").status == 0


def test_two_results_files_say_what_differs_first(fishery, edit, export):
    whole = export(fishery, digits=17)
    assert sdtwin.compare_sides(export(fishery, only={"fish"}, every=2), whole).agree
    found = sdtwin.compare_sides(whole, export(edit("Time >= Quota", "Time > Quota")))
    assert not found.agree
    assert not found.culprits
    assert {d.variable for d in found.differences if d.first_time == 12} >= {"quota", "catch"}
    assert found.differences[0].first_time == 12
    apart = (export(fishery, only={"fish", name}) for name in ("boats", "catch"))
    assert not sdtwin.compare_sides(*apart).agree


def test_a_built_in_model_against_an_edited_copy_of_its_file(cli, repository, edit):
    original = repository / "models" / "mdl" / "population-1.mdl"
    copy = edit("\nbirths =", "\nbirths = 1.01 *", model=original)
    for sides in (("population-1", copy), (copy, original)):
        outcome = cli("compare", *sides, "--scenario", "fig-2-87", "--until", 1950)
        assert outcome.status == 1
        assert outcome.out.count("scenario fig-2-87") == 2
        assert "Culprit 1: births" in outcome.out
        assert "Culprit 2" not in outcome.out


def test_a_bare_copy_has_the_scenarios_of_its_original(cli, repository, fishery, edit, export):
    copy = edit(model=repository / "models" / "mdl" / "population-1.mdl")
    results = export(copy, scenario="ffw-listing")
    assert sdtwin.compare_sides("population-1", results, scenario="ffw-listing").agree
    assert sdtwin.compare_sides(copy, results).saved_from == "ffw-listing"
    assert cli("run", fishery, "--scenario", "fig-7-7").status == 2


def test_a_reference_from_another_scenario_is_recognised(tmp_path, repository, export):
    model = repository / "examples" / "epidemic" / "epidemic.toml"
    results = export(model, scenario="distancing", only={"infected", "infections"})
    assert sdtwin.compare_sides(model, results).saved_from == "distancing"
    assert sdtwin.compare_sides(model, results, scenario="distancing").agree
    sdtwin.save_run(sdtwin.run(model, overrides={"N": 2e4}), file := tmp_path / "run.nc")
    assert "N=20000" in sdtwin.compare_sides(model, file).explanation
    assert sdtwin.compare_sides(model, file, scenario=file).agree


def test_a_model_against_itself_is_one_twin_against_the_other(repository):
    model = repository / "examples" / "epidemic" / "epidemic.toml"
    found = sdtwin.compare_sides(model, model, until=5)
    assert (found.agree, found.sides) == (True, ("native", "pysd"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--tolerance", "-1"], "tolerance"),
        (["--map", "absent.toml"], "absent.toml"),
        (["--set", "capacty=3"], "capacity"),
        (["--scenario", "nowhere"], "nowhere"),
        (["--json", "no/folder/result.json"], "cannot be written"),
    ],
)
def test_bad_input_is_one_message(cli, fishery, flags, words):
    outcome = cli("compare", fishery, fishery, *flags)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert words in outcome.err


def test_results_cannot_run_a_scenario(cli, fishery, export):
    assert cli("compare", export(fishery), export(fishery), "--set", "K=1").status == 2


def test_the_page_plots_the_culprit_and_its_path(cli, browse, tmp_path, fishery, edit):
    other = edit("Total Fish / (3", "1.01 * {<img src=x>} Total Fish / (3")
    assert cli("compare", fishery, other, "-o", tmp_path / "report").status == 1
    page = browse(tmp_path / "report" / "index.html")
    page.locator("#culprit-1 .chart.drawn").first.wait_for()
    text = page.locator("#culprit-1").inner_text()
    assert "density \N{RIGHTWARDS ARROW} yield" in text
    assert "<img src=x>" in text


@pytest.mark.parametrize(
    "case", ["subscripted_delays", "macro_stock", "except_subranges", "get_mixed_definitions"]
)
def test_real_vensim_output_agrees_and_its_rounding_names_nobody(shared, case):
    folder = shared / "vensim-cases" / case
    sides = next(folder.glob("*.mdl")), folder / "output.tab"
    assert sdtwin.compare_sides(*sides).agree
    assert not sdtwin.compare_sides(*sides, tolerance=0).culprits


def test_a_known_limit_of_pysd_is_said(edit, export, fishery):
    model = edit("Total Fish * 1.0001", "Total Fish * RANDOM UNIFORM(1, 2, 0)")
    assert "random" in str(sdtwin.compare_sides(model, export(fishery))).lower()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_what_plain_pysd_writes(tmp_path, edit, suffix):
    model = edit("(Time >= Quota Year, 0.6, 1)", "(Time >= Quota Year, 0.6, 1.0)")
    pytest.importorskip("pysd").read_vensim(model).run(
        output_file=(file := tmp_path / f"pysd{suffix}")
    )
    assert sdtwin.compare_sides(model, file).agree
    found = sdtwin.compare_sides(
        edit("STEP = 0.5", "STEP = 0.25", "Investment, 100", "Investment, 90"), file
    )
    assert [culprit.variable for culprit in found.culprits] == ["time_step", "boats"]


def test_another_method_of_integration_is_suggested(tmp_path):
    (model := tmp_path / "growth.mdl").write_text(
        "x = INTEG(flow, 1) ~~| flow = x * (1 - x / 9) ~~|"
        "INITIAL TIME = 0 ~~| FINAL TIME = 10 ~~| TIME STEP = 0.125 ~~| SAVEPER = 0.125 ~~|"
    )
    times = np.arange(81) / 8
    exact = 9 / (1 + 8 * np.exp(-times))
    table = np.column_stack([times, exact, exact * (1 - exact / 9)])
    np.savetxt(
        file := tmp_path / "exact.csv", table, "%.6g", ",", header="Time,x,flow", comments=""
    )
    assert "RK4" in str(sdtwin.compare_sides(model, file))


def test_a_variable_on_one_side_only_points_to_the_equation_that_reads_it(fishery, edit):
    longer = edit("Density = Total Fish", "Bonus = 1.1 ~~|\nDensity = Bonus * Total Fish")
    for sides in ((fishery, longer), (longer, fishery)):
        culprits = sdtwin.compare_sides(*sides).culprits
        assert [(culprit.variable, culprit.cause) for culprit in culprits] == [
            ("density", "factor")
        ]


def test_a_name_with_brackets_survives_a_table(tmp_path, edit):
    model = edit("Sliver", '"Sliver[1]"')
    sdtwin.save_run(sdtwin.run(model), table := tmp_path / "run.csv")
    assert sdtwin.compare_sides(model, table).agree
