"""The local servers that share one Prefect home, and the leases that keep them alive.

A lease is a file lock, so the system gives it back however its holder ends. A server stops when it has none left.
"""

import json
import os
import re
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from uuid import UUID, uuid4

import psutil
from filelock import FileLock, Timeout

from dayahead.schemas.faults import MarketError

LOOPBACK = "127.0.0.1"
ANSWER_SECONDS = 15.0
LEASE_VARIABLE = "DAYAHEAD_LEASE"  # tells the holder's child processes where to note their flow runs
ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class ServerUnavailableError(MarketError):
    """There is no Prefect server to record a run. The message has no full stop, since callers go on from it."""


def answer_seconds() -> float:
    """How long a server may take to answer before it counts as lost."""
    return float(os.environ.get("PREFECT_API_REQUEST_TIMEOUT") or ANSWER_SECONDS)


def registry_folder() -> Path:
    folder = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser().resolve() / "dayahead"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def registry_lock() -> FileLock:
    """Held while a lease is taken and while a server decides to stop, so that nobody joins one that is stopping."""
    return FileLock(registry_folder() / "registry.lock")


def server_url(host: str, port: int) -> str:
    reachable = ANY_ADDRESS.get(host, host)
    return f"http://[{reachable}]:{port}" if ":" in reachable else f"http://{reachable}:{port}"


@dataclass(frozen=True)
class Server:
    host: str
    port: int
    pid: int

    @property
    def url(self) -> str:
        return server_url(self.host, self.port)

    def alive(self) -> bool:
        """Process ids are reused, so the command line must be a server's too."""
        try:
            words: list[str] = psutil.Process(self.pid).cmdline()
        except psutil.Error:
            return False
        return words[-3:] == [f"{__package__}.process", self.host, str(self.port)]

    def suspended(self) -> bool:
        try:
            return bool(psutil.Process(self.pid).status() == psutil.STATUS_STOPPED)
        except psutil.Error:
            return False

    def kill(self) -> None:
        if self.alive():
            with suppress(psutil.NoSuchProcess):
                psutil.Process(self.pid).kill()
        deadline = time.monotonic() + answer_seconds()
        while self.alive() and time.monotonic() < deadline:
            time.sleep(0.05)

    def register(self) -> None:
        server_file(self.port).write_text(json.dumps(asdict(self)))


def server_file(port: int) -> Path:
    return registry_folder() / f"{port}.server"


def live_servers() -> list[Server]:
    found = []
    for path in sorted(registry_folder().glob("*.server")):
        with suppress(ValueError, TypeError):  # half written by a process that was killed
            found.append(Server(**json.loads(path.read_text())))
    return [server for server in found if server.alive()]


class Lease:
    """Its file lists the flow runs made under it, so that those of a killed holder can be marked as crashed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lock = FileLock(path.with_suffix(".lock"))

    @classmethod
    def take(cls, port: int) -> "Lease":
        lease = cls(registry_folder() / f"{port}-{uuid4().hex}.lease")
        lease.lock.acquire()
        lease.path.touch()
        return lease

    def held(self) -> bool:
        try:
            with self.lock.acquire(blocking=False):
                return False
        except Timeout:
            return True

    def flow_runs(self) -> list[UUID]:
        return list(map(UUID, re.findall(r"[0-9a-f-]{36}", self.path.read_text())))  # a full disk can cut a line short

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        with suppress(OSError):  # on Windows its holder may not have closed it yet
            Path(self.lock.lock_file).unlink()


def leases(port: int | None = None) -> list[Lease]:
    """Call with the registry locked."""
    return [Lease(path) for path in registry_folder().glob(f"{port or '*'}-*.lease")]


def note_flow_run(flow_run_id: UUID) -> None:
    if lease := os.environ.get(LEASE_VARIABLE):
        with suppress(OSError), Path(lease).open("a") as file:
            file.write(f"{flow_run_id}\n")
