"""Kill `run`, `settle` and `backfill` at random moments, flip random bits of a result, and count what goes wrong.

python -m benchmarks.durability [--kills 100] [--flips 100] [--seed 0] [--only PART...]

Each command replaces settled days of a tiny market. Half of the kills come at a random time, and half just before a
random change to the results folder, since few random times fall within the writing. After each, the command is run
again. So that no kill is wasted on imports, a command is forked with its modules loaded, and makes its plausibility
checks in a thread. It needs a POSIX system.
"""

import argparse
import multiprocessing
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest.mock import patch

from dayahead.flows.cli import main as dayahead
from dayahead.flows.pipeline.auditing import audit_stored
from dayahead.flows.pipeline.plausibility import PLAUSIBILITY_PROCESS
from dayahead.schemas.faults import InputError, MarketError
from dayahead.schemas.result import Result
from dayahead.tasks.common.checksums import CHECKSUMS, checksum, files_in
from dayahead.tasks.publishing.hashes import case_hashes
from dayahead.tasks.publishing.store import data_files, load_result

DAYS = ("2020-07-06", "2020-07-07")
SPAN = f"{DAYS[0]} 00:00,{DAYS[1]} 00:00"
COMMANDS = {
    "run": f"run dearer --day {DAYS[0]} --out out --no-track",
    "settle": f"settle out/{DAYS[0]} --realtime corrected",
    "backfill": f"backfill dearer --from {DAYS[0]} --to {DAYS[1]} --out out --no-track",
}
PARTS = [*COMMANDS, "flips"]
PRELOADED = ["__main__", "dayahead.flows.pipeline.chain", "great_expectations", "pyomo.environ", "highspy"]
CHANGES = ("os.mkdir", "os.rename", "os.remove", "os.rmdir")  # Python's audit events, beside "open"
PROCESSES = multiprocessing.get_context("forkserver")
LOST, WRONG = "LOST", "WRONG"


def write_inputs(root: Path) -> None:
    files = {}
    for case, price in (("case", 10), ("dearer", 12)):
        files[f"{case}/case.toml"] = (
            'timezone = "America/Los_Angeles"\nhorizon = { interval_minutes = 60, extension_days = 0 }\n'
            'solver = { name = "highs", gap = 0, threads = 1 }\n'
        )
        files[f"{case}/resources.csv"] = "resource,kind\nPlant,generator\nTown,load\n"
        files[f"{case}/energy_bids.csv"] = f"resource,to_mw,price\nPlant,100,{price}\n"
        files[f"{case}/availability.csv"] = "resource,self_schedule_mw\nTown,80\n"
        files[f"{case}/forecast.csv"] = "demand_mw\n80\n"
    for folder, mw in (("realtime", 86), ("corrected", 92)):
        files[f"{folder}/schedules.csv"] = f"market,resource,start,end,energy_mw\nrtd,Plant,{SPAN},{mw}\n"
        files[f"{folder}/ramp_prices.csv"] = f"market,start,end,up_price,down_price\nfmm,{SPAN},0,0\nrtd,{SPAN},0,0\n"
        files[f"{folder}/prices.csv"] = f"market,node,start,end,lmp\nfmm,system,{SPAN},40\nrtd,system,{SPAN},40\n"
        files[f"{folder}/meters.csv"] = f"resource,start,end,energy_mw\nTown,{SPAN},-{mw}\n"
    for name, text in files.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(text)


def _command(root: Path, words: str, changes: Any, last_change: int | None) -> None:
    """In the child. It counts its changes to the results folder, and kills itself in place of `last_change`."""

    def count(event: str, arguments: Sequence[Any]) -> None:
        writes = event in CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if (
            writes
            and not isinstance(arguments[0], int)
            and Path(os.fsdecode(arguments[0])).absolute().is_relative_to(root)
        ):
            changes.value += 1
            if changes.value == last_change:
                os.kill(os.getpid(), signal.SIGKILL)

    os.chdir(root)
    sys.stdout = sys.stderr = (root / "command.log").open("w", buffering=1)
    sys.argv = ["dayahead", *words.split()]
    sys.addaudithook(count)
    with ThreadPoolExecutor(1) as thread, patch.object(PLAUSIBILITY_PROCESS, "start", return_value=thread):
        dayahead()


def execute(
    root: Path, words: str, seconds: float | None = None, last_change: int | None = None
) -> tuple[int | None, float, int]:
    """Gives the exit status, the seconds that it lasted, and the number of its changes."""
    changes = PROCESSES.RawValue("i", 0)
    child = PROCESSES.Process(target=_command, args=(root, words, changes, last_change))
    child.start()
    began = time.perf_counter()
    child.join(seconds)
    child.kill()
    child.join()
    return child.exitcode, time.perf_counter() - began, changes.value


def complete(root: Path, words: str) -> tuple[float, int]:
    status, seconds, changes = execute(root, words)
    if status != 0:
        raise SystemExit(f"dayahead {words} failed:\n{(root / 'command.log').read_text()}")
    return seconds, changes


def restore(root: Path) -> None:
    shutil.rmtree(root / "out")
    shutil.copytree(root / "before", root / "out")


def same(one: Result, other: Result) -> bool:
    tables = all(table.equals(other[name]) for name, table in one.tables.items())
    timeless = [{**result.summary, "seconds": None} for result in (one, other)]
    return tables and timeless[0] == timeless[1] and case_hashes(one.inputs) == case_hashes(other.inputs)


def verdict(out: Path, kept: set[str], **versions: Sequence[Result]) -> str:
    """Which version each day is, if all of them open and every earlier data file is still somewhere."""
    names = [name for name in files_in(out) if ".partial/" not in name]
    if not kept <= {checksum(out / name) for name in names}:
        return LOST
    try:
        results = [load_result(out / day) for day in DAYS]
    except InputError:
        return LOST
    found = [
        next((name for name, days in versions.items() if same(result, days[position])), WRONG)
        for position, result in enumerate(results)
    ]
    return WRONG if WRONG in found else ", ".join(found)


def kills(root: Path, words: str, count: int, chance: random.Random) -> Counter[str]:
    out = root / "out"
    restore(root)
    old = [load_result(out / day) for day in DAYS]
    kept = {checksum(out / day / name) for day in DAYS for name in data_files(out / day)}
    seconds, changes = complete(root, words)
    new = [load_result(out / day) for day in DAYS]
    counts: Counter[str] = Counter()
    while (done := counts.total()) < count:
        restore(root)
        if done % 2:
            status = execute(root, words, seconds=chance.uniform(0, seconds))[0]
        else:
            status = execute(root, words, last_change=chance.randint(1, changes))[0]
        if status == 0:
            continue  # it finished first
        found = verdict(out, kept, old=old, new=new) if status == -signal.SIGKILL else f"{WRONG} status {status}"
        seconds = complete(root, words)[0]
        counts[f"left {found}; run again: {verdict(out, kept, new=new)}"] += 1
    return counts


def flips(root: Path, count: int, chance: random.Random) -> Counter[str]:
    """Each file that is ever loaded is as likely as any other, and so is each of its bits."""
    folder = root / "before" / DAYS[0]
    true, names = load_result(folder), [CHECKSUMS, *data_files(folder)]
    counts: Counter[str] = Counter()
    for _ in range(count):
        path = folder / chance.choice(names)
        whole = path.read_bytes()
        flipped = bytearray(whole)
        flipped[chance.randrange(len(whole))] ^= 1 << chance.randrange(8)
        path.write_bytes(flipped)
        try:
            loaded = load_result(folder)
            # Only the list itself may change unnoticed, in the line of a page that is never loaded.
            outcome = "loaded unchanged" if same(loaded, true) and path.name == CHECKSUMS else WRONG
        except InputError:
            outcome = "refused"
        try:
            audit_stored(folder)
            counts[f"{outcome}; the audit passes"] += 1
        except (InputError, MarketError):
            counts[f"{outcome}; the audit does not pass"] += 1
        path.write_bytes(whole)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--flips", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    chances = {part: random.Random(f"{arguments.seed} {part}") for part in arguments.only}
    PROCESSES.set_forkserver_preload(PRELOADED)
    outcomes: list[str] = []

    def show(title: str, counts: Counter[str]) -> None:
        print(
            f"{counts.total()} {title}", *(f"{n:6}  {what}" for what, n in counts.most_common()), sep="\n", flush=True
        )
        outcomes.extend(counts.elements())

    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch).resolve()
        write_inputs(root)
        complete(root, COMMANDS["backfill"].replace("dearer", "case"))
        complete(root, COMMANDS["settle"].replace("corrected", "realtime"))
        shutil.copytree(root / "out", root / "before")
        for part, chance in chances.items():
            if part in COMMANDS:
                count = len(range(PARTS.index(part), arguments.kills, len(COMMANDS)))
                show(f"kills of {part}, with the state of each of two days", kills(root, COMMANDS[part], count, chance))
            else:
                show("flipped bits", flips(root, arguments.flips, chance))
    lost, wrong = (sum(word in outcome for outcome in outcomes) for word in (LOST, WRONG))
    print(f"Lost: {lost}. Wrong: {wrong}.")
    sys.exit(1 if lost or wrong else 0)


if __name__ == "__main__":
    main()
