import json

import pytest

import sdtwin
from sdtwin.common.errors import InputError
from sdtwin.compare.strength import records


def strength(tank):
    return sdtwin.verify(tank / "tank.toml", workers=1).models[0].strength


def measure(tank, **options):
    checks = ["mutation", "time-step"]
    return sdtwin.audit(tank / "tank.toml", checks=checks, workers=1, **options).to_json()["checks"]


@pytest.mark.parametrize(
    "edits",
    [
        [("tank.py", '"storm_time", 100', '"storm_time", 99'), ("tank.mdl", "= 100", "= 99")],
        [("scenarios/storm.toml", "= 2", "= 3")],
        [("claims.toml", "0.5%", "5%")],
        [("tank.mdl", "rain * 10", "rain * 9")],
    ],
    ids=["model", "scenario", "claim", "other twin"],
)
def test_figures_are_shown_only_while_they_are_current(tank, edits):
    assert strength(tank).mutation is None
    measured = measure(tank)
    assert strength(tank).mutation["caught"] == measured["mutation"]["caught"]
    for file, old, new in edits:
        tank.edit(file, old, new)
    assert strength(tank).mutation is None


def test_a_sample_is_not_recorded(tank):
    measure(tank, faults=3)
    assert strength(tank).mutation is None


def test_a_shipped_record_needs_its_key_and_a_known_format(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "SHIPPED", tmp_path)
    document = {"format": 1, "mutation": {"key": "k", "figures": {"caught": 3}}}
    (tmp_path / "m.json").write_text(json.dumps(document), encoding="utf-8")
    assert records.recall("m", "mutation", "k") == {"caught": 3}
    assert records.recall("m", "mutation", "other") is None
    (tmp_path / "m.json").write_text(json.dumps(document | {"format": 99}), encoding="utf-8")
    with pytest.raises(InputError, match="format 99"):
        records.recall("m", "mutation", "k")


def test_the_report_gives_the_figures_or_says_how_to_get_them(tank, tmp_path, browse):
    def report():
        return sdtwin.verify(tank / "tank.toml", workers=1, output=tmp_path / "report").report

    assert "sdtwin audit MODEL --check mutation" in report().read_text(encoding="utf-8")
    planted = measure(tank)["mutation"]["planted"]
    page = browse(report())
    assert f"Of {planted} planted faults, the twin check catches 100%" in page.inner_text(
        "#overview"
    )
    assert "4 of 4 branches" in page.inner_text("#overview .strength")
    results = json.loads((tmp_path / "report" / "results.json").read_bytes())
    assert results["models"][0]["strength"]["mutation"]["planted"] == planted
