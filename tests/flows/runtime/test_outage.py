"""Whatever becomes of the Prefect server, the day is published."""

import datetime as dt
import os
import select
import socket
import threading
from contextlib import ExitStack, contextmanager, suppress
from zoneinfo import ZoneInfo

import httpx
import pandas as pd
import pytest
from flows.helpers import (
    COMMAND,
    DAYS,
    PEAK_DAY,
    answering,
    dayahead,
    runs_of,
    started,
    summary_of,
    until,
    write_market,
)

from dayahead.tasks.common.atomic import locked


@pytest.fixture
def down(monkeypatch):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # never listening, so it refuses
        address = f"127.0.0.1:{reserved.getsockname()[1]}/api"
        monkeypatch.setenv("PREFECT_API_URL", f"http://operator:secret@{address}")
        yield f"The Prefect server at http://{address} does not answer"


def untracked_notice(folder):
    return pd.read_parquet(folder / "notices.parquet").set_index("kind")["message"]["untracked"]


@pytest.mark.parametrize("words", [["run"], ["backfill", "--from", DAYS[0], "--to", DAYS[0], "--workers", 2]])
def test_with_the_server_down_the_day_is_cleared_untracked(tmp_path, down, words):
    ran = dayahead(*words, write_market(tmp_path / "case"), "--out", tmp_path / "out")
    assert (ran.status, down in ran.err) == (0, True)
    assert summary_of(tmp_path / "out" / DAYS[0])["objective"] == pytest.approx(PEAK_DAY)
    assert untracked_notice(tmp_path / "out" / DAYS[0]) == f"The day was cleared untracked. {down}"


def test_serve_clears_the_day_that_is_due_and_then_fails(tmp_path, down):
    today = dt.datetime.now(ZoneInfo("America/Los_Angeles")).date()
    case = write_market(tmp_path / "case", [today + dt.timedelta(days=ahead) for ahead in (1, 2)])
    ran = dayahead("serve", case, "--out", tmp_path / "out", "--at", "00:00", "--results-port", 0)
    assert (ran.status, "Serving has stopped" in ran.err) == (1, True)
    (folder,) = (tmp_path / "out").glob("20*")
    assert down in untracked_notice(folder)


@contextmanager
def relay(api):
    """Gives another address for the server. When the block ends it is cut, as if the server had been killed."""
    cut, threads = threading.Event(), []

    def carry(client):
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", httpx.URL(api).port)) as server:
            while not cut.is_set():
                for source in select.select([client, server], [], [], 0.05)[0]:
                    if not (data := source.recv(65536)):
                        return
                    (server if source is client else client).sendall(data)

    def accept():
        while not cut.is_set():
            if select.select([listener], [], [], 0.05)[0]:
                start(carry, listener.accept()[0])

    def start(target, *arguments):
        threads.append(threading.Thread(target=target, args=arguments, daemon=True))
        threads[-1].start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        start(accept)
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        finally:
            cut.set()
            for thread in threads:
                thread.join()


def test_a_run_that_loses_its_server_names_its_result_and_ends(tmp_path, prefect_api):
    out, log = tmp_path / "out", tmp_path / "run.log"
    words = [COMMAND, "run", write_market(tmp_path / "case"), "--out", out]
    with ExitStack() as stack:
        with locked(out / DAYS[0]), relay(prefect_api) as url:
            process = stack.enter_context(started(*words, log=log, env=os.environ | {"PREFECT_API_URL": url}))
            until(lambda: "Waiting for another run" in log.read_text())
        assert process.wait(400) == 0
    printed = log.read_text()
    assert (printed.count("does not answer"), "Error" in printed, "Traceback" in printed) == (1, False, False)
    assert str(out / DAYS[0] / "report.html") in printed
    assert summary_of(out / DAYS[0])["objective"] == pytest.approx(PEAK_DAY)
    assert [run["state_type"] for run in runs_of(prefect_api, out)] == ["RUNNING"]


def reason_at(url, **settings):
    from prefect.settings import temporary_settings

    from dayahead.flows.runtime.server.outage import why_unavailable

    with temporary_settings({"api.url": url} | {f"api.{name}": value for name, value in settings.items()}):
        return why_unavailable()


def test_a_server_that_hangs_counts_as_lost(monkeypatch):
    monkeypatch.setenv("PREFECT_API_REQUEST_TIMEOUT", "0.2")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert reason_at(f"http://127.0.0.1:{silent.getsockname()[1]}/api").endswith("does not answer")


@pytest.mark.parametrize(
    ("path", "settings", "remedy"),
    [
        ("/api", {}, "set PREFECT_API_AUTH_STRING to"),
        ("/api/accounts/a/workspaces/w", {"key": "expired"}, "set PREFECT_API_KEY to"),
        ("/api/accounts/a/workspaces/w", {}, "set PREFECT_API_KEY to"),
        ("/api/accounts/a/workspaces/w", {"key": "valid", "auth_string": "a:b"}, "unset PREFECT_API_AUTH_STRING"),
    ],
)
def test_a_refusal_names_the_variable_to_mend(path, settings, remedy):
    with answering(401) as (url, _):
        assert f": {remedy}" in reason_at(url + path, **settings)
