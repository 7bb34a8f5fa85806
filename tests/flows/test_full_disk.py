"""A limit on the size of files makes the real writers fail as on a full disk."""

import errno
import gc
import os
import tempfile
from contextlib import contextmanager

import pytest
from flows.helpers import DAYS, contents, dayahead, write_market
from flows.test_settle import write_realtime
from markets import clear

from dayahead.flows.pipeline import errors
from dayahead.tasks.common import atomic
from dayahead.tasks.publishing.store import publish

resource = pytest.importorskip("resource")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("full")
    publish(clear(write_market(root / "case"), DAYS[0]), root / "out")
    write_realtime(root / "rt", 86)
    return root


@contextmanager
def files_of_at_most(size):
    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, earlier[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, earlier)


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    ("command", "named"),
    [
        (f"export out/{DAYS[0]} --out day.xlsx", tempfile.gettempdir()),
        (f"export out/{DAYS[0]} --out day.xlsx --table starts", "day.xlsx"),
        (f"export out/{DAYS[0]} --out tables", "tables"),
        (f"settle out/{DAYS[0]} --realtime rt", DAYS[0]),
    ],
)
def test_one_message_names_the_path_and_nothing_is_left_half_written(root, monkeypatch, command, named):
    monkeypatch.chdir(root)
    monkeypatch.setattr("dayahead.flows.cli.repeat_swallowed_stop", (tracebacks := []).append)
    for module in (atomic, errors):
        monkeypatch.setattr(module, "DISK_FULL", (errno.EFBIG,))
    before = contents(root)
    with files_of_at_most(2000):
        ran = dayahead(*command.split())
        gc.collect()
    message = f"{named}: {os.strerror(errno.EFBIG)}. Earlier results are intact. Make room and run again.\n"
    assert (ran.status, ran.err.endswith(message), tracebacks) == (1, True, []), ran.err
    assert contents(root) == before
