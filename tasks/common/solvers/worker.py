"""Work in a process of its own, which can be stopped at a deadline and has an interpreter to itself.

HiGHS can overrun its own time limit by minutes at the root of a large model.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, TypeVar, cast

from dayahead.schemas.faults import MarketError
from dayahead.tasks.common.solvers.program import Program, Request, Solution

WIND_DOWN_SHARE = 0.95  # the solver is asked to stop a little early, so that it can report its own last bound

Answer = TypeVar("Answer")


class Worker:
    """The parent's end."""

    def __init__(self) -> None:
        command = [sys.executable, "-P", "-m", __name__]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(self._process.stdout, self._replies), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, work: Callable[..., Answer], *arguments: object) -> Answer:
        """`work` is a function of a module."""
        self._ask(work, arguments, reports=False)
        return cast(Answer, self._reply(None)[1])

    def solve(
        self, solve: Callable[..., Solution], program: Program, request: Request, seconds: float, threads: int
    ) -> Solution:
        """At the deadline the process is killed, and the best solution that it has reported stands."""
        deadline = time.monotonic() + seconds
        final, best = False, Solution("time_limit")
        self._ask(solve, (program, request, seconds * WIND_DOWN_SHARE, threads), reports=True)
        try:
            while not final:
                final, best = self._reply(max(0.0, deadline - time.monotonic()))
        except queue.Empty:
            self.close()
        return best

    def _ask(self, work: Callable[..., object], arguments: tuple[object, ...], reports: bool) -> None:
        with suppress(BrokenPipeError):  # a dead process is reported with the reply
            _send(self._process.stdin, (work, arguments, reports))

    def _reply(self, seconds: float | None) -> tuple[bool, Any]:
        """Whether it is the last one, and what it says."""
        reply = self._replies.get(timeout=seconds)
        if reply is None:
            raise MarketError(f"The solver's process ended with status {self._process.wait()}. Is memory short?")
        if isinstance(reply, Exception):
            raise reply
        return cast(tuple[bool, Any], reply)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        if self._process.stdin is not None:
            with suppress(BrokenPipeError):
                self._process.stdin.close()


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe is not None
    pickle.dump(message, pipe, protocol=pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _relay(pipe: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    """Queue each message, and None when the other end has gone."""
    with pipe, suppress(EOFError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(pipe))
    messages.put(None)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a solver's own printing must stay out of the replies
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def live_as_long_as_the_parent() -> None:
        _relay(sys.stdin.buffer, jobs)
        os._exit(0)

    threading.Thread(target=live_as_long_as_the_parent, daemon=True).start()
    while job := jobs.get():
        work, arguments, reports = job
        report = [lambda found: _send(replies, (False, found))] if reports else []
        try:
            _send(replies, (True, work(*arguments, *report)))
        except Exception as error:
            _send(replies, error)
    threading.Event().wait()  # the other thread ends the process


if __name__ == "__main__":
    _serve()
