"""Results as people get them from PySD itself and pandas."""

import warnings

import pysd
import pytest

import sdtwin

CONTROLS = "INITIAL TIME = 0 ~~|\nFINAL TIME = 8 ~~|\nTIME STEP = {} ~~|\nSAVEPER = TIME STEP ~~|\n"
GROWTH = ("Stock = INTEG(Flow, 1000)", "Flow = Stock * Share / 7", "Share = 1 - Stock / 3000")


@pytest.fixture
def compare(tmp_path):
    """A model against its own run on unpatched PySD."""

    def compared(*equations, step=0.25, change=lambda frame: frame):
        model, results = tmp_path / "model.mdl", tmp_path / "results.csv"
        text = "".join(f"{equation} ~~|\n" for equation in equations) + CONTROLS.format(step)
        model.write_text("{UTF-8}\n" + text, encoding="utf-8")
        with warnings.catch_warnings(action="ignore"):
            change(pysd.read_vensim(model).run()).to_csv(results)
        return sdtwin.compare_sides(model, results)

    return compared


def test_rounding_to_decimal_places_is_no_difference(compare):
    assert compare(*GROWTH, change=lambda frame: frame.round(6)).agree
    found = compare(*GROWTH, change=lambda f: f.assign(Share=f.Share + 1e-5).round(6))
    assert found.culprits[0].variable == "share"


def test_the_summed_clock_is_recognised(compare):
    found = compare("Policy = IF THEN ELSE(Time >= 5, 1, 0)", step=0.1)
    assert not found.agree
    assert "its clock is the cause" in str(found)


def test_an_exact_clock_is_not_blamed(compare):
    def late(frame):
        return frame.assign(Policy=frame.index > 5).astype(float)

    found = compare("Policy = IF THEN ELSE(Time >= 5, 1, 0)", change=late)
    assert found.culprits[0].cause == "boundary"
    assert "its clock" not in str(found)


def test_the_truncated_smooth_is_recognised(compare):
    found = compare("Input = 1.9 + Time", "Seen = SMOOTHI(Input, 2, 1)")
    assert "seen: if PySD saved results.csv, the whole-number start" in str(found)


@pytest.mark.parametrize("argument", ["3 - Time", "-1 - Time"])
def test_a_nan_written_as_a_blank_does_not_pass(compare, argument):
    found = compare(*GROWTH, f"Root = SQRT({argument})")
    assert not found.agree
    assert "root turns non-finite in model.mdl" in str(found)


def test_a_blank_against_a_number_is_fine_and_is_said(compare):
    found = compare(*GROWTH, change=lambda f: f.assign(Flow=f.Flow.where(f.index != 2)))
    assert found.agree
    assert "no value at some of its times for flow" in str(found)


@pytest.mark.parametrize("step", ["1/12", 0.0833333, 0.3])
def test_a_step_that_is_no_round_share_of_the_run(compare, step):
    found = compare(*GROWTH, step=step)
    assert found.agree
    assert "of the run's" not in str(found)
