"""Chained RTS-GMLC days: fourteen across the November clock change, or all of 2020.

    python -m benchmarks.backfill chain DIR      one worker: audits, midnights, and memory after each day
    python -m benchmarks.backfill parallel DIR   two Dask workers, against the time that `chain` took
    python -m benchmarks.backfill year DIR       two Dask workers: the spread of the year's times and gaps

Each uses one solver thread, and needs a quiet machine. Run the first two in this order, with a new DIR. The year takes
hours, and resumes if it is run again.
"""

import argparse
import datetime as dt
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from itertools import groupby, pairwise
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.report import table
from benchmarks.year import YEAR
from dayahead.flows.pipeline.chain import WARM_UPS
from dayahead.flows.pipeline.inputs import load_day
from dayahead.flows.pipeline.stages import require_audit
from dayahead.schemas.day_range import days_between
from dayahead.schemas.result import Result, is_converged
from dayahead.tasks.importers.rts_gmlc import import_case
from dayahead.tasks.publishing.store import day_folder, load_summary
from dayahead.tasks.validation.writer import write_case

COMMAND = Path(sys.executable).with_name("dayahead")
FIRST_DAY = dt.date(2020, 10, 25)
TOLERANCE_MW = 0.01
SHARES = [0, 0.1, 0.5, 0.9, 0.99, 1]  # of the days


def backfill(case: Path, out: Path, days: list[dt.date], words: list[str]) -> tuple[float, dict[int, float]]:
    """Returns its seconds, and the peak MB of all its processes by the number of days done."""
    log = out.with_suffix(".log")
    span = ["--from", str(days[0]), "--to", str(days[-1])]
    began, peaks_mb = time.perf_counter(), dict[int, float]()
    command = psutil.Popen(
        [COMMAND, "backfill", case, *span, "--out", out, "--set", "solver.threads=1", *words],
        env={**os.environ, "PREFECT_HOME": str(out.parent / "prefect")},
        stderr=log.open("w"),
    )
    while command.poll() is None:
        with suppress(psutil.Error):
            memory_mb = sum(one.memory_info().rss for one in [command, *command.children(recursive=True)]) / 1e6
            done = sum(day_folder(out, day).exists() for day in days)
            peaks_mb[done] = max(memory_mb, peaks_mb.get(done, 0))
        time.sleep(0.5)
    if command.returncode:
        raise subprocess.CalledProcessError(command.returncode, f"backfill (see {log})")
    return time.perf_counter() - began, peaks_mb


def broken_minimum_times(results: list[Result]) -> list[str]:
    """Over the trading days laid end to end. A unit's first and last spells have no known length."""
    units = results[0].inputs["resources"].set_index("resource")
    broken = []
    for resource, rows in pd.concat(map(trading_schedules, results)).groupby("resource"):
        spells = [list(spell) for _, spell in groupby(rows.itertuples(), key=lambda row: row.online)]
        for spell in spells[1:-1]:
            limit = "min_up_minutes" if spell[0].online else "min_down_minutes"
            minutes = sum(row.minutes for row in spell)
            if minutes < units.loc[resource, limit]:
                broken.append(f"{resource} breaks {limit} from {spell[0].start}, after {minutes} minutes")
    return broken


def broken_ramps(before: Result, after: Result) -> list[str]:
    """From one day's last interval to the next day's first, for units that stay online in one configuration."""
    last = trading_schedules(before).groupby("resource").last(skipna=False)
    first = trading_schedules(after).groupby("resource").first(skipna=False)
    units = after.inputs["resources"].set_index("resource").reindex(first.index)
    minutes = first["minutes"].mask(units["hourly"].fillna(False), 60)
    steady = last["online"] & first["online"] & (last["configuration"].fillna("") == first["configuration"].fillna(""))
    change_mw = first["energy_mw"] - last["energy_mw"]
    rates = after.inputs["configurations"].set_index(["resource", "configuration"])
    rates = rates.reindex(list(zip(first.index, first["configuration"], strict=True))).set_axis(first.index)
    up, down = (rates[rate].fillna(units[rate]) for rate in ("ramp_up_mw_per_min", "ramp_down_mw_per_min"))
    broken = steady & ((change_mw > up * minutes + TOLERANCE_MW) | (-change_mw > down * minutes + TOLERANCE_MW))
    return [f"{name} moves {mw:.2f} MW into {after.summary['trading_day']}" for name, mw in change_mw[broken].items()]


def trading_schedules(result: Result) -> pd.DataFrame:
    return result["schedules"].query("not advisory").sort_values("start", kind="stable")


def chain(folder: Path, days: list[dt.date], words: list[str]) -> bool:
    write_case(import_case("bundled", (days[0], days[-1])).case, folder / "case")
    seconds, peaks_mb = backfill(folder / "case", folder / "chain", days, words)
    (folder / "chain.json").write_text(json.dumps({"seconds": seconds}))
    results = []
    for day in days:
        result, market_day = load_day(day_folder(folder / "chain", day))
        require_audit(market_day, result)
        results.append(result)
    broken = broken_minimum_times(results) + [text for pair in pairwise(results) for text in broken_ramps(*pair)]
    print(f"\n{len(days)} days in {seconds:.0f} s, and every audit passes")
    print("Intervals:", *(result.summary["intervals"] for result in results))
    print("Relaxations:", *(len(result["relaxations"]) for result in results))
    print("Peak MB of all processes, day by day:", *(round(peaks_mb.get(done, 0)) for done in range(len(days))))
    print(f"Broken minimum times and midnight ramps: {len(broken)}", *broken, sep="\n  ")
    return not broken


def parallel(folder: Path, days: list[dt.date], words: list[str]) -> bool:
    one_s = json.loads((folder / "chain.json").read_text())["seconds"]
    two_s, _ = backfill(folder / "case", folder / "parallel", days, [*words, "--workers", "2"])
    warm_ups = {path.name: busy_seconds(path) for path in (folder / "parallel" / WARM_UPS).glob("????-*")}
    first_s, second_s = (
        sum(busy_seconds(day_folder(folder / "parallel", day)) for day in stretch)
        for stretch in (days[: -(len(days) // 2)], days[-(len(days) // 2) :])
    )
    # The warm-up delays only the second stretch, and so counts only as far as it makes that one the longer.
    delay_s = max(first_s, second_s + sum(warm_ups.values())) - max(first_s, second_s)
    print(f"\nOne worker {one_s:.0f} s. Two workers {two_s:.0f} s: {one_s / two_s:.2f} times as fast")
    print(f"Warm-up days aside ({delay_s:.0f} s): {one_s / (two_s - delay_s):.2f} times as fast")
    return True


def year(folder: Path, words: list[str]) -> bool:
    """It passes if no day is unconverged, or has hit its time limit. A day that fails ends the backfill."""
    days = days_between(dt.date(YEAR, 1, 1), dt.date(YEAR, 12, 31))
    if not (folder / "year-case").exists():
        write_case(import_case("bundled").case, folder / "year-case")
    _, peaks_mb = backfill(folder / "year-case", folder / "year", days, [*words, "--workers", "2"])
    print(f"Peak MB of all processes: {max(peaks_mb.values()):.0f}")
    return spread(folder / "year", days)


def spread(out: Path, days: list[dt.date]) -> bool:
    summaries = {f"{day:%m-%d}": load_summary(day_folder(out, day)) for day in days}
    seconds = pd.Series({day: sum(summary["seconds"].values()) for day, summary in summaries.items()})
    gaps = pd.Series({day: summary["gap"] for day, summary in summaries.items()}, dtype=float)
    rows = [
        (name, *(format(value, style) for value in (*values.quantile(SHARES), values.mean())), str(values.idxmax()))
        for name, values, style in (("Seconds", seconds, ".0f"), ("Proven gap", gaps, ".2%"))
    ]
    print(table(("", *(f"{share:.0%}" for share in SHARES), "Mean", "Worst day"), rows))
    print("Median seconds by month:", *seconds.groupby(lambda day: day[:2]).median().round().astype(int))
    unconverged = [day for day, summary in summaries.items() if not is_converged(summary)]
    out_of_time = [day for day, summary in summaries.items() if summary["time_limit_hit"]]
    print(f"Not converged: {len(unconverged)}", *unconverged)
    print(f"Time limit hit: {len(out_of_time)}", *out_of_time)
    return not (unconverged or out_of_time)


def busy_seconds(result_folder: Path) -> float:
    return float(sum(load_summary(result_folder)["seconds"].values()))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", choices=["chain", "parallel", "year"])
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--first", type=dt.date.fromisoformat, default=FIRST_DAY, metavar="YYYY-MM-DD")
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--set", action="append", default=[], metavar="SECTION.KEY=VALUE")
    options = parser.parse_args()
    folder, words = options.folder.resolve(), [word for override in options.set for word in ("--set", override)]
    if options.study == "year":
        return int(not year(folder, words))
    if (folder / options.study).exists():
        parser.error(f"{folder / options.study} exists: its days would be skipped, and the time would mean nothing")
    days = days_between(options.first, options.first + dt.timedelta(days=options.days - 1))
    return int(not (chain if options.study == "chain" else parallel)(folder, days, words))


if __name__ == "__main__":
    sys.exit(main())
