import warnings
from contextlib import ExitStack

from sdtwin.common import locking


def test_a_second_writer_waits_for_the_first_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "_SILENT_SECONDS", 0)
    events = []
    with ExitStack() as first:
        first.enter_context(locking.one_writer(tmp_path / "out"))
        monkeypatch.setattr(
            warnings, "warn", lambda text, **_: (events.append(text), first.close())
        )
        with locking.one_writer(tmp_path / "other"):
            events.append("another file")
        with locking.one_writer(tmp_path / ".." / tmp_path.name / "out"):
            events.append("the same file")
    assert [event[:12] for event in events] == ["another file", "waiting for ", "the same fil"]
