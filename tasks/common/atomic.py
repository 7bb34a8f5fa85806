"""Atomic writes: output is written aside, flushed to disk and then renamed, so a failure leaves no half of a file.

`writing` does that for any file or folder, and `creating` also refuses a path that is taken. `replacing` is for a
day's result, which other runs may be using: it locks the day, and a kill leaves the old folder or the new one.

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
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from uuid import uuid4

from filelock import FileLock, Timeout

from dayahead.schemas.faults import Fault, InputError

logger = logging.getLogger(__name__)

WORK = ".work"
AT_FDCWD = -100
RENAME_EXCHANGE = 2  # macOS calls the same flag RENAME_SWAP
NO_EXCHANGE_HERE = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
IN_USE_ON_WINDOWS = (5, 32)  # ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION
RENAME_RETRY_SECONDS = (0.1, 0.4, 1.5, 3.0)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Give a path to write, which becomes `path` if the block ends well. A folder that exists gains its files."""
    is_folder = path.is_dir()
    # Not from tempfile: on Windows, files made in its private folders stay private when they are moved out.
    aside = (path if is_folder else path.parent) / f".{uuid4().hex[:12]}"
    try:
        with naming_full_disk(path):
            aside.mkdir(parents=True)
            new = aside / f"new{path.suffix}"
            yield new
            _flush_tree(new)
            if is_folder:
                for file in list(new.iterdir()):
                    _rename(file, path / file.name)
            else:
                _rename(new, path)
    finally:
        shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def naming_full_disk(path: Path) -> Iterator[None]:
    """Libraries report a full disk with no file's name, or with that of a work file that is gone by then."""
    try:
        yield
    except OSError as error:
        if error.errno not in DISK_FULL or error.filename == tempfile.gettempdir():  # which may be another disk
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from error


def copy_files(source: Path, target: Path) -> None:
    """Unlike `shutil.copytree`, it stops at the first error and raises that."""
    for path in sorted(source.iterdir()):
        if path.is_dir():
            (target / path.name).mkdir()
            copy_files(path, target / path.name)
        else:
            shutil.copy2(path, target)


@contextmanager
def creating(path: Path, remedy: str = "Give --out a new path", *, fill_empty_folder: bool = False) -> Iterator[Path]:
    """As `writing`, for a path that the user named. One that is taken or can't be written is an InputError."""
    try:
        if path.exists() and not (fill_empty_folder and path.is_dir() and not any(path.iterdir())):
            raise InputError([Fault(str(path), "it exists already", remedy)])
        with writing(path) as new:
            yield new
    except OSError as error:
        if error.errno in DISK_FULL:  # a full disk is not bad input
            raise
        problem = f"it can't be written ({error.strerror})"
        raise InputError([Fault(str(path), problem, "Check the path and its permissions")]) from None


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
    with naming_full_disk(folder), locked(folder):
        partial.mkdir()
        try:
            yield partial
            _flush_tree(partial)
            _rename(partial, whole)
            if folder.exists() and not _exchange(whole, folder):
                _archive(folder, folder)
            elif folder.exists() and not keep_old:
                _rename(whole, partial)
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
        _rename(whole, folder)


def _archive(source: Path, folder: Path) -> None:
    archive = folder.parent / "replaced"
    archive.mkdir(exist_ok=True)
    names = (archive / f"{folder.name}.{number}" for number in count(1))
    _rename(source, next(name for name in names if not name.exists()))


def is_in_use(error: OSError) -> bool:
    """Windows can't rename a file that a program has open, nor the folders that hold it."""
    return getattr(error, "winerror", None) in IN_USE_ON_WINDOWS


def _rename(source: Path, target: Path) -> None:
    """Virus scanners and indexers open each new file for a moment."""
    for seconds in RENAME_RETRY_SECONDS:
        try:
            source.replace(target)
            return
        except OSError as error:
            if not is_in_use(error):
                raise
        time.sleep(seconds)
    source.replace(target)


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


def _flush_tree(root: Path) -> None:
    for path in (*root.rglob("*"), root):
        _flush(path)


def _flush(path: Path) -> None:
    """Otherwise a power cut could keep the rename and lose the contents."""
    windows = sys.platform == "win32"  # it flushes only files, and only those that are open for writing
    if windows and (path.is_dir() or not os.access(path, os.W_OK)):
        return
    descriptor = os.open(path, os.O_RDWR if windows else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
