import os
from pathlib import Path

import pytest

from sdtwin import InputError
from sdtwin.common.files import cache_folder, read_text, replacing, write_text


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    (file := tmp_path / "text").write_bytes(f"café{line_end}5 €{line_end}".encode(encoding))
    assert read_text(file) == "café\n5 €\n"


def test_a_file_past_the_limit_is_refused(tmp_path):
    (file := tmp_path / "large").write_bytes(b"x" * (2**20 + 1))
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_text(file, limit=2**20)


def test_an_interrupted_write_leaves_the_old_file_alone(tmp_path):
    (file := tmp_path / "kept.txt").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), replacing(file) as scratch:
        scratch.write_bytes(b"half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("kept.txt", b"old")]


def test_an_unusable_cache_folder_gives_way_to_a_temporary_one(tmp_path, monkeypatch):
    (blocked := tmp_path / "file").touch()
    monkeypatch.setenv("SDTWIN_CACHE", str(blocked))
    assert cache_folder("runs").is_dir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert cache_folder("locks", shared=True).parent == tmp_path  # where another process finds it


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_device_or_pipe_is_never_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(InputError, match="a device or a pipe"):
        write_text(pipe, "text")
    assert pipe.is_fifo()


def test_a_file_that_windows_holds_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    def refuse_once(*_):
        monkeypatch.undo()
        raise PermissionError

    monkeypatch.setattr(Path, "replace", refuse_once)
    write_text(tmp_path / "held", "new")
    assert (tmp_path / "held").read_bytes() == b"new"
