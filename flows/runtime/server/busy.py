"""Try a request again while the server's database is busy.

SQLite refuses a request that reads and then writes while another is writing, and Prefect answers with status 503.
Its Python client tries again seconds later, but its UI never does, so a click on Submit would be lost.
"""

import asyncio
from http import HTTPStatus

from starlette.types import ASGIApp, Message, Receive, Scope, Send

RETRY_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)


def retrying_while_busy(app: ASGIApp) -> ASGIApp:
    async def retrying(scope: Scope, receive: Receive, send: Send) -> None:
        received: list[Message] = []
        for seconds in RETRY_SECONDS if scope["type"] == "http" else ():
            if await _answered(app, scope, _replaying(received, receive), send):
                return
            await asyncio.sleep(seconds)
        await app(scope, _replaying(received, receive) if received else receive, send)

    return retrying


async def _answered(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> bool:
    """If the database is busy, nothing is sent."""
    busy = False

    async def send_unless_busy(message: Message) -> None:
        nonlocal busy
        busy |= message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
        if not busy:
            await send(message)

    try:
        await app(dict(scope), receive, send_unless_busy)
    except Exception:  # Starlette raises the error once it has answered
        if not busy:
            raise
    return not busy


def _replaying(received: list[Message], receive: Receive) -> Receive:
    """First what earlier attempts read of the request, and then the rest."""
    unread = list(received)

    async def replay() -> Message:
        if unread:
            return unread.pop(0)
        received.append(await receive())
        return received[-1]

    return replay
