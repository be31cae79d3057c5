import shutil

import pytest


class Twins:
    """A copy of a pair of twins, to plant faults in."""

    def __init__(self, folder):
        self.folder = folder

    def edit(self, pattern, old, new):
        files = [f for f in self.folder.glob(pattern) if old in f.read_text(encoding="utf-8")]
        assert len(files) == 1, files
        text = files[0].read_text(encoding="utf-8")
        files[0].write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.fixture
def epidemic(repository, tmp_path):
    twins = Twins(shutil.copytree(repository / "examples/epidemic", tmp_path / "epidemic"))
    twins.model = twins.folder / "epidemic.toml"
    return twins


@pytest.fixture
def world3(repository, tmp_path):
    twins = Twins(shutil.copytree(repository / "models", tmp_path / "models"))
    shutil.copytree(repository / "native/world3", twins.folder / "native")
    twins.model = twins.folder / "catalog/world3.toml"
    twins.edit("catalog/world3.toml", "sdtwin.native.world3:", "../native/__init__.py:")
    return twins
