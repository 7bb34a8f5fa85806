"""Check plausibility in a second process, so that Great Expectations loads and runs beside the solver.

One process serves every day that its parent clears. It reads pickled days from its standard input, answers on its
standard output, and ends when that input closes, which it does however the parent ends.
"""

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING

from dayahead.tasks.common.imports import import_quickly

if TYPE_CHECKING:
    import pandas as pd

    from dayahead.schemas.market_day import MarketDay

DOCS = "data_docs"


@dataclass(frozen=True)
class Findings:
    notices: "pd.DataFrame | None" = None
    docs: dict[str, bytes] = field(default_factory=dict)  # Data Docs, by path within a result
    failure: str | None = None  # why the checks could not be made


class Sidecar:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Call this early: the process needs seconds to import."""
        with self._turn:
            self._running()

    def check(self, day: "MarketDay", *, with_docs: bool) -> Future[Findings]:
        answer: Future[Findings] = Future()
        request = pickle.dumps((day, with_docs))
        threading.Thread(target=lambda: answer.set_result(self._ask(request)), daemon=True).start()
        return answer

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _running(self) -> subprocess.Popen[bytes]:
        if self._process is None or self._process.poll() is not None:
            self._process = subprocess.Popen(
                # -P: a user's own files in the working folder must not shadow a library.
                [sys.executable, "-P", "-c", f"from {__name__} import answer_parent; answer_parent()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        return self._process

    def _ask(self, request: bytes) -> Findings:
        with self._turn:
            try:
                process = self._running()
                assert process.stdin and process.stdout
                pickle.dump(request, process.stdin)
                process.stdin.flush()
                findings: Findings = pickle.load(process.stdout)
            except Exception as error:
                self.stop()
                return Findings(failure=f"their process ended without an answer ({type(error).__name__})")
        return findings


SIDECAR = Sidecar()
atexit.register(SIDECAR.stop)


def answer_parent() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's print must not reach the parent's pipe
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    with suppress(ImportError):  # the first check meets it again, and reports it
        import_quickly("great_expectations")
    while True:
        pickle.dump(_check(requests.get()), answers)
        answers.flush()


def _listen(requests: SimpleQueue[bytes]) -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _check(request: bytes) -> Findings:
    try:
        from dayahead.tasks.validation.checks.plausibility import check_plausibility

        day, with_docs = pickle.loads(request)
        with tempfile.TemporaryDirectory() as scratch:
            notices = check_plausibility(day, Path(scratch, DOCS) if with_docs else None)
            files = [path for path in Path(scratch).rglob("*") if path.is_file()]
            return Findings(notices, {str(path.relative_to(scratch)): path.read_bytes() for path in files})
    except Exception as error:
        return Findings(failure=f"{type(error).__name__}: {error}")
