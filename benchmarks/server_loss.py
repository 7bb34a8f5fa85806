"""Time each tracked command from the loss of its Prefect server to its end.

    python -m benchmarks.server_loss [run] [backfill] [parallel] [serve]

The server is killed, or suspended so that it hangs, when the command begins its first SCUC pass (`parallel`: when it
hands out its days; `serve`: when it is ready). It is the command's own local one, or one given in PREFECT_API_URL.
A `serve` with its own server does not end, so its time is that until the new server answers.
"""

import argparse
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import product
from pathlib import Path

import httpx
import psutil

DAYAHEAD, PREFECT = (str(Path(sys.executable).with_name(name)) for name in ("dayahead", "prefect"))
DAYS = ["--from", "2020-07-06", "--to", "2020-07-07"]
SMALL = ["case", "--set", "horizon.hours=24", "--set", "network.model=dc"]
COMMANDS = {  # the words, and the line at which the server is lost
    "run": (["run", *SMALL], "SCUC trial pass"),
    "backfill": (["backfill", *SMALL, *DAYS], "SCUC trial pass"),
    "parallel": (["backfill", *SMALL, *DAYS, "--workers", "2"], "Clearing in parallel"),
    "serve": (["serve", *SMALL, "--at", "23:59", "--results-port", "0"], "Ctrl-C"),
}
LOSSES = {"killed": psutil.Process.kill, "hung": psutil.Process.suspend}
LONGEST_S = 900


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commands", nargs="*", default=["run", "backfill", "parallel", "serve"])
    parser.add_argument("--server", choices=["own", "given"], action="append")
    parser.add_argument("--loss", choices=LOSSES, action="append")
    chosen = parser.parse_args()
    print("| Command | Server | Loss | To the end, s | Of that, after the last day, s | Days | Status | Output, kB |")
    print("|---|---|---|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([DAYAHEAD, "init", "case"], cwd=scratch, check=True, capture_output=True)
        for row in product(chosen.commands, chosen.server or ["own", "given"], chosen.loss or LOSSES):
            print("|", " | ".join([*row, *measure(Path(scratch), *row)]), "|", flush=True)


def measure(folder: Path, command: str, server: str, loss: str) -> list[str]:
    words, cue = COMMANDS[command]
    out, log, port = folder / f"{command}-{server}-{loss}", folder / "command.log", _free_port()
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    env |= {"PREFECT_HOME": str(folder / "home"), "DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
    if command == "serve":
        words = [*words, "--port", str(port), "--name", out.name]
    with ExitStack() as stack:

        def start(*words: str, log: Path) -> psutil.Popen:
            with log.open("w") as file:
                process = psutil.Popen(words, cwd=folder, env=env, stdout=file, stderr=file)
            stack.callback(_end, process)
            return process

        if server == "given":
            env["PREFECT_SERVER_UI_ENABLED"] = "false"
            victim = start(PREFECT, "server", "start", "--host", "127.0.0.1", "--port", str(port), log=folder / "log")
            _until(lambda: _answers(port))
            env["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
        process = start(DAYAHEAD, *words, "--out", str(out), log=log)
        _until(lambda: cue in log.read_text() or process.poll() is not None)
        time.sleep(5 if command == "serve" else 0)  # until it has asked the server for its first runs
        if server == "own":
            (victim,) = (one for one in process.children() if "dayahead.flows.runtime.server.process" in one.cmdline())
            stack.callback(_end, victim)
        LOSSES[loss](victim)
        lost = time.time()
        restarts = (command, server) == ("serve", "own")
        _until(lambda: process.poll() is not None or (restarts and _answers(port)))
        ended = time.time()
        if restarts:
            process.terminate()
        status = process.wait(LONGEST_S)
    published = [summary.stat().st_mtime for summary in out.glob("*/summary.json")]
    after = f"{ended - max(published):.1f}" if published else ""
    return [f"{ended - lost:.1f}", after, str(len(published)), str(status), f"{log.stat().st_size / 1000:.1f}"]


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _answers(port: int) -> bool:
    with suppress(httpx.TransportError):
        return httpx.get(f"http://127.0.0.1:{port}/api/health", timeout=1, trust_env=False).is_success
    return False


def _until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + LONGEST_S
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Nothing happened in {LONGEST_S} s")
        time.sleep(0.1)


def _end(process: psutil.Process) -> None:
    with suppress(psutil.NoSuchProcess):
        for one in (*process.children(recursive=True), process):
            one.kill()


if __name__ == "__main__":
    main()
