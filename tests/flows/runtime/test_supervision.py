"""A `serve` with a server of its own, which it loses twice."""

import re
from contextlib import suppress

import httpx
import psutil
from flows.helpers import COMMAND, apart_from_the_shared_server, gone, servers_among, started, until, write_market

from dayahead.flows.runtime.server.connection import SERVER_PASSWORD


def test_serve_starts_a_lost_server_again_and_can_be_stopped_without_one(tmp_path):
    log, env = tmp_path / "serve.log", apart_from_the_shared_server(tmp_path / "home") | {SERVER_PASSWORD: "desk:word"}
    words = ["serve", write_market(tmp_path / "case"), "--out", tmp_path / "out", "--name", "north", "--at", "23:59"]
    ports = ["--port", 0, "--results-port", 0]
    with started(COMMAND, *words, *ports, log=log, env=env) as process, httpx.Client(auth=("desk", "word")) as desk:
        until(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        ui, results = re.findall(r"http://\S+", log.read_text())
        serve, desk.timeout = psutil.Process(process.pid), 60

        def ready():
            assert process.poll() is None, log.read_text()
            with suppress(httpx.TransportError):
                found = desk.get(f"{ui}/api/deployments/name/publication-check/north").json()
                return found.get("status") == "READY" and found

        check = until(ready)
        (first,) = servers_among(serve.children())
        first.kill()
        assert (httpx.get(results, timeout=60).status_code, desk.get(results).status_code) == (401, 200)
        until(lambda: gone([first]) and ready())
        desk.post(f"{ui}/api/deployments/{check['id']}/create_flow_run", json={}).raise_for_status()
        until(lambda: ready() and re.search(r"publication-check \S+: Failed. The publication time", log.read_text()))

        children = serve.children(recursive=True)
        (second,) = servers_among(children)
        second.kill()
        process.terminate()
        assert process.wait(200) == 0
        until(lambda: gone(children))
    assert "Traceback" not in log.read_text()
