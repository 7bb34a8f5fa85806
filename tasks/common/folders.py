"""Replace a day's folder so that a kill or a full disk leaves the old one or the new one.

DIR/2020-07-06/                  the result
DIR/replaced/2020-07-06.1/       each result that a rerun replaced
DIR/.work/2020-07-06.lock        held by whoever clears or settles that day
DIR/.work/2020-07-06.partial/    being written, and thrown away after a crash
DIR/.work/2020-07-06.whole/      complete: the new folder before the swap, the old one after it
"""

import ctypes
import errno
import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

logger = logging.getLogger(__name__)

WORK = ".work"
AT_FDCWD = -100
RENAME_EXCHANGE = 2  # macOS calls the same flag RENAME_SWAP
NO_EXCHANGE_HERE = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep every other process and thread away from this day, and finish what a killed one left. Re-entrant."""
    lock_file = _work(folder, "lock")
    lock_file.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(lock_file.resolve(), is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        logger.warning("Waiting for another run that is working on %s", folder)
        lock.acquire()
    try:
        if lock.lock_counter == 1:
            _recover(folder)
        yield
    finally:
        lock.release()


@contextmanager
def replacing(folder: Path, *, keep_old: bool = True) -> Iterator[Path]:
    """Give an empty folder to fill, which takes the place of `folder` if the block ends well."""
    partial, whole = _work(folder, "partial"), _work(folder, "whole")
    with locked(folder):
        partial.mkdir()
        try:
            yield partial
            for path in (*partial.rglob("*"), partial):
                _flush(path)
            partial.rename(whole)
            if folder.exists() and not _exchange(whole, folder):
                _archive(folder, folder)
            elif folder.exists() and not keep_old:
                whole.rename(partial)
        finally:
            _recover(folder)
        _flush(folder.parent)


def _work(folder: Path, suffix: str) -> Path:
    return folder.parent / WORK / f"{folder.name}.{suffix}"


def _recover(folder: Path) -> None:
    """A whole folder is never deleted: it becomes the result if there is none, and is archived otherwise."""
    shutil.rmtree(_work(folder, "partial"), ignore_errors=True)
    whole = _work(folder, "whole")
    if whole.exists() and folder.exists():
        _archive(whole, folder)
    elif whole.exists():
        whole.rename(folder)


def _archive(source: Path, folder: Path) -> None:
    archive = folder.parent / "replaced"
    archive.mkdir(exist_ok=True)
    names = (archive / f"{folder.name}.{number}" for number in count(1))
    source.rename(next(name for name in names if not name.exists()))


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. False where the system can't; the standard library has no call for it."""
    if os.name != "posix":
        return False
    libc = ctypes.CDLL(None, use_errno=True)
    one, other = os.fsencode(first), os.fsencode(second)
    if hasattr(libc, "renameat2"):
        failed = libc.renameat2(AT_FDCWD, one, AT_FDCWD, other, RENAME_EXCHANGE)
    elif sys.platform == "darwin":
        failed = libc.renamex_np(one, other, RENAME_EXCHANGE)
    else:
        return False
    code = ctypes.get_errno()
    if failed and code not in NO_EXCHANGE_HERE:
        raise OSError(code, os.strerror(code), str(second))
    return not failed


def _flush(path: Path) -> None:
    """Otherwise a power cut could keep the rename and lose the contents."""
    if os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
