"""Keep a results folder's `index.html` current. No failure here may fail a run that has published."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dayahead.flows.pipeline.errors import describe
from dayahead.flows.pipeline.inputs import DayRequest
from dayahead.tasks.publishing.report.index import write_index
from dayahead.tasks.publishing.report.index_entries import note_failure

logger = logging.getLogger(__name__)


def update_index(out: Path) -> None:
    try:
        write_index(out)
    except Exception as error:
        logger.warning("The index of %s was not updated. %s", out, describe(error))


@contextmanager
def noting_failure(request: DayRequest) -> Iterator[None]:
    """Show in the index why a scheduled day, or one of a backfill, has no result."""
    try:
        yield
    except Exception as error:
        if request.chained and request.out and request.day:
            with suppress(OSError):  # the run's own error says more
                note_failure(request.out, request.day, describe(error))
                write_index(request.out)
        raise
