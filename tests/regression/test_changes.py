"""What counts as a change, and what each one moves alone."""

import random
import re
from pathlib import Path

import pytest

import sdtwin

TANKS = [
    "size: small, large",
    "level[size] = INTEG(inflow[size] - outflow[size], first level) ~ litre",
    "inflow[size] = supply[size] * season(Time)",
    "outflow[size] = level[size] * HALF(leak)",
    "seen = SMOOTH(SUM(level[size!]), 2)",
    "supply[size] = 1, 2",
    "first level = 5",
    "leak = 0.2 ~ 1/day [0,1]",
    "season([(0,0)-(20,2)], (0,1), (10,2), (20,1))",
    ":MACRO: HALF(x)\nHALF = x / 2 ~~|\n:END OF MACRO:",
]


@pytest.fixture
def changed(write_mdl):
    def diff(*edits):
        entries = TANKS
        for old, new in edits:
            assert any(old in entry for entry in entries)
            entries = [entry.replace(old, new) for entry in entries]
        entries = [part for entry in entries for part in entry.split(" && ")]
        return sdtwin.diff(write_mdl("old.mdl", *TANKS), write_mdl("new.mdl", *entries))

    return diff


def moved(impact):
    return {move.variable for effect in impact.effects for move in effect.moves}


@pytest.mark.parametrize(
    ("old", "new", "variable", "kind", "words"),
    [
        ("] * season", "] / season", "inflow", "equation", "equation changed"),
        ("leak = 0.2", "leak = 0.3", "leak", "constant", "0.2 -> 0.3"),
        ("= 1, 2", "= 1, 3", "supply", "constant", "[large] 2 -> 3"),
        ("(10,2)", "(10,3)", "season", "table", "at x = 10: 2 -> 3"),
        ("(10,2)", "(5,0), (10,2)", "season", "table", "at x = 5: point added"),
        ("], first level)", "], 4)", "level", "start value", "first_level -> 4"),
        ("SMOOTH(", "SMOOTH3(", "seen", "equation", "equation changed"),
        ("x / 2", "x / 3", "half", "equation", "macro changed"),
        ("small, large", "large, small", "size", "subscripts", "another order"),
        ("leak = 0.2", "leak = Time / 50", "leak", "equation", "constant -> equation"),
        ("level = 5", "level = 5 && TIME STEP = 0.5", "time_step", "time", "1 -> 0.5"),
    ],
)
def test_a_real_change_is_named_and_measured(changed, old, new, variable, kind, words):
    result = changed((old, new))
    [change] = result.changes
    assert (change.variable, change.kinds) == (variable, (kind,))
    assert words in change.summary
    assert moved(result.impacts[variable]) & {"seen", "level"}


@pytest.mark.parametrize(
    ("old", "new", "variable", "kind"),
    [
        ("~ litre", "~ gallon", "level", "units"),
        ("[0,1]", "[0,2]", "leak", "limits"),
        ("level = 5", "level = 5 && spare = 1", "spare", "added"),
        ("seen = SMOOTH(SUM(level[size!]), 2)", "SAVEPER = TIME STEP", "seen", "removed"),
        ("leak", "seepage", "seepage", "renamed"),
    ],
)
def test_a_change_that_cannot_move_anything_is_not_called_untested(
    changed, old, new, variable, kind
):
    result = changed((old, new))
    assert [(change.variable, change.kinds) for change in result.changes] == [(variable, (kind,))]
    assert result.together.moves_nothing
    assert not result.impacts[variable].untested


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("leak = 0.2", "leak = 2e-1"),
        ("leak", "LEAK"),
        ("first level", "First_Level"),
        ("large", "Large"),
        ("[(0,0)-(20,2)]", "[(0,0)-(99,9)]"),
        ("inflow[size] - outflow[size]", "((inflow[size]) - {why} \\\n outflow[size])"),
        ("supply[size] = 1, 2", "supply[large] = 2 && supply[small] = 1"),
        ("1/day", "1 / Day"),
    ],
)
def test_another_spelling_is_no_change(changed, old, new):
    assert changed((old, new)).same


@pytest.mark.parametrize("seed", range(3))
def test_order_comments_case_and_sketch_are_no_change(epidemic, cli, seed):
    equations, _, sketch = Path("epidemic.mdl").read_text(encoding="utf-8").partition("\\\\\\---")
    entries = [e for e in equations.removeprefix("{UTF-8}").split("|") if "=" in e]
    random.Random(seed).shuffle(entries)
    bare = (re.sub(r"~[^~]*$", "~ Reworded.", entry).swapcase() + "|" for entry in entries)
    text = "\r\n".join(bare) + "\n\\\\\\---" + sketch.replace("View 1", "Another view")
    Path("tidied.mdl").write_text(text, encoding="utf-8")
    outcome = cli("diff", "epidemic.mdl", "tidied.mdl")
    assert (outcome.status, "No change" in outcome.out) == (0, True)


def test_brackets_that_matter_are_a_change(write_mdl):
    forms = [
        "a - Time - 1",
        "a - (Time - 1)",
        "a / Time * 2",
        "a / (Time * 2)",
        "-a ^ 2",
        "(-a) ^ 2",
    ]
    files = [write_mdl(f"{n}.mdl", "a = 3", f"y = {form}") for n, form in enumerate(forms)]
    assert not any(sdtwin.diff(*files[n : n + 2]).same for n in (0, 2, 4))
    assert sdtwin.diff(files[0], write_mdl("same.mdl", "a = 3", "y = (a - Time) - 1")).same


def test_a_chain_of_renames_is_found_even_where_one_is_edited_too(changed):
    result = changed(("leak = 0.2", "leak = 0.3"), ("leak", "loss"), ("outflow", "drain"))
    found = {change.variable: (change.renamed_from, change.kinds) for change in result.changes}
    assert found == {"loss": ("leak", ("renamed", "constant")), "drain": ("outflow", ("renamed",))}
    assert "drain" in moved(result.impacts["loss"])


def test_each_change_alone_is_what_that_edit_alone_gives(changed):
    edits = {
        "inflow": ("season(Time)", "season(Time) * boost && boost = 1.5"),
        "first_level": ("level = 5", "level = 6"),
        "season": ("(10,2)", "(10,3)"),
        "half": ("x / 2", "x / 3"),
        "time_step": ("seen =", "TIME STEP = 0.5 && seen ="),
    }
    together = changed(*edits.values(), ("leak", "seepage"))
    for variable, edit in edits.items():
        alone = changed(edit).together.effects[0].moves
        assert alone
        assert together.impacts[variable].effects[0].moves == alone


def test_a_longer_range_is_compared_on_the_cells_that_both_have(changed):
    result = changed(("small, large", "small, large, huge"), ("= 1, 2", "= 1, 2, 3"))
    assert {change.variable for change in result.changes} == {"size", "supply"}
    assert "cannot be run alone" in result.impacts["supply"].note
    assert moved(result.together) == {"seen"}


def test_a_change_that_breaks_the_run_is_shown(changed):
    result = changed(("] * season(Time)", "] / (Time - 3)"))
    assert "not finite" in str(result)


def test_native_equations_are_compared_by_what_they_do(epidemic):
    body = "    return infected / infectious_period"
    tidied = "    leaving = infected / infectious_period  # each day\n    return leaving"
    assert sdtwin.diff("epidemic.py", epidemic.edit("epidemic.py", body, tidied, to="a.py")).same
    helper = "def per(a, b):\n    return a / b\n\n\nsector = "
    epidemic.edit("epidemic.py", "sector = ", helper)
    epidemic.edit("epidemic.py", body, "    return per(infected, infectious_period)")
    result = sdtwin.diff("epidemic.py", epidemic.edit("epidemic.py", "/ b", "/ b / 2", to="b.py"))
    assert [change.variable for change in result.changes] == ["recoveries"]
    assert "helper" in str(result)


def test_native_changes_are_run_alone_across_a_rename(epidemic):
    one = epidemic.edit("epidemic.py", "/ infectious_period", "/ infectious_period / 2", to="a.py")
    epidemic.edit(one, "return -infections", "return -infections * 0.9", to="b.py")
    epidemic.edit("b.py", "infectious_period", "duration")
    result = sdtwin.diff("epidemic.py", "b.py")
    assert {change.variable for change in result.changes} == {
        "recoveries",
        "susceptible",
        "duration",
    }
    alone = sdtwin.diff("epidemic.py", one).together.effects[0].moves
    assert result.impacts["recoveries"].effects[0].moves == alone


def test_a_native_model_against_a_mdl(epidemic):
    assert sdtwin.diff("epidemic.py", "epidemic.mdl").same
    epidemic.edit(
        "epidemic.mdl", "infected / infectious period", "infected / infectious period / 2"
    )
    assert [c.variable for c in sdtwin.diff("epidemic.py", "epidemic.mdl").changes] == [
        "recoveries"
    ]
