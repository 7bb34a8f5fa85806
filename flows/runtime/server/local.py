"""Start or join a local server, start it again if it is lost, and see that it ends."""

import logging
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from filelock import Timeout

from dayahead.flows.runtime.server.registry import (
    LEASE_VARIABLE,
    LOOPBACK,
    Lease,
    Server,
    ServerUnavailableError,
    answer_seconds,
    leases,
    live_servers,
    registry_folder,
    registry_lock,
)
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.common.child_process import module_command
from dayahead.tasks.common.imports import import_quickly

logger = logging.getLogger(__name__)

START_SECONDS = 300
POLL_SECONDS = 0.05

# Ctrl-C must not reach the server, which has to record the end of the run, and may be shared with other terminals.
DETACHED: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    DETACHED = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}


class LocalServer:
    """A command's share in a local server."""

    def __init__(self, host: str, port: int | None) -> None:
        with _registry():
            fitting = [one for one in live_servers() if not port or (one.host, one.port) == (host, port)]
            self.server = fitting[0] if fitting else _start(host, _free_port(host, port))
            self.lease = Lease.take(self.server.port)
        self.lost = False

    def await_start(self) -> None:
        # These imports take seconds, and so does the server.
        import httpx

        import_quickly("dayahead.flows.clearing")
        deadline = time.monotonic() + START_SECONDS
        with httpx.Client(timeout=answer_seconds()) as client:
            while self.server.alive() and not self.server.suspended() and time.monotonic() < deadline:
                try:
                    client.get(f"{self.server.url}/api/health")
                    return
                except httpx.ReadTimeout:  # it listens only once it has started, so it hangs
                    break
                except httpx.TransportError:
                    time.sleep(POLL_SECONDS)
        self.lost = True
        log = registry_folder() / "server.log"
        raise ServerUnavailableError(f"The local Prefect server does not answer: its log is {log}")

    def restart(self) -> None:
        """On the same port, unless another command that shares it has done so already."""
        host, port = self.server.host, self.server.port
        self.server.kill()
        with _registry():
            self.server = next((one for one in live_servers() if one.port == port), None) or _start(host, port)
        self.await_start()
        self.lost = False

    def leave(self) -> None:
        """The last one out waits, and ends a server that hangs, so that no process is left when the command returns."""
        self.lease.lock.release()
        deadline = time.monotonic() + (0 if self.lost else answer_seconds())
        while self.server.alive():
            with suppress(Timeout), registry_lock().acquire(timeout=1):
                if any(lease.held() for lease in leases(self.server.port)):
                    return
            if time.monotonic() >= deadline:
                self.server.kill()
                return
            time.sleep(POLL_SECONDS)


@contextmanager
def local_server(host: str, port: int | None) -> Iterator[LocalServer]:
    """Within the block, the environment names the server, for child processes too."""
    local = LocalServer(host, port)
    direct = ",".join(filter(None, (os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK, host)))
    os.environ.update({"PREFECT_API_URL": f"{local.server.url}/api", LEASE_VARIABLE: str(local.lease.path)})
    os.environ.update({"no_proxy": direct, "NO_PROXY": direct})
    try:
        local.await_start()
        yield local
    finally:
        del os.environ["PREFECT_API_URL"], os.environ[LEASE_VARIABLE]
        local.leave()


@contextmanager
def _registry() -> Iterator[None]:
    """The folder may be on a full disk, or locked by a server that hangs."""
    try:
        with registry_lock().acquire(timeout=answer_seconds()):
            yield
    except OSError as error:
        raise ServerUnavailableError(f"The local Prefect server can't be started ({error})") from None


def listen(host: str, port: int) -> socket.socket:
    return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)


def _free_port(host: str, port: int | None) -> int:
    try:
        with listen(host, port or 0) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if not port:
            raise
        problem = f"can't listen on {host}, port {port}: {error.strerror}"
        remedy = "Choose another port, or set PREFECT_API_URL to join a Prefect server that is already there"
        raise InputError([Fault("--port", problem, remedy)]) from None


def _start(host: str, port: int) -> Server:
    logger.info("start a local Prefect server")
    with (registry_folder() / "server.log").open("ab") as log:
        command = module_command(f"{__package__}.process", host, str(port))
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **DETACHED)
    server = Server(host, port, process.pid)
    try:
        server.register()
    except OSError:
        process.kill()
        raise
    return server
