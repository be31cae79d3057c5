import shutil

import pytest

import sdtwin


@pytest.fixture(scope="session")
def readers_files(repository, workspace, tmp_path_factory):
    """A git repository with the examples, and the files that the manual takes a reader to have."""
    files = workspace(repository / "examples/epidemic", tmp_path_factory.mktemp("reader") / "files")
    folder = files.folder
    no_bytecode = shutil.ignore_patterns("__pycache__")
    for part in ("examples", "models/mdl", "native/world3"):
        shutil.copytree(repository / part, folder / part, ignore=no_bytecode)
    for suffix in (".mdl", ".py"):
        shutil.copy(folder / f"epidemic{suffix}", folder / f"mine{suffix}")
    files.edit("epidemic.mdl", "= infected /", "= 1.01 * infected /", count=1, to="slipped.mdl")
    files.edit("models/mdl/world3.mdl", "= 1e12", "= 2e12", count=1, to="edited.mdl")
    run = sdtwin.run(folder / "mine.mdl")
    for name in ("old.nc", "vensim-run.tab"):
        sdtwin.save_run(run, folder / name)
    for name, text in {
        "members.csv": "infectivity\n0.04\n0.06\n",
        "cases.csv": "time,infected\n10,190\n20,1800\n30,2000\n",
    }.items():
        (folder / name).write_text(text, encoding="utf-8")
    files.commit()
    return folder


@pytest.fixture
def as_reader(readers_files, tmp_path, monkeypatch):
    folder = shutil.copytree(readers_files, tmp_path / "reader")
    monkeypatch.chdir(folder)
    return folder
