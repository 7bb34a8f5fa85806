"""Notice that the Prefect server is lost, and stop waiting for it.

Left alone, Prefect's clients try each request for up to seven minutes, and have no setting that limits the whole.
Within `watching`, a request has one deadline. Once one has missed it, the others fail at once until the server is back.
"""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, partial
from typing import Any

import httpx
from prefect import get_client
from prefect.client.base import PrefectHttpxAsyncClient, PrefectHttpxSyncClient
from prefect.client.orchestration import SyncPrefectClient
from prefect.settings import get_current_settings

from dayahead.flows.runtime.server.registry import ServerUnavailableError, answer_seconds
from dayahead.tasks.common.child_process import InterruptibleFuture

logger = logging.getLogger(__name__)

RECHECK_SECONDS = 10


class ServerWatch:
    def __init__(self, *, lasting: bool) -> None:
        self.lost = False
        self.ended = threading.Event()
        self._lasting = lasting
        self._context = copy_context()

    def require_server(self) -> None:
        if self.lost:
            raise ServerUnavailableError(_silent())

    def lose(self) -> ServerUnavailableError:
        known, self.lost = self.lost, True
        if self._lasting and not known:
            logger.warning("%s. The work goes on untracked.", _silent(), extra={"send_to_api": False})
            threading.Thread(target=self._context.copy().run, args=(self._await_return,), daemon=True).start()
        return ServerUnavailableError(_silent())

    def _await_return(self) -> None:
        while not self.ended.wait(RECHECK_SECONDS):
            if why_unavailable() is None:
                self.lost = False
                return


_WATCH: ContextVar[ServerWatch | None] = ContextVar("server watch", default=None)


@contextmanager
def watching(*, single_check: bool = False) -> Iterator[ServerWatch]:
    """Limit the requests that Prefect makes in this block. Nested blocks share a watch, but for a single check."""
    if not single_check and (outer := _current()):
        yield outer
        return
    _limit_requests()
    watch = ServerWatch(lasting=not single_check)
    token = _WATCH.set(watch)
    try:
        yield watch
    finally:
        watch.ended.set()
        _WATCH.reset(token)


@contextmanager
def if_possible(purpose: str) -> Iterator[None]:
    """Around calls to the server that the market can do without."""
    try:
        with watching():
            yield
    except ServerUnavailableError:
        pass  # the watch has said so
    except Exception as error:
        logger.warning("Could not %s. %s.", purpose, describe_failure(error))


def why_unavailable(client: SyncPrefectClient | None = None) -> str | None:
    """Ask the server for something that needs its password and its database."""
    try:
        with watching(single_check=True), client or get_client(sync_client=True) as asking:
            asking.read_flows(limit=1)
    except Exception as error:
        return describe_failure(error)
    return None


def describe_failure(error: BaseException) -> str:
    """Why a call to the server failed, as a sentence with no full stop."""
    if isinstance(error, ServerUnavailableError | httpx.TransportError):
        return _silent()
    if not isinstance(error, httpx.HTTPStatusError):
        return f"{_server()} can't be used ({type(error).__name__}: {' '.join(str(error).split())})"
    status = error.response.status_code
    if status not in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
        return f"{_server()} answers with status {status}"
    api = get_current_settings().api
    cloud = "/accounts/" in str(api.url)  # as in the address of every Prefect Cloud workspace
    if cloud and api.auth_string:  # Prefect sends it in place of the key
        return f"{_server()} needs an API key, and not a password: unset PREFECT_API_AUTH_STRING"
    if cloud or (api.key and not api.auth_string):
        return f"{_server()} refuses the API key: set PREFECT_API_KEY to a valid one"
    return f"{_server()} refuses the password: set PREFECT_API_AUTH_STRING to user:password"


def _server() -> str:
    """Without any password in its address, since the words go into published notices."""
    scheme, slashes, rest = str(get_current_settings().api.url).rpartition("://")
    return f"The Prefect server at {scheme}{slashes}{rest.rpartition('@')[2]}"


def _silent() -> str:
    return f"{_server()} does not answer"


def _current() -> ServerWatch | None:
    """Prefect's background workers keep the context in which they began, and so may hold a watch that has ended."""
    watch = _WATCH.get()
    return watch if watch and not watch.ended.is_set() else None


@cache
def _limit_requests() -> None:
    """On the classes, since Prefect makes its own clients."""
    send, send_async = PrefectHttpxSyncClient.send, PrefectHttpxAsyncClient.send

    def limited(client: PrefectHttpxSyncClient, request: httpx.Request, **options: Any) -> httpx.Response:
        sending = partial(send, client, request, **options)
        return _send_in_time(watch, request, sending) if (watch := _current()) else sending()

    async def limited_async(client: PrefectHttpxAsyncClient, request: httpx.Request, **options: Any) -> httpx.Response:
        if (watch := _current()) is None:
            return await send_async(client, request, **options)
        watch.require_server()
        try:
            return await asyncio.wait_for(send_async(client, request, **options), answer_seconds())
        except (TimeoutError, httpx.TransportError):
            raise watch.lose() from None

    PrefectHttpxSyncClient.send = limited  # type: ignore[method-assign, assignment]
    PrefectHttpxAsyncClient.send = limited_async  # type: ignore[method-assign, assignment]


def _send_in_time(watch: ServerWatch, request: httpx.Request, send: Callable[[], httpx.Response]) -> httpx.Response:
    """In a thread that can be left behind. A refused connection ends the wait at once."""
    watch.require_server()
    outcome: InterruptibleFuture[httpx.Response] = InterruptibleFuture()

    def trace(event: str, details: object) -> None:
        if event == "connection.connect_tcp.failed":
            raise ConnectionError  # which Prefect does not retry

    def attempt() -> None:
        try:
            outcome.set_result(send())
        except Exception as error:
            outcome.set_exception(error)

    request.extensions["trace"] = trace
    threading.Thread(target=copy_context().run, args=(attempt,), daemon=True).start()
    try:
        return outcome.result(answer_seconds())
    except (OSError, httpx.TransportError):
        raise watch.lose() from None
