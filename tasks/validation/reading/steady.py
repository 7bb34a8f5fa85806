"""Read files as they stood at one moment, although another program may be replacing them."""

import logging
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from dayahead.schemas.faults import Fault, InputError

logger = logging.getLogger(__name__)

QUIET_SECONDS = 1.0  # files that are replaced one by one count as complete once none has changed for this long
MAX_WAITS = 20

T = TypeVar("T")


def read_steadily(path: Path, files: Callable[[], Iterable[Path]], read: Callable[[], T]) -> T:
    """What `read` gives or raises in an attempt during which none of `files` changed, came or went."""
    before = _stamps(files)
    for waits in range(MAX_WAITS + 1):
        if waits:
            time.sleep(QUIET_SECONDS)
            earlier, before = before, _stamps(files)
            if before != earlier:
                continue
        try:
            outcome: T | InputError = read()
        except InputError as error:  # which a half-written file may have caused
            outcome = error
        earlier, before = before, _stamps(files)
        if before == earlier:
            if isinstance(outcome, InputError):
                raise outcome
            return outcome
        logger.warning("%s changed while it was being read, and will be read again", path)
    remedy = "Try again once its files have been written"
    raise InputError([Fault(str(path), "it keeps changing while it is being read", remedy, missing=True)])


def _stamps(files: Callable[[], Iterable[Path]]) -> dict[Path, tuple[int, ...] | None]:
    """A copy may keep the size and the modification time, but not the inode and its change time too."""
    stamps: dict[Path, tuple[int, ...] | None] = {}
    for file in files():
        try:
            status = file.stat()
            stamps[file] = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        except OSError:
            stamps[file] = None
    return stamps
