"""Serve a results folder to browsers, read-only, under /NAME/.

It has a port of its own, because the Prefect server may be on another machine, or down.
"""

import base64
import hmac
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from urllib.parse import quote

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from dayahead.flows.pipeline.indexing import update_index
from dayahead.flows.runtime.addresses import note_address
from dayahead.flows.runtime.server.local import listen
from dayahead.flows.runtime.server.registry import ANY_ADDRESS, server_url
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.publishing.report.index import INDEX

DEFAULT_PORTS = (*range(4300, 4320), 0)  # the first that is free, so that several markets can share a machine


class ResultFiles(StaticFiles):
    """Starlette refuses any path or link that leads outside the folder. This also hides names that begin with a dot."""

    def __init__(self, out: Path) -> None:
        super().__init__(directory=out, html=True)
        self._out = out

    def lookup_path(self, path: str) -> tuple[str, os.stat_result | None]:
        if any(part.startswith(".") for part in PurePath(path).parts):
            return "", None
        if PurePath(path) == PurePath(INDEX):
            update_index(self._out)  # days may have been copied in, or deleted
        return super().lookup_path(path)

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"  # a rerun or a settlement replaces a day's files
        return response


def results_app(out: Path, name: str, password: str | None) -> ASGIApp:
    """`password` is Prefect's `user:password`."""
    site = Starlette(
        routes=[Route("/", lambda _: RedirectResponse(f"{quote(name)}/")), Mount(f"/{name}", ResultFiles(out))]
    )
    if not password:
        return site
    token = base64.b64encode(password.encode())
    challenge = {"WWW-Authenticate": 'Basic realm="dayahead", charset="UTF-8"'}

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        scheme, _, given = Headers(scope=scope).get("authorization", "").partition(" ")
        known = scheme.lower() == "basic" and hmac.compare_digest(given.encode(), token)
        answer = site if known else PlainTextResponse("Give the password of Prefect's UI.", 401, challenge)
        await answer(scope, receive, send)

    return guarded


@contextmanager
def serving_results(
    out: Path, name: str, password: str | None, host: str, port: int | None, public_url: str | None
) -> Iterator[str]:
    """Gives the address of the index. `public_url` is where browsers reach the port, if not at `host`."""
    with _listener(host, port) as listener:
        reachable = socket.gethostname() if host in ANY_ADDRESS else host
        root = public_url or server_url(reachable, listener.getsockname()[1])
        address = f"{root.rstrip('/')}/{quote(name)}/"
        note_address(out, address)
        update_index(out)
        options = {"log_config": None, "lifespan": "off", "ws": "none", "timeout_graceful_shutdown": 1}
        server = uvicorn.Server(uvicorn.Config(results_app(out, name, password), **options))  # type: ignore[arg-type]
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join(2)


def _listener(host: str, port: int | None) -> socket.socket:
    *preferred, last = DEFAULT_PORTS if port is None else (port,)
    for candidate in preferred:
        with suppress(OSError):
            return listen(host, candidate)
    try:
        return listen(host, last)
    except OSError as error:
        problem = f"can't listen on {host}, port {last}: {error.strerror}"
        raise InputError([Fault("--results-port", problem, "Choose another port")]) from None
