import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run wrold3", "unknown model 'wrold3'"),
        ("verify wrold3", "world3"),
        ("run missing.mdl", "missing.mdl: cannot be read"),
        ("run world3 --scenario fig-7-100", "nearest: fig-7-10"),
        ("verify india --scenario run9", "run9"),
        ("verify --scenario fig-7-100", "nearest: fig-7-10"),
        ("run world3 --set nry=1", "nri"),
        ("run world3 --engine pysd --set nry=1", "nri"),
        ("run world3 --set nri=nan", "not a finite number"),
        ("run world3 --set nri=lots", "not a finite number"),
        ("run world3 --set nri", "NAME=VALUE"),
        ("run world3 --dt 0", "above zero"),
        ("run world3 --dt 0.3", "does not divide"),
        ("run world3 --dt 500", "does not divide"),
        ("run world3 --until 1800", "before it starts"),
        ("run world3 -o no/such/folder.nc", "cannot be written"),
        ("baseline check --json mine.mdl", "the name of a model"),
        ("compare world3 world3 --json results.csv", "the name of a model or of results"),
        ("run world3 -o run.pdf", ".nc, .csv or .tab"),
        ("verify world3 --scenario fig-7-7 -o a-file/report", "cannot be written"),
        ("run india --scenario run1 --scenario run2", "only one --scenario"),
        ("list --variables", "needs a model"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a-file").touch()
    outcome = cli(*arguments.split())
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert message in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["a-file"]


@pytest.mark.parametrize("engine", ["native", "pysd"])
def test_a_run_that_turns_non_finite_says_where_and_when(cli, engine):
    outcome = cli("run", "world3", "--engine", engine, "--set", "icor2=0", "--until", "1980")
    assert outcome.status == 1
    assert "industrial_output turns non-finite (inf) at time 1975" in outcome.err


def test_list_shows_models_scenarios_and_variables(cli):
    assert "india-reconciled" in cli("list").out
    assert cli("list", "world3").out.startswith("fig-7-7 ")
    row = next(r for r in cli("list", "india", "--variables").out.splitlines() if " TFN " in r)
    assert "total_fertility_normal" in row
    assert "eq. 18" in row


def test_the_bare_command_shows_the_commands(cli):
    outcome = cli()
    assert outcome.status == 2
    assert "Run one scenario of a model" in outcome.err


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "sdtwin", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "sdtwin.cli" in imported
    assert not imported & {"xarray", "pysd", "numba", "numpy", "pandas"}
