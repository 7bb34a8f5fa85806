"""A small market over several days, and ways to drive the command line and read Prefect's history."""

import datetime as dt
import io
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import httpx
import psutil

from dayahead.flows.cli import main

COMMAND = Path(sys.executable).with_name("dayahead")
FIRST = dt.date(2020, 10, 30)  # the clocks go back on 1 November
DAYS = [str(FIRST + dt.timedelta(days=number)) for number in range(4)]

SETTINGS = """format = 1
timezone = "America/Los_Angeles"
[horizon]
interval_minutes = 60
extension_days = 0
[solver]
name = "highs"
gap = 0.0
threads = 1
"""


def write_market(folder, days=DAYS, peaks=DAYS[:1]):
    """Base covers the 80 MW load. On the days in `peaks`, 130 MW from 22:00 starts Peak, which must run for 5 hours."""
    folder.mkdir(exist_ok=True)
    (folder / "case.toml").write_text(SETTINGS)
    (folder / "resources.csv").write_text(
        "resource,kind,min_mw,max_mw,min_up_minutes,start_cost,min_load_cost,initial_status\n"
        "Base,generator,,100,,,,\nPeak,generator,20,60,300,100,1000,off\nTown,load,,,,,,\n"
    )
    (folder / "energy_bids.csv").write_text("resource,to_mw,price\nBase,100,10\nPeak,60,50\n")
    spans = []
    for day in map(str, days):
        late_mw = 130 if day in peaks else 80
        midnight = dt.date.fromisoformat(day) + dt.timedelta(days=1)
        spans += [f"{day} 00:00,{day} 22:00,80\n", f"{day} 22:00,{midnight} 00:00,{late_mw}\n"]
    (folder / "availability.csv").write_text(
        "resource,start,end,self_schedule_mw\n" + "".join(f"Town,{s}" for s in spans)
    )
    (folder / "forecast.csv").write_text("start,end,demand_mw\n" + "".join(spans))
    return folder


# Worked on paper for write_market, in $.
FLAT_DAY = 80 * 24 * 10  # Base alone
PEAK_DAY = 80 * 22 * 10 + 2 * (100 * 10 + 1000 + 10 * 50) + 100  # then Base 100 MW, Peak 30 MW, and its start
DAY_AFTER_PEAK = 3 * (60 * 10 + 1000) + 21 * 80 * 10  # Peak owes 3 more hours at 20 MW
LONG_DAY = 80 * 25 * 10


def dayahead(*words):
    """Run a command in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    argv, hook = patch("sys.argv", ["dayahead", *map(str, words)]), patch("sys.unraisablehook")
    with argv, hook, redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    assert "Traceback" not in err.getvalue()
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def until(condition, seconds=400):
    """Wait for a true value, and return it."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return value


def gone(processes):
    def ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))


@contextmanager
def started(*words, log, env=None):
    """A process whose output goes to `log`. It is ended with the block."""
    with log.open("w") as file:
        process = subprocess.Popen(list(map(str, words)), stdout=file, stderr=file, env=env or os.environ)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(60)
        finally:
            process.kill()


def apart_from_the_shared_server(home):
    """The environment of a command that starts a server of its own."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "DAYAHEAD_"))}
    return kept | {
        "PREFECT_HOME": str(home),
        "PREFECT_API_REQUEST_TIMEOUT": "120",
        "PREFECT_SERVER_UI_ENABLED": "false",
    }


def servers_among(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found += [process] if "dayahead.flows.runtime.server.process" in process.cmdline() else []
    return found


@contextmanager
def answering(status):
    """A web server that gives every request this status. Gives its address, and the bodies that it has been sent."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())
            self.send_response(status)
            self.end_headers()

        def do_GET(self):
            self.do_POST()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", received
        finally:
            server.shutdown()


def query(api, things, **filters):
    return httpx.post(f"{api}/{things}/filter", json=filters, timeout=60).raise_for_status().json()


def runs_of(api, out):
    """The flow runs that write to `out`, oldest first."""
    runs = query(api, "flow_runs", sort="EXPECTED_START_TIME_ASC")
    return [run for run in runs if run["parameters"].get("out") == str(out)]


def children_of(api, run):
    return query(api, "flow_runs", flow_runs={"parent_flow_run_id": {"any_": [run["id"]]}}, sort="START_TIME_ASC")


def tasks_of(api, run):
    return query(api, "task_runs", flow_runs={"id": {"any_": [run["id"]]}}, sort="EXPECTED_START_TIME_ASC")


def artifacts_of(api, run):
    """Their Markdown by key, without its escapes."""
    found = query(api, "artifacts", flow_runs={"id": {"any_": [run["id"]]}})
    return {artifact["key"]: artifact["data"].replace("\\", "") for artifact in found}


def edges(tasks):
    """The names of each pair of task runs of which the first's result was an argument of the second."""
    names = {task["id"]: task["name"] for task in tasks}
    return {
        (names[source["id"]], task["name"])
        for task in tasks
        for argument, sources in task["task_inputs"].items()
        for source in sources
        if argument != "__parents__"
    }
