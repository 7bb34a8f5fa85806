"""Call functions in a second Python process, which has an interpreter to itself and can be killed at any time.

Calls and answers travel as pickles over the child's standard input and output. The child ends with its parent,
however that ends.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import IO, Any, NoReturn, TypeVar

import psutil

from dayahead.schemas.faults import MarketError
from dayahead.tasks.common.imports import import_quickly

Answer = TypeVar("Answer")
PIPE_CLOSED = (EOFError, OSError, ValueError, pickle.UnpicklingError)
POLL_SECONDS = 0.2


def module_command(module: str, *arguments: str) -> list[str]:
    """With -P, so that a user's own files in the working folder can't shadow a library."""
    return [sys.executable, "-P", "-m", module, *arguments]


class InterruptibleFuture(Future[Answer]):
    """On Windows, Ctrl-C does not interrupt a wait for a lock, so this waits a little at a time."""

    def result(self, timeout: float | None = None) -> Answer:
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while not self.done() and (seconds_left := deadline - time.monotonic()) > 0:
            wait([self], min(seconds_left, POLL_SECONDS))
        return super().result(0)


class ChildProcess:
    """The parent's end. It takes one call at a time, of a module-level function.

    Args:
        name: What an error calls the process, as the start of a sentence.
        preload: A module that the child imports at once, before it is needed.
        quiet: Discard what the child prints.
    """

    def __init__(self, name: str, *, preload: str | None = None, quiet: bool = False) -> None:
        self._name = name
        self._turn = threading.Lock()
        self._process = subprocess.Popen(
            module_command(__name__, str(os.getpid()), *filter(None, [preload])),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
        )
        assert self._process.stdin and self._process.stdout
        self._calls, self._replies = self._process.stdin, self._process.stdout

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., Answer], *arguments: object) -> Answer:
        return self.submit(function, *arguments).result()

    def submit(
        self, function: Callable[..., Answer], *arguments: object, on_progress: Callable[[Any], None] | None = None
    ) -> Future[Answer]:
        """Start a call. Its future holds the answer, the function's exception, or a MarketError if the child ended.

        With `on_progress`, the function gets one more argument, which it calls to send values to `on_progress`.
        """
        call = _pickled((function, arguments, on_progress is not None))
        answer: Future[Answer] = InterruptibleFuture()
        threading.Thread(target=self._exchange, args=(call, on_progress, answer), daemon=True).start()
        return answer

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._calls, self._replies):
            with suppress(OSError):
                pipe.close()

    def _exchange(self, call: bytes, on_progress: Callable[[Any], None] | None, answer: Future[Any]) -> None:
        try:
            with self._turn:
                with suppress(*PIPE_CLOSED):  # a dead child is reported with the reply
                    _write(self._calls, call)
                del call  # it can be as large as the model
                kind, value = self._reply()
                while on_progress and kind == "progress":
                    on_progress(value)
                    kind, value = self._reply()
        except Exception as error:
            kind, value = "error", error
        (answer.set_exception if kind == "error" else answer.set_result)(value)

    def _reply(self) -> Any:
        try:
            reply = pickle.load(self._replies)
        except PIPE_CLOSED:
            self.close()
            raise MarketError(f"{self._name} ended with status {self._process.returncode}. Is memory short?") from None
        return pickle.loads(reply)


def _pickled(message: object) -> bytes:
    return pickle.dumps(message, pickle.HIGHEST_PROTOCOL)


def _write(pipe: IO[bytes], message: bytes) -> None:
    """Pickled twice, so that a message that can't be loaded leaves the pipe in step."""
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _answer_parent(parent_pid: int, preload: list[str]) -> NoReturn:
    """Calls are read only between calls. On Windows, loading NumPy or SciPy hangs while a thread reads the input."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    threading.Thread(target=_end_with, args=(parent_pid,), daemon=True).start()
    # The pipes leave the standard streams, where a library might read or print.
    calls, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for module in preload:
        with suppress(Exception):  # the first call meets it again, and reports it
            import_quickly(module)

    def reply(kind: str, value: object) -> None:
        message = _pickled((kind, value))
        with suppress(OSError):  # the parent has gone, and this process is about to end
            _write(replies, message)

    while True:
        try:
            function, arguments, reports = pickle.loads(_next_call(calls))
            reply("answer", function(*arguments, *([partial(reply, "progress")] if reports else [])))
        except Exception as error:
            reply("error", error)


def _next_call(calls: IO[bytes]) -> Any:
    try:
        return pickle.load(calls)
    except Exception:  # the pipe has closed, or is out of step
        os._exit(0)


def _end_with(parent_pid: int) -> NoReturn:
    """In a thread, so that the child ends with its parent even in the middle of a call."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(POLL_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    _answer_parent(int(sys.argv[1]), sys.argv[2:])
