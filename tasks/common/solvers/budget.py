"""The time that a pass may take."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from dayahead.config import tuning


class OutOfTimeError(Exception):
    """The deadline passed before a solve had anything to show."""


class TimeBudget:
    """It runs from its creation. Every solve of a pass draws on the same one."""

    def __init__(self, limit_s: float) -> None:
        self.limit_s = limit_s
        self.limit_hit = False  # some solve was cut short, so the result depends on the machine
        self._end = self._deadline = time.monotonic() + limit_s

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def searching(self) -> AbstractContextManager[None]:
        """A search ends early, which leaves time for the SCUC iteration on what it found."""
        return self._until(self._end - tuning.RESERVED_TIME_SHARE * self.limit_s)

    def finishing(self) -> AbstractContextManager[None]:
        """For the last changes to what a search found. They may take half of the time that it left."""
        return self._until(self._end - tuning.RESERVED_TIME_SHARE * self.limit_s / 2)

    def overtime(self) -> AbstractContextManager[None]:
        """For what nothing can be published without: it may follow the deadline."""
        return self.allowing(max(self.limit_s, tuning.LEAST_OVERTIME_S))

    def allowing(self, seconds: float) -> AbstractContextManager[None]:
        """A limit of its own for one piece of work."""
        return self._until(time.monotonic() + seconds)

    @contextmanager
    def _until(self, deadline: float) -> Iterator[None]:
        before, self._deadline = self._deadline, deadline
        try:
            yield
        finally:
            self._deadline = before
