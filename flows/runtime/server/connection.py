"""Give a command a Prefect server: the one in PREFECT_API_URL, or else a local one that it starts or joins."""

import ipaddress
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass

from dayahead.flows.runtime.server.local import LocalServer, local_server
from dayahead.flows.runtime.server.registry import LOOPBACK, ServerUnavailableError
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.common.imports import import_quickly
from dayahead.tasks.common.steps import Answer

logger = logging.getLogger(__name__)

SERVER_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"

# Prefect reads these when it is imported. A value that the user has set stands.
ENVIRONMENT = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # The UI gets every log line; the terminal gets ours, and no tracebacks.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}


@dataclass(frozen=True)
class Connection:
    url: str  # of the API
    local: LocalServer | None


def tracked_if_possible(tracked: Callable[[], Answer], untracked: Callable[[str], Answer]) -> Answer:
    """Call `tracked`, which imports a flow and calls it. With no usable server, call `untracked` with the reason."""
    with ExitStack() as stack:
        try:
            stack.enter_context(prefect_server())
        except ServerUnavailableError as error:
            reason = str(error)
        else:
            from dayahead.flows.runtime.endings import call_flow

            return call_flow(tracked, untracked)
    logger.warning("%s. The work goes on untracked.", reason)
    return untracked(reason)


@contextmanager
def prefect_server(host: str = LOOPBACK, port: int | None = None) -> Iterator[Connection]:
    """Import Prefect only inside this block. With no port, any local server will do."""
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    if SERVER_PASSWORD in os.environ:
        os.environ.setdefault("PREFECT_API_AUTH_STRING", os.environ[SERVER_PASSWORD])
    require_password_beyond_loopback(host)
    with nullcontext() if os.environ.get("PREFECT_API_URL") else local_server(host, port) as local:
        import_quickly("dayahead.flows.clearing")
        from prefect.settings import PREFECT_API_URL, temporary_settings

        from dayahead.flows.runtime.server.outage import watching, why_unavailable
        from dayahead.flows.runtime.tracking import send_backlog

        connection = Connection(os.environ["PREFECT_API_URL"], local)
        with temporary_settings({PREFECT_API_URL: connection.url}), watching() as watch:
            if reason := why_unavailable():
                raise ServerUnavailableError(reason)
            try:
                yield connection
            finally:
                send_backlog(watch)
                if local:
                    local.lost |= watch.lost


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
