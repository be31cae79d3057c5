"""The guides' commands, edits and tests, run as they are written."""

import re
import shlex
from pathlib import Path

import pytest

import sdtwin


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def apply(patch, workspace):
    heading, _, body = patch.partition("\n")
    for hunk in body.split("@@\n"):
        lines = hunk.splitlines()
        old, new = ("\n".join(line[1:] for line in lines if line[0] != mark) for mark in "+-")
        workspace.edit(heading.removeprefix("--- "), old, new)


def without_line_numbers(text):
    return re.sub(r"(\.mdl|\.py):\d+", r"\1", text)


def test_the_walk(repository, epidemic, cli):
    statuses = []
    for language, block in blocks(repository / "docs" / "fix-an-equation.md"):
        if language == "diff":
            apply(block, epidemic)
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
            program, *arguments = shlex.split(command)
            if program == "sdtwin":
                outcome = cli(*arguments)
                statuses.append(outcome.status)
                pattern = ".*".join(map(re.escape, without_line_numbers(shown).split("...\n")))
                printed = without_line_numbers(outcome.out + outcome.err)
                assert re.fullmatch(pattern, printed, re.S), printed
            elif arguments[0] == "commit":
                epidemic.commit()
    assert statuses == [0, 1, 1, 1, 1, 0, 0]
    assert "Nobody is their own contact" in Path("baselines/epidemic.json").read_text("utf-8")


def test_the_test_file_passes_and_can_fail(repository, epidemic):
    [code] = (
        b for language, b in blocks(repository / "docs" / "regression.md") if language == "python"
    )
    exec(code, names := {})
    tests = [test for name, test in names.items() if name.startswith("test_")]
    sdtwin.record_baseline("epidemic.mdl")
    assert [test() for test in tests] == [None] * 3
    epidemic.edit("epidemic.mdl", "0.05", "0.06")
    for test in tests:
        with pytest.raises(AssertionError):
            test()
