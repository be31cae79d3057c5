"""Each measure against a value worked out on paper, and against a planted fault."""

import math

import pytest

FASTER, LATER = {"growth": 0.1001}, {"high_water": 5}
CASES = {
    "a cell": ('variable = "p1"; at = 2; value = 121', FASTER),
    "between steps": ('variable = "people[North]"; at = 1.5; value = 115.5', FASTER),
    "cells by times": (
        'variable = "people"; at = [0, 1]; value = [[100, 110], [300, 330]]',
        FASTER,
    ),
    "a constant": ('variable = "G"; value = 0.1', FASTER),
    "a total": ('sum = "people"; at = 1; scale = 10; value = 44', FASTER),
    "a share": (
        'variable = "people"; per = "people"; factor = 100; at = 3; value = [25, 75]',
        {"p1": 101},
    ),
    "a ratio": ('sum = ["p1", "p2"]; per = "tide"; at = 1; value = 62.857142857', LATER),
    "a table": (
        'variable = "rent table"; measure = "table"; at = [0, 10]; value = [[1, 2], [3, 5]]',
        {"rent_table[north]": [1, 2.001]},
    ),
    "a peak": ('variable = "tide"; measure = "peak"; during = [0, 3]; value = 15', LATER),
    "its time": ('variable = "tide"; measure = "peak-time"; value = 4', LATER),
    "a range": ('variable = "tide"; measure = "range"; during = [1, 5]; value = [7, 16]', LATER),
    "bounds": ('variable = "tide"; measure = "range"; during = [0, 8]; at_least = 0', LATER),
    "growth": (f'variable = "p2"; measure = "growth"; value = {math.log(1.1)}', FASTER),
    "a rise": ('variable = "tide"; measure = "rises-above"; level = 3.5; value = 0.5', LATER),
    "a fall": ('variable = "tide"; measure = "falls-below"; level = 3.5; value = 7.5', LATER),
    "a difference": (
        'scenario = "boom"; minus = "base"; variable = "p1"; at = 1; value = 10',
        {"p1": 101},
    ),
    "a later peak": (
        'scenario = "late"; minus = "base"; variable = "tide"; measure = "peak-time"; value = 3',
        LATER,
    ),
    "overtaking": (
        'scenario = "late"; minus = "base"; variable = "tide"; '
        'measure = "rises-above"; level = 0; value = 5.5',
        LATER,
    ),
    "own changes": (
        'with.constants.g = 1; with.time.stop = 20; variable = "p1"; at = 20; value = 104857600',
        {"p1": 101},
    ),
}


@pytest.mark.parametrize(("keys", "fault"), CASES.values(), ids=CASES)
def test_a_true_claim_agrees_and_a_planted_fault_fails_it(judge, keys, fault):
    result = judge(keys)
    assert result.status == "agrees", result
    assert judge(keys, planted=fault).status == "fails"


def test_points_say_where_they_lie(judge):
    result = judge('variable = "people"; at = [0, 1]; value = [[100, 110], [300, 333]]')
    assert (result.variable, result.units, result.on_curve) == ("people", "person", True)
    worst = result.worst
    assert (worst.label, worst.time, worst.cell) == ("south bank, 1", 1, ("south bank",))
    assert (worst.published, worst.ours, worst.error) == pytest.approx((333, 330, -3))
    assert [point.status for point in result.points] == ["agrees"] * 3 + ["fails"]


@pytest.mark.parametrize("case", ["a total", "a share", "a peak", "a difference", "a table"])
def test_derived_measures_are_not_laid_over_a_variables_curve(judge, case):
    assert not judge(CASES[case][0]).on_curve


def test_a_crossing_that_never_comes_meets_no_bound(judge):
    result = judge('variable = "tide"; measure = "rises-above"; level = 99; at_least = 3')
    assert (result.status, result.points[0].ours) == ("fails", math.inf)


def test_starting_above_the_level_is_no_crossing(judge):
    assert judge('variable = "p1"; measure = "rises-above"; level = 1; value = 0').status == "fails"


def test_a_measure_that_is_no_number_fails(judge):
    assert judge('variable = "tide"; measure = "growth"; at_most = 99').status == "fails"
