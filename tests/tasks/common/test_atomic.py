import errno
import subprocess
import sys
import threading
from contextlib import nullcontext
from pathlib import Path

import pytest

from dayahead.flows.pipeline.errors import describe
from dayahead.schemas.faults import InputError
from dayahead.tasks.common import atomic
from dayahead.tasks.common.atomic import creating, locked, replacing, writing

# Dies at once, with no clean-up, before the given line of atomic.py would run.
DIE_AT_LINE = """
import os, sys
from pathlib import Path
from dayahead.tasks.common import atomic

def attempt(folder, lines):
    def trace(frame, event, argument):
        nonlocal lines
        lines -= event == "line"
        if lines < 0:
            os._exit(9)
        return trace if frame.f_code.co_filename == atomic.__file__ else None

    sys.settrace(trace)
    with atomic.replacing(folder) as new:
        (new / "first").write_text("new")
        (new / "second").write_text("new")
    os._exit(0)

if sys.argv[2] == "two renames":
    atomic._exchange = lambda first, second: False
for lines in range(1000):
    folder = Path(sys.argv[1], str(lines), "day")
    folder.mkdir(parents=True)
    (folder / "first").write_text("old")
    (folder / "second").write_text("old")
    if os.fork() == 0:
        attempt(folder, lines)
    if os.wait()[1] == 0:
        break
"""
OLD, NEW = ["old", "old"], ["new", "new"]


def texts(folder):
    return [path.read_text() for path in sorted(folder.iterdir())]


def fill(folder, text, **options):
    with replacing(folder, **options) as new:
        (new / "first").write_text(text)
        (new / "second").write_text(text)


def test_each_replaced_folder_is_kept(tmp_path):
    for text in ("one", "two", "three"):
        fill(tmp_path / "day", text)
    assert texts(tmp_path / "day") == ["three", "three"]
    assert texts(tmp_path / "replaced" / "day.1") == ["one", "one"]
    assert texts(tmp_path / "replaced" / "day.2") == ["two", "two"]


def test_an_amended_folder_is_not_kept(tmp_path):
    fill(tmp_path / "day", "old")
    fill(tmp_path / "day", "new", keep_old=False)
    assert texts(tmp_path / "day") == NEW
    assert list(tmp_path.rglob("first")) == [tmp_path / "day" / "first"]


@pytest.mark.parametrize("swap", ["exchange", "two renames"])
def test_a_kill_at_any_line_leaves_the_old_or_the_new(tmp_path, swap):
    subprocess.run([sys.executable, "-c", DIE_AT_LINE, tmp_path, swap], check=True)
    seen = []
    for out in tmp_path.iterdir():
        if swap == "exchange":
            assert texts(out / "day") in (OLD, NEW)
        with locked(out / "day"):  # what the next run does first
            seen.append(texts(out / "day"))
        kept = [texts(folder) for folder in [out / "day", *out.glob("replaced/*")]]
        assert OLD in kept
        assert all(one in (OLD, NEW) for one in kept)
        assert not [path for path in (out / ".work").iterdir() if path.is_dir()]
    assert seen.count(OLD) > 10
    assert seen.count(NEW) > 10


def test_a_disk_that_fills_on_flushing_leaves_the_old(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    fill(tmp_path / "day", "old")
    monkeypatch.setattr(atomic.os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        fill(tmp_path / "day", "new")
    assert texts(tmp_path / "day") == OLD
    assert list(tmp_path.rglob("first")) == [tmp_path / "day" / "first"]


@pytest.mark.parametrize(("refusals", "kept"), [(2, NEW), (100, OLD)])
def test_a_folder_that_is_in_use_on_windows_is_tried_again_and_never_lost(tmp_path, monkeypatch, refusals, kept):
    in_use, rename, left = PermissionError(errno.EACCES, "Access is denied"), Path.replace, [None] * refusals
    in_use.winerror = 5

    def refuse(source, target):
        if source == tmp_path / "day" and left:
            left.pop()
            raise in_use
        return rename(source, target)

    fill(tmp_path / "day", "old")
    monkeypatch.setattr(atomic, "_exchange", lambda first, second: False)
    monkeypatch.setattr(atomic, "RENAME_RETRY_SECONDS", (0, 0))
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(PermissionError) if kept == OLD else nullcontext():
        fill(tmp_path / "day", "new")
    assert texts(tmp_path / "day") == kept
    assert "Close any program" in describe(in_use)


def test_a_second_writer_waits_for_the_first(tmp_path, caplog):
    second = threading.Thread(target=fill, args=(tmp_path / "day", "second"))
    with locked(tmp_path / "day"):
        second.start()
        while "Waiting for another run" not in caplog.text and second.is_alive():
            second.join(0.01)
        fill(tmp_path / "day", "first")
    second.join()
    assert texts(tmp_path / "day") == ["second", "second"]
    assert texts(tmp_path / "replaced" / "day.1") == ["first", "first"]


@pytest.mark.parametrize("failing", ["block", "flush"])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, failing):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "page").write_text("old")
    monkeypatch.setattr(atomic.os, "fsync", full)
    with pytest.raises(OSError, match="No space"), writing(tmp_path / "page") as new:
        new.write_text("new")
        if failing == "block":
            full()
    assert texts(tmp_path) == ["old"]


def test_a_file_is_replaced_and_a_folder_gains_files(tmp_path):
    (tmp_path / "first").write_text("old")
    with writing(tmp_path / "first") as new:
        new.write_text("new")
    with writing(tmp_path) as new:
        new.mkdir()
        (new / "second").write_text("new")
    assert texts(tmp_path) == NEW


def test_creating_refuses_a_path_that_is_taken_or_cannot_be_written(tmp_path):
    (tmp_path / "first").write_text("old")
    for path, problem in ((".", "exists already"), ("first", "exists already"), ("first/below", "can't be written")):
        with pytest.raises(InputError, match=problem), creating(tmp_path / path, fill_empty_folder=True) as new:
            new.write_text("new")
    assert texts(tmp_path) == ["old"]
