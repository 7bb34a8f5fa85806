"""Write new files aside and then move them into place, so that a failure leaves no half of one."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from dayahead.schemas.faults import Fault, InputError


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Give a path to write, which becomes `path` if the block ends well. A folder that exists gains its files."""
    is_folder = path.is_dir()
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=path if is_folder else path.parent, prefix=".") as staging:
        new = Path(staging, f"new{path.suffix}")
        yield new
        if is_folder:
            for file in list(new.iterdir()):
                file.rename(path / file.name)
        else:
            new.rename(path)


@contextmanager
def refusing_unwritable(path: Path) -> Iterator[None]:
    """A path that can't be written is bad input. A full disk is not."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise
        problem = f"it can't be written ({error.strerror})"
        raise InputError([Fault(str(path), problem, "Check the path and its permissions")]) from None
