"""Chained RTS-GMLC days: fourteen across the November clock change, or all of 2020.

    python -m benchmarks.backfill chain DIR      one worker: audits, midnights, and memory after each day
    python -m benchmarks.backfill parallel DIR   two Dask workers, against the time that `chain` took
    python -m benchmarks.backfill year DIR       two Dask workers for each quarter: times and gaps by month

Each uses one solver thread, and needs a quiet machine. Run the first two in this order, with a new DIR. A quarter takes
about an hour, and resumes if it is run again.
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
from typing import Any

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
from dayahead.tasks.publishing.store import day_folder, load_result, load_summary
from dayahead.tasks.validation.writer import write_case

COMMAND = Path(sys.executable).with_name("dayahead")
FIRST_DAY = dt.date(2020, 10, 25)
TOLERANCE_MW = 0.01
SHARES = [0, 0.5, 1]  # of a month's days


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


def broken_at_midnight(results: list[Result]) -> list[str]:
    return broken_minimum_times(results) + [text for pair in pairwise(results) for text in broken_ramps(*pair)]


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
    broken = broken_at_midnight(results)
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
        sum(busy_seconds(day_folder(folder / "parallel", day)) for day in stretch) for stretch in halves(days)
    )
    # The warm-up delays only the second stretch, and so counts only as far as it makes that one the longer.
    delay_s = max(first_s, second_s + sum(warm_ups.values())) - max(first_s, second_s)
    print(f"\nOne worker {one_s:.0f} s. Two workers {two_s:.0f} s: {one_s / two_s:.2f} times as fast")
    print(f"Warm-up days aside ({delay_s:.0f} s): {one_s / (two_s - delay_s):.2f} times as fast")
    return True


def year(folder: Path, quarters: list[int], words: list[str]) -> bool:
    """It passes if every day converged within its time limit, and no stretch broke a limit at a midnight.

    A day that fails ends the backfill.
    """
    if not (folder / "year-case").exists():
        write_case(import_case("bundled").case, folder / "year-case")
    summaries, broken = {}, []
    for quarter in quarters:
        period, out = pd.Period(year=YEAR, quarter=quarter, freq="Q"), folder / f"quarter-{quarter}"
        days = days_between(period.start_time.date(), period.end_time.date())
        backfill(folder / "year-case", out, days, [*words, "--workers", "2"])
        summaries |= {day: load_summary(day_folder(out, day)) for day in days}
        for stretch in halves(days):
            broken += broken_at_midnight([load_result(day_folder(out, day)) for day in stretch])
    print(spread(summaries))
    faults = {
        "Not converged": [day for day, summary in summaries.items() if not is_converged(summary)],
        "Time limit hit": [day for day, summary in summaries.items() if summary["time_limit_hit"]],
        "Broken minimum times and midnight ramps": broken,
    }
    for name, found in faults.items():
        print(f"{name}: {len(found)}", *found, sep="\n  ")
    return not any(faults.values())


def halves(days: list[dt.date]) -> tuple[list[dt.date], list[dt.date]]:
    """The stretches of a backfill on two workers."""
    return days[: -(len(days) // 2)], days[-(len(days) // 2) :]


def spread(summaries: dict[dt.date, dict[str, Any]]) -> str:
    days = pd.DataFrame(
        (f"{day:%B}", f"{day:%m-%d}", sum(summary["seconds"].values()), summary["gap"])
        for day, summary in summaries.items()
    ).set_axis(["month", "day", "seconds", "gap"], axis="columns")
    rows = [
        (
            str(month),
            *(f"{seconds:.0f}" for seconds in within["seconds"].quantile(SHARES)),
            str(within.at[within["seconds"].idxmax(), "day"]),
            *(f"{gap:.2%}" for gap in within["gap"].quantile(SHARES)),
        )
        for month, within in days.groupby("month", sort=False)
    ]
    return table(
        ("Month", "Least, s", "Median, s", "Most, s", "Slowest day", "Least gap", "Median gap", "Widest"), rows
    )


def busy_seconds(result_folder: Path) -> float:
    return float(sum(load_summary(result_folder)["seconds"].values()))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", choices=["chain", "parallel", "year"])
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--first", type=dt.date.fromisoformat, default=FIRST_DAY, metavar="YYYY-MM-DD")
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument(
        "--quarters", type=int, nargs="+", choices=range(1, 5), default=[1, 2, 3, 4], help="of the year"
    )
    parser.add_argument("--set", action="append", default=[], metavar="SECTION.KEY=VALUE")
    options = parser.parse_args()
    folder, words = options.folder.resolve(), [word for override in options.set for word in ("--set", override)]
    if options.study == "year":
        return int(not year(folder, options.quarters, words))
    if (folder / options.study).exists():
        parser.error(f"{folder / options.study} exists: its days would be skipped, and the time would mean nothing")
    days = days_between(options.first, options.first + dt.timedelta(days=options.days - 1))
    return int(not (chain if options.study == "chain" else parallel)(folder, days, words))


if __name__ == "__main__":
    sys.exit(main())
