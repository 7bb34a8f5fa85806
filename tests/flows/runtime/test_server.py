"""The local server: its history, its sharing, and its end."""

import socket
import sqlite3
from contextlib import ExitStack, closing

import psutil
import pytest
from flows.helpers import (
    COMMAND,
    DAYS,
    apart_from_the_shared_server,
    dayahead,
    gone,
    servers_among,
    started,
    until,
    write_market,
)

from dayahead.flows.runtime.server.connection import SERVER_PASSWORD, require_password_beyond_loopback
from dayahead.schemas.faults import InputError
from dayahead.tasks.common.atomic import locked


def test_two_runs_share_a_server_that_records_both_and_ends_after_a_kill(tmp_path):
    case, out = write_market(tmp_path / "case"), tmp_path / "out"
    env = apart_from_the_shared_server(tmp_path / "home")
    logs = [tmp_path / "killed.log", tmp_path / "finished.log"]
    words = [COMMAND, "run", case, "--out", out, "--day"]
    with ExitStack() as stack:
        stack.enter_context(locked(out / DAYS[0]))
        # Either run may start the server, which is its child only while it lives. So both wait until it is found.
        with locked(out / DAYS[1]):
            killed, finished = (
                stack.enter_context(started(*words, day, log=log, env=env))
                for day, log in zip(DAYS, logs, strict=False)
            )
            until(lambda: all("Waiting for another run" in log.read_text() for log in logs))
            helpers = [child for one in (killed, finished) for child in psutil.Process(one.pid).children(True)]
            (server,) = servers_among(helpers)
            listening = until(lambda: [one.laddr.ip for one in server.net_connections() if one.status == "LISTEN"], 30)
            assert listening == ["127.0.0.1"]
        assert finished.wait(400) == 0
        killed.kill()
    until(lambda: gone(helpers))

    assert "Traceback" not in logs[1].read_text() + (tmp_path / "home" / "dayahead" / "server.log").read_text()
    with closing(sqlite3.connect(tmp_path / "home" / "prefect.db")) as database:
        runs = database.execute("select name, state_type from flow_run order by name").fetchall()
        tasks = dict(database.execute("select name, state_type from task_run"))
    assert runs == [(DAYS[0], "CRASHED"), (DAYS[1], "COMPLETED")]
    assert (tasks["artifacts"], set(tasks.values())) == ("COMPLETED", {"COMPLETED"})


def test_a_port_in_use_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = dayahead("serve", write_market(tmp_path / "case"), "--out", tmp_path, "--port", taken.getsockname()[1])
    assert (ran.status, "Choose another port" in ran.err) == (2, True)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "market.invalid"])
@pytest.mark.parametrize("password", ["", "user", "user:"])
def test_listening_beyond_loopback_needs_a_password(monkeypatch, host, password):
    monkeypatch.setenv(SERVER_PASSWORD, password)
    with pytest.raises(InputError, match=SERVER_PASSWORD):
        require_password_beyond_loopback(host)


def test_serve_refuses_before_it_reads_or_starts_anything(tmp_path):
    ran = dayahead("serve", tmp_path / "no case", "--out", tmp_path, "--host", "0.0.0.0")
    assert (ran.status, "beyond loopback" in ran.err) == (2, True)
