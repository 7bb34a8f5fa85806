"""The process of a local server: Prefect's own API, UI and services, for as long as anyone holds a lease."""

import asyncio
import os
import sys
from typing import TYPE_CHECKING
from uuid import UUID

from filelock import FileLock

from dayahead.flows.runtime.server.busy import retrying_while_busy
from dayahead.flows.runtime.server.registry import leases, registry_folder, registry_lock, server_file, server_url
from dayahead.tasks.common.imports import import_quickly

if TYPE_CHECKING:
    import uvicorn

POLL_SECONDS = 0.1


async def serve(host: str, port: int) -> None:
    # Prefect's defaults would let any web page in the user's browser call the API, and write into the installation.
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", server_url(host, port))
    os.environ.setdefault("PREFECT_SERVER_UI_STATIC_DIRECTORY", str(registry_folder() / "ui"))
    os.environ.setdefault("PREFECT_SERVER_UI_API_URL", "/api")
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "WARNING"
    import_quickly("prefect.server.api.server")
    import uvicorn
    from prefect.server.api.server import create_app

    # Two servers must not migrate one database at once.
    with FileLock(registry_folder() / "start.lock"):
        app = retrying_while_busy(create_app())
        config = uvicorn.Config(app, host, port, log_level="warning", timeout_graceful_shutdown=1)
        server = uvicorn.Server(config)
        serving = asyncio.create_task(server.serve())
        while not server.started and not serving.done():
            await asyncio.sleep(POLL_SECONDS)
    try:
        await _await_last_lease(server, port)
    finally:
        server.should_exit = True
        await serving


async def _await_last_lease(server: "uvicorn.Server", port: int) -> None:
    while server.started and not server.should_exit:
        with registry_lock():
            returned = [lease for lease in leases() if not lease.held()]
            flow_runs = [flow_run for lease in returned for flow_run in lease.flow_runs()]
            for lease in returned:
                lease.discard()
            if last := not leases(port):
                server_file(port).unlink(missing_ok=True)
        if flow_runs:
            await asyncio.to_thread(_mark_crashed, server_url(server.config.host, port), flow_runs)
        if last:
            return
        await asyncio.sleep(POLL_SECONDS)


def _mark_crashed(url: str, flow_runs: list[UUID]) -> None:
    from prefect.client.orchestration import SyncPrefectClient

    from dayahead.flows.runtime.server.crashes import mark_crashed

    with SyncPrefectClient(f"{url}/api", auth_string=os.environ.get("PREFECT_API_AUTH_STRING")) as client:
        mark_crashed(client, flow_runs)


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1], int(sys.argv[2])))
