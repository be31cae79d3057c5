import shutil

import pytest

import sdtwin


@pytest.fixture
def epidemic(repository, tmp_path):
    """A copy of the example twins to edit, and to verify into a report."""
    folder = tmp_path / "own models"
    shutil.copytree(repository / "examples" / "epidemic", folder)

    class Epidemic:
        path = folder

        def edit(self, name, old, new):
            text = (folder / name).read_text(encoding="utf-8")
            assert old in text
            (folder / name).write_text(text.replace(old, new), encoding="utf-8")

        def add(self, name, text):
            with (folder / name).open("a", encoding="utf-8") as file:
                file.write(text)

        def verify(self, name="epidemic.toml", **options):
            return sdtwin.verify(folder / name, output=tmp_path / "out", workers=1, **options)

        def html(self, name="epidemic.toml", **options):
            return self.verify(name, **options).report.read_text(encoding="utf-8")

    return Epidemic()
