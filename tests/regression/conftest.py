import pytest


@pytest.fixture
def epidemic(epidemic, monkeypatch):
    """As the working folder."""
    monkeypatch.chdir(epidemic.folder)
    return epidemic


@pytest.fixture
def write_mdl(tmp_path, mdl_text):
    def write(name, *entries):
        (tmp_path / name).write_text(mdl_text(*entries, stop=10, units=""), encoding="utf-8")
        return tmp_path / name

    return write
