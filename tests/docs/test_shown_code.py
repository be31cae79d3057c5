"""Every command and Python block in the manual and in --help, run as a reader would.

The long ones are only parsed, unless SDTWIN_LONG_TESTS is set.
"""

import argparse
import os
import re
import runpy
import shlex
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

import sdtwin
from sdtwin.cli import build_parser

REPOSITORY = Path(__file__).parents[2]
PAGES = [
    "README.md",
    *(p.relative_to(REPOSITORY).as_posix() for p in REPOSITORY.glob("docs/**/*.md")),
]
PAGES.remove("docs/fix-an-equation.md")  # tests/regression follows it, edits and all

LONG = (
    "sdtwin verify",
    "sdtwin verify india *",
    "sdtwin verify world3*",
    "sdtwin audit world3*",
    "sdtwin audit india*",
    "sdtwin baseline accept --reason *",
    "sdtwin baseline check",
    "sdtwin diff *world3*",
    "sdtwin sweep world3 *",
    "sdtwin sweep india *",
    "sdtwin sensitivity * --method *",
    "sdtwin calibrate world3 *",
    "sdtwin calibrate india*",
    "sdtwin run world3 --scenario fitted.toml",  # needs the fit above it
    '*sdtwin.sweep("world3"*',
    '*sdtwin.audit("india"*',
    '*sdtwin.verify("india"*',
    "*examples/fit_world3.py",
    "*examples/india_sensitivity.py",
)
NOT_OURS = ("pip", "make", "git", "pytest", "cd", "export", ".", "source")


def is_put_off(code):
    long = any(fnmatchcase(code, pattern) for pattern in LONG)
    return long and not os.environ.get("SDTWIN_LONG_TESTS")


def parsers(parser):
    yield parser
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from parsers(command)


def commands(block):
    """Each command, with the output shown under it where the block has prompts."""
    block = block.replace("\\\n", "")
    if block.startswith("$ "):
        return re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M)
    return [(line, "") for line in block.splitlines() if line.strip()]


def run_command(cli, command, shown=""):
    program, *arguments = shlex.split(command, comments=True)
    command = " ".join([program, *arguments])
    if program in NOT_OURS or command.startswith(("python -m", "python3 -m", "python benchmarks/")):
        return
    if program == "python":  # test_an_example_script runs it
        assert Path(arguments[0]).is_file()
        return
    assert program == "sdtwin", command
    if is_put_off(command):
        build_parser().parse_args(arguments)
        return
    outcome = cli(*arguments)
    allowed = (0, 1) if arguments[0] in ("compare", "diff") else (0,)
    assert outcome.status in allowed, f"{command}\n{outcome.out}{outcome.err}"
    if shown.strip():
        pattern = ".*".join(map(re.escape, shown.strip().split("...")))
        assert re.fullmatch(pattern, outcome.out.strip(), re.S), f"{command}\n{outcome.out}"


@pytest.mark.parametrize("page", sorted(PAGES))
def test_what_a_page_shows_works(page, as_reader, cli):
    text = (REPOSITORY / page).read_text(encoding="utf-8")
    if page == "docs/compare.md":  # it edits the epidemic, where the others edit World3
        Path("slipped.mdl").replace("edited.mdl")
    names = {"sdtwin": sdtwin}
    for number, (language, block) in enumerate(
        re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S)
    ):
        if language in ("console", "sh", "shell", "bash"):
            for command, shown in commands(block):
                run_command(cli, command, shown)
        elif language == "python":
            (script := as_reader / f"block_{number}.py").write_text(block, encoding="utf-8")
            code = compile(block, script, "exec")
            if not is_put_off(block):
                exec(code, names)
                cli("--version")  # drops what the block printed


@pytest.mark.parametrize("parser", [*parsers(build_parser())], ids=lambda parser: parser.prog)
def test_every_help_has_examples_that_work(parser, as_reader, cli):
    examples = re.findall(r"^  (sdtwin .*?)(?:  .*)?$", parser.epilog or "", re.M)
    assert any(example.startswith(parser.prog) for example in examples)
    if parser.prog in ("sdtwin baseline check", "sdtwin baseline accept"):
        sdtwin.record_baseline("mine.mdl")
    for command in examples:
        run_command(cli, command)


EXPECTED = {
    "india_policies.py": (r"run5 .*\nClosest: run1-equal-income", "india-policies.html"),
    "check_own_model.py": (r"(?s)PASSED.*Culprit 1: recoveries", "reports/epidemic/index.html"),
    "fit_world3.py": (r"fitted: peaks at", "."),
    "india_sensitivity.py": (r"Sobol", "."),
}


@pytest.mark.parametrize("script", sorted(file.name for file in REPOSITORY.glob("examples/*.py")))
def test_an_example_script(script, as_reader, capsys):
    if is_put_off(f"examples/{script}"):
        pytest.skip("long; set SDTWIN_LONG_TESTS to run it")
    runpy.run_path(str(as_reader / "examples" / script), run_name="__main__")
    printed, written = EXPECTED[script]
    assert re.search(printed, capsys.readouterr().out)
    assert Path(written).exists()
