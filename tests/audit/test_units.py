import re
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sdtwin
from sdtwin.compare.audit.units.algebra import Vocabulary

GIVEN = """
mass = 3 ~ kg
span = 2 ~ year
share = 0.5 ~ Dmnl
flow = 1 ~ kg/year
table((0,0),(1,1)) ~ kg
ages: young, old ~
masses[ages] = 1, 2 ~ kg
"""
MACRO = """:MACRO: DRAIN(level, lifetime)
DRAIN = level / lifetime ~ level/lifetime
:END OF MACRO:
"""
SYNONYMS = "\\\\\\---/// Sketch information\n///---\\\\\\\n:L\x7f<%^E!@\n22:kg,kilo\n"


@pytest.mark.parametrize(
    ("right", "wrong", "units"),
    [
        ("mass + flow * span", "mass + flow", "kg"),
        ("2 * mass - 1", "mass * mass", "kg"),
        ("1 / span", "2 * span", "1/Years"),
        ("INTEG(flow, mass)", "INTEG(mass, mass)", "kg"),
        ("INTEG(-1, 5)", "INTEG(flow, span)", "kg"),
        ("INTEG(flow, 0) / span", "INTEG(flow, 0)", "kg/year"),
        ("SMOOTH3(mass, span)", "SMOOTH3(mass, share)", "kg"),
        ("DELAY1I(flow, 3, flow)", "DELAY1I(flow, 3, mass)", "kg/year"),
        ("DELAY FIXED(mass, TIME STEP, 0)", "DELAY FIXED(flow, span, 0)", "kg"),
        ("TREND(mass, span, 0)", "TREND(mass, span, share)", "1/year"),
        ("table(share)", "table(share) / span", "KG"),
        ("WITH LOOKUP(share, ((0,0),(1,1)))", "WITH LOOKUP(share + span, ((0,0),(1,1)))", "kg"),
        ("EXP(Time / span)", "EXP(Time)", "fraction"),
        ("mass ^ 2", "mass ^ share", "kg*kg"),
        ("(mass * mass) ^ (1/2)", "share ^ mass", "kg"),
        ("SQRT(mass * mass)", "SQRT(mass)", "kg"),
        ("POWER(span, -2)", "POWER(span, 2)", "1/year^2"),
        ("IF THEN ELSE(Time > span, mass, 0)", "IF THEN ELSE(Time > mass, mass, 0)", "kg"),
        ("MAX(0, mass)", "MAX(flow, mass)", "kg"),
        ("XIDZ(mass, span, flow)", "XIDZ(mass, span, mass)", "kg/year"),
        ("STEP(mass, span)", "STEP(mass, mass)", "kg"),
        ("RAMP(flow, 1, span)", "RAMP(mass, 1, span)", "kg"),
        ("mass * PULSE(span, 1)", "flow * PULSE(span, 1)", "kg"),
        ("SUM(masses[ages!] * ages!) / ELMCOUNT(ages)", "SUM(masses[ages!] * mass)", "kg"),
        ("DRAIN(mass, span)", "DRAIN(mass, share)", "kg/year"),
    ],
)
def test_each_rule_accepts_the_right_equation_and_refuses_the_wrong(
    model, found, right, wrong, units
):
    assert found(model(f"{MACRO}{GIVEN.lstrip()}x = {right} ~ {units}"), "units") == []
    faulty = model(f"{MACRO}{GIVEN.lstrip()}x = {wrong} ~ {units}")
    assert found(faulty, "units") == [("mismatch", "error", "x")]


def test_a_mistake_inside_a_macro_is_found_at_its_call(model):
    path = model(MACRO.replace("level / ", "level * ") + "a = 1 ~ kg\nx = DRAIN(a, Time) ~ kg/year")
    (finding,) = sdtwin.audit(path, checks="units").findings
    assert (finding.variable, finding.line) == ("x", 5)
    assert "in the macro DRAIN" in finding.message


def test_synonyms_are_the_default_ones_and_the_declared_ones(model, found):
    lines = "a = 1 ~ People*$/kilo\nx = a ~ person*dollar/kg"
    assert found(model(lines), "units") == [("mismatch", "error", "x")]
    assert found(model(lines, tail=SYNONYMS), "units") == []


def test_an_undeclared_plural_is_one_finding(model):
    path = model("a = 1 ~ Box\nb = 1 ~ Box\nx = a ~ Boxes\ny = b ~ Boxes\nz = x + y ~ Box")
    (finding,) = sdtwin.audit(path, checks="units").findings
    assert "synonyms" in finding.remedy


def test_missing_units_raise_no_false_alarm(model, found):
    assert found(model("a = 1 ~\nb = 1 ~ kg\nx = a * b ~ year\ny = b ~"), "units") == []


def test_unreadable_units_are_one_finding(model, found):
    path = model("a = 1 ~ kg/(year\nx = a ~ kg")
    assert found(path, "units") == [("unreadable-units", "error", "a")]


def test_a_wrong_declaration_is_blamed_once_with_its_cure(epidemic):
    path = epidemic.edit(
        "epidemic.mdl", "infectious period\n\t~\tperson/day", "infectious period ~ kg"
    )
    (finding,) = sdtwin.audit(path, checks="units").findings
    assert (finding.rule, finding.variable) == ("declared-units", "recoveries")
    assert "declare it as person/day" in finding.remedy
    assert set(finding.related) == {"infected", "recovered", "recoveries"}


def test_a_misspelt_unit_is_blamed_on_its_constant(epidemic, found):
    path = epidemic.edit("epidemic.mdl", "day [1,30]", "dya [1,30]")
    assert found(path, "units") == [("declared-units", "error", "infectious_period")]


def test_a_wrong_unit_of_time_is_blamed_once(epidemic, found):
    path = epidemic / "epidemic.mdl"
    head, _, controls = path.read_text(encoding="utf-8").partition(".Control")
    path.write_text(head + controls.replace("day", "week"), encoding="utf-8")
    assert found(path, "units") == [("declared-units", "error", "time_step")]


def test_a_native_model_is_checked_too(epidemic):
    assert not sdtwin.audit(epidemic / "epidemic.py", checks="units").findings
    path = epidemic.edit(
        "epidemic.py", "infected / infectious_period", "infected * infectious_period"
    )
    (finding,) = sdtwin.audit(path, checks="units").findings
    assert (finding.variable, finding.file) == ("recoveries", str(path))
    assert "equation" in path.read_text(encoding="utf-8").split("\n")[finding.line - 1]


def test_one_wrong_equation_of_world3_is_one_finding(repository, tmp_path, found):
    text = (repository / "models" / "mdl" / "world3.mdl").read_text(encoding="utf-8")
    faulty, count = re.subn(r"/\s*industrial capital output ratio\b(?! )", "", text, count=1)
    assert count
    (path := tmp_path / "world3.mdl").write_text(faulty, encoding="utf-8")
    assert found(path, "units") == [("mismatch", "error", "industrial_output")]


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.sampled_from("*/"), st.sampled_from(["kg", "m", "big box", "1"]))))
def test_printed_units_read_back_the_same(factors):
    vocabulary = Vocabulary([])
    units = vocabulary.read("Dmnl" + "".join(sign + name for sign, name in factors[:20]))
    assert vocabulary.read(str(units)) == units
    assert str(units / units) == "Dmnl"


def test_the_public_cases_give_only_the_mismatches_that_they_have(shared):
    counts = Counter(
        path.parent.name
        for path in (shared / "vensim-cases").rglob("*.mdl")
        for _ in sdtwin.audit(path, checks="units").findings
    )
    assert counts == {
        "except": 3,
        "lookups_with_expr": 1,
        "sample_if_true": 1,
        "smooth_and_stock": 1,
        "subscript_copy": 2,
        "subscript_mapping_simple": 2,
        "subscript_numeric_range": 1,
        "subscripted_trend": 1,
        "unicode_characters": 1,
    }
