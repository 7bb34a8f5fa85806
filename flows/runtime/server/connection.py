"""Give a command a Prefect server: the one in PREFECT_API_URL, or else a local one that it starts or joins."""

import ipaddress
import logging
import os
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from dayahead.flows.runtime.server.registry import (
    LEASE_VARIABLE,
    Lease,
    Server,
    leases,
    live_servers,
    registry_folder,
    registry_lock,
)
from dayahead.schemas.faults import Fault, InputError, MarketError
from dayahead.tasks.common.child_process import module_command
from dayahead.tasks.common.imports import import_quickly

logger = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
SERVER_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"
START_SECONDS = 300
STOP_SECONDS = 30
POLL_SECONDS = 0.05

# Prefect reads these when it is imported. A value that the user has set stands.
ENVIRONMENT = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # The UI gets every log line; the terminal gets ours, and no tracebacks.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}


@contextmanager
def prefect_server(host: str = LOOPBACK, port: int | None = None) -> Iterator[str]:
    """Import Prefect only inside this block. Gives the API's address. With no port, any local server will do."""
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    if SERVER_PASSWORD in os.environ:
        os.environ.setdefault("PREFECT_API_AUTH_STRING", os.environ[SERVER_PASSWORD])
    given = os.environ.get("PREFECT_API_URL")
    with nullcontext(given) if given else _local_server(host, port) as url:
        from prefect.settings import PREFECT_API_URL, temporary_settings

        from dayahead.flows.runtime.tracking import send_backlog

        with temporary_settings({PREFECT_API_URL: url}):
            _require_answer(url)
            try:
                yield url
            finally:
                send_backlog()


def require_password_beyond_loopback(host: str) -> None:
    """Whoever reaches a Prefect server can make its workers run any program."""
    try:
        loopback = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        loopback = False
    _, _, password = os.environ.get(SERVER_PASSWORD, "").partition(":")
    if not loopback and not password:
        problem = f"{host!r} is beyond loopback, and the server has no password"
        raise InputError([Fault("--host", problem, f"Set {SERVER_PASSWORD}=user:password, or leave --host out")])


@contextmanager
def _local_server(host: str, port: int | None) -> Iterator[str]:
    require_password_beyond_loopback(host)
    with registry_lock():
        fitting = [server for server in live_servers() if not port or (server.host, server.port) == (host, port)]
        server = fitting[0] if fitting else _start(host, _free_port(host, port))
        lease = Lease.take(server.port)
    url = f"{server.url}/api"
    direct = ",".join(filter(None, (os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK, host)))
    os.environ.update({"PREFECT_API_URL": url, LEASE_VARIABLE: str(lease.path), "no_proxy": direct, "NO_PROXY": direct})
    try:
        _await_start(server)
        yield url
    finally:
        del os.environ["PREFECT_API_URL"], os.environ[LEASE_VARIABLE]
        lease.lock.release()
        _await_stop(server)


def _free_port(host: str, port: int | None) -> int:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port or 0), family=family) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        problem = f"can't listen on {host}, port {port}: {error.strerror}"
        remedy = "Choose another port, or set PREFECT_API_URL to join a Prefect server that is already there"
        raise InputError([Fault("--port", problem, remedy)]) from None


def _start(host: str, port: int) -> Server:
    logger.info("start a local Prefect server")
    with (registry_folder() / "server.log").open("a") as log:
        process = subprocess.Popen(
            module_command(f"{__package__}.process", host, str(port)),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Ctrl-C must leave it time to record the end of the run
        )
    server = Server(host, port, process.pid)
    server.register()
    return server


def _await_start(server: Server) -> None:
    # These imports take seconds, and so does the server.
    import httpx

    import_quickly("dayahead.flows.clearing")
    deadline = time.monotonic() + START_SECONDS
    with httpx.Client() as client:
        while server.alive() and time.monotonic() < deadline:
            try:
                client.get(f"{server.url}/api/health")
                return
            except httpx.TransportError:
                time.sleep(POLL_SECONDS)
    log = registry_folder() / "server.log"
    raise MarketError(f"The local Prefect server did not start. Read {log}, or run with --no-track.")


def _require_answer(url: str) -> None:
    import httpx
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, RuntimeError) as error:
        refused = isinstance(error, httpx.HTTPStatusError) and error.response.status_code == httpx.codes.UNAUTHORIZED
        remedy = "Set PREFECT_API_AUTH_STRING" if refused else "Start it, unset PREFECT_API_URL"
        problem = "refuses the password" if refused else "does not answer"
        raise MarketError(f"The Prefect server at {url} {problem}. {remedy}, or run with --no-track.") from None


def _await_stop(server: Server) -> None:
    """The last one out waits, so that no process is left when the command returns."""
    deadline = time.monotonic() + STOP_SECONDS
    while server.alive() and time.monotonic() < deadline:
        with registry_lock():
            if any(lease.held() for lease in leases(server.port)):
                return
        time.sleep(POLL_SECONDS)
