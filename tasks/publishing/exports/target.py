"""Where an export goes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.common.staging import refusing_unwritable, staged


@contextmanager
def creating(out: Path) -> Iterator[Path]:
    """Give a path to write, which becomes `out` if the block ends well. Nothing that exists is overwritten."""
    with refusing_unwritable(out):
        if out.exists():
            raise InputError([Fault(str(out), "it exists already", "Give --out a new path")])
        with staged(out) as new:
            yield new
