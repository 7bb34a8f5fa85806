"""A solver in a process of its own, since only that can be stopped at a deadline.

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
from contextlib import suppress
from importlib import import_module
from typing import IO, Any, cast

from dayahead.schemas.faults import MarketError
from dayahead.tasks.scuc.solvers.program import Program, Request, Solution

WIND_DOWN_SHARE = 0.95  # the solver is asked to stop a little early, so that it can report its own last bound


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

    def solve(self, backend: str, program: Program, request: Request, seconds: float, threads: int) -> Solution:
        """At the deadline the process is killed, and the best solution that it has reported stands."""
        deadline = time.monotonic() + seconds
        best = Solution("time_limit")
        with suppress(BrokenPipeError):  # a dead process is reported below
            _send(self._process.stdin, (backend, program, request, seconds * WIND_DOWN_SHARE, threads))
        while True:
            try:
                reply = self._replies.get(timeout=max(0.0, deadline - time.monotonic()))
            except queue.Empty:
                self.close()
                return best
            if reply is None:
                raise MarketError(f"The solver's process ended with status {self._process.wait()}. Is memory short?")
            if isinstance(reply, MarketError):
                raise reply
            final, best = cast(tuple[bool, Solution], reply)
            if final:
                return best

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
        backend, *arguments = job
        try:
            solution = import_module(backend).solve(*arguments, lambda found: _send(replies, (False, found)))
            _send(replies, (True, solution))
        except MarketError as error:
            _send(replies, error)
    threading.Event().wait()  # the other thread ends the process


if __name__ == "__main__":
    _serve()
