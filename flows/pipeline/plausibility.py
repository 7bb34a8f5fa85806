"""The plausibility stage. It runs in a child process, so that Great Expectations loads and works beside the solver.

The command line starts that process before it imports pandas, so this module imports pandas only when called.
"""

import atexit
import logging
import tempfile
import threading
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from dayahead.tasks.common.child_process import ChildProcess

if TYPE_CHECKING:
    import pandas as pd

    from dayahead.schemas.market_day import MarketDay

logger = logging.getLogger(__name__)

DOCS = "data_docs"
PLAUSIBILITY_SECONDS = 300


@dataclass(frozen=True, eq=False)
class PlausibilityReport:
    notices: "pd.DataFrame"
    docs: dict[str, bytes] = field(default_factory=dict)  # Data Docs, by path within a result


class PlausibilityProcess:
    """One child checks every day that its parent clears. If it dies, the next day gets a new one."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._child: ChildProcess | None = None

    def start(self) -> ChildProcess:
        """Call this early: the process needs seconds to import."""
        with self._turn:
            if self._child is None or not self._child.alive:
                self._child = ChildProcess("Their process", preload="great_expectations", quiet=True)
            return self._child

    def stop(self) -> None:
        if self._child is not None:
            self._child.close()


PLAUSIBILITY_PROCESS = PlausibilityProcess()
atexit.register(PLAUSIBILITY_PROCESS.stop)


def start_plausibility(day: "MarketDay", with_docs: bool) -> Future[PlausibilityReport]:
    """Hand the day to Great Expectations, which checks it while the market clears."""
    return PLAUSIBILITY_PROCESS.start().submit(_check, day, with_docs)


def await_plausibility(pending: Future[PlausibilityReport]) -> PlausibilityReport:
    """Collect what looks implausible. The checks only advise: if they fail, the market publishes with a notice."""
    from dayahead.flows.pipeline.inputs import notice

    try:
        return pending.result(PLAUSIBILITY_SECONDS)
    except TimeoutError:
        PLAUSIBILITY_PROCESS.stop()
        reason = f"they gave no answer in {PLAUSIBILITY_SECONDS} s"
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
    message = f"The plausibility checks could not be made: {reason}"
    logger.warning("%s", message)
    return PlausibilityReport(notice("plausibility_unchecked", message))


def _check(day: "MarketDay", with_docs: bool) -> PlausibilityReport:
    from dayahead.tasks.validation.checks.plausibility import check_plausibility

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        notices = check_plausibility(day, Path(scratch, DOCS) if with_docs else None)
        files = [path for path in Path(scratch).rglob("*") if path.is_file()]
        return PlausibilityReport(notices, {path.relative_to(scratch).as_posix(): path.read_bytes() for path in files})
