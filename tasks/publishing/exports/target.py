"""Where an export goes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from dayahead.schemas.faults import Fault, InputError


@contextmanager
def creating(out: Path) -> Iterator[Path]:
    """Give a path to write, which becomes `out` if the block ends well. Nothing that exists is overwritten."""
    try:
        if out.exists():
            raise InputError([Fault(str(out), "it exists already", "Give --out a new path")])
        out.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=out.parent, prefix=".") as staging:
            yield Path(staging, out.name)
            Path(staging, out.name).rename(out)
    except OSError as error:
        remedy = "Check the path, its permissions and the free space"
        raise InputError([Fault(str(out), f"it can't be written ({error.strerror})", remedy)]) from None
