import shutil
import subprocess

import pytest

import sdtwin


def edit(source, target, old, new):
    text = source.read_text(encoding="utf-8")
    assert old in text
    target.write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.fixture(scope="session")
def readers_files(repository, tmp_path_factory):
    """A git repository with the examples, and the files that the manual takes a reader to have."""
    folder = tmp_path_factory.mktemp("reader")
    no_bytecode = shutil.ignore_patterns("__pycache__")
    for part in ("examples", "models/mdl", "native/world3"):
        shutil.copytree(repository / part, folder / part, ignore=no_bytecode)
    shutil.copytree(repository / "examples/epidemic", folder, dirs_exist_ok=True)
    for suffix in (".mdl", ".py"):
        shutil.copy(folder / f"epidemic{suffix}", folder / f"mine{suffix}")
    edit(folder / "epidemic.mdl", folder / "slipped.mdl", "= infected /", "= 1.01 * infected /")
    edit(folder / "models/mdl/world3.mdl", folder / "edited.mdl", "= 1e12", "= 2e12")
    run = sdtwin.run(folder / "mine.mdl")
    for name in ("old.nc", "vensim-run.tab"):
        sdtwin.save_run(run, folder / name)
    for name, text in {
        "members.csv": "infectivity\n0.04\n0.06\n",
        "cases.csv": "time,infected\n10,190\n20,1800\n30,2000\n",
    }.items():
        (folder / name).write_text(text, encoding="utf-8")
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    for command in ("init -q -b main", "add .", "commit -q --no-gpg-sign -m Start"):
        subprocess.run(["git", *author, *command.split()], cwd=folder, check=True)
    return folder


@pytest.fixture
def as_reader(readers_files, tmp_path, monkeypatch):
    folder = shutil.copytree(readers_files, tmp_path / "reader")
    monkeypatch.chdir(folder)
    return folder
