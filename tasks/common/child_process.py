"""Call functions in a second Python process, which has an interpreter to itself and can be killed at any time.

Calls and answers travel as pickles over the child's standard input and output. The child ends when that input
closes, which happens however the parent ends.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import IO, Any, NoReturn, TypeVar

from dayahead.schemas.faults import MarketError
from dayahead.tasks.common.imports import import_quickly

Answer = TypeVar("Answer")
PIPE_CLOSED = (EOFError, OSError, ValueError, pickle.UnpicklingError)


def module_command(module: str, *arguments: str) -> list[str]:
    """With -P, so that a user's own files in the working folder can't shadow a library."""
    return [sys.executable, "-P", "-m", module, *arguments]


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
            module_command(__name__, *filter(None, [preload])),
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
        answer: Future[Answer] = Future()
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


def _answer_parent(preload: list[str]) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    # The pipes leave the standard streams, where a library might read or print.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, calls), daemon=True).start()
    for module in preload:
        with suppress(Exception):  # the first call meets it again, and reports it
            import_quickly(module)

    def reply(kind: str, value: object) -> None:
        message = _pickled((kind, value))
        with suppress(BrokenPipeError):  # the parent has gone, and the listener is about to end this process
            _write(replies, message)

    while True:
        try:
            function, arguments, reports = pickle.loads(calls.get())
            reply("answer", function(*arguments, *([partial(reply, "progress")] if reports else [])))
        except Exception as error:
            reply("error", error)


def _listen(incoming: IO[bytes], calls: SimpleQueue[bytes]) -> NoReturn:
    """In a thread, so that the child ends with its parent even in the middle of a call."""
    try:
        while True:
            calls.put(pickle.load(incoming))
    finally:
        os._exit(0)


if __name__ == "__main__":
    _answer_parent(sys.argv[1:])
