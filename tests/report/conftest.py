import pytest

import sdtwin


@pytest.fixture
def epidemic(epidemic, tmp_path):
    """It can also be verified into a report."""

    def verify(name="epidemic.toml", **options):
        return sdtwin.verify(epidemic / name, output=tmp_path / "out", workers=1, **options)

    def html(name="epidemic.toml", **options):
        return verify(name, **options).report.read_text(encoding="utf-8")

    epidemic.verify, epidemic.html = verify, html
    return epidemic
