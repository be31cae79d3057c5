import shutil
import subprocess
from pathlib import Path

import pytest


class Workspace:
    """A copy of the epidemic example, as the working folder."""

    def edit(self, file, old, new, *, to=None):
        text = Path(file).read_text(encoding="utf-8")
        assert old in text
        Path(to or file).write_text(text.replace(old, new), encoding="utf-8")
        return str(to or file)

    def commit(self):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for command in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "."]):
            subprocess.run(["git", *identity, *command], check=True, capture_output=True)

    def files(self):
        return {path for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def epidemic(repository, tmp_path, monkeypatch):
    ignored = shutil.ignore_patterns("__pycache__", "baselines", "reports")
    shutil.copytree(repository / "examples" / "epidemic", tmp_path / "epidemic", ignore=ignored)
    monkeypatch.chdir(tmp_path / "epidemic")
    return Workspace()


@pytest.fixture
def write_mdl(tmp_path):
    """Write a small model from its entries; one without units or comment needs no marks."""

    def write(name, *entries):
        controls = ["INITIAL TIME = 0", "FINAL TIME = 10", "TIME STEP = 1", "SAVEPER = TIME STEP"]
        given = {entry.partition("=")[0] for entry in entries}
        entries += tuple(entry for entry in controls if entry.partition("=")[0] not in given)
        ended = (e if ":MACRO:" in e else f"{e} ~ |" if "~" in e else f"{e} ~~|" for e in entries)
        (tmp_path / name).write_text("\n".join(ended), encoding="utf-8")
        return tmp_path / name

    return write
