"""Whole RTS-GMLC days, two from each month, against an earlier release. Use a quiet machine.

Both sides clear the case that the earlier release imports. Each series is a set of runs over the same days:

  ours       the default gap of 1%, on one thread
  release    the same, by the earlier release
  egret      Egret's hourly DC commitment
  half       a gap of 0.5%
  tenth      a gap of 0.1%
  long       a gap of 0.1%, with ten times as long as `ours` took
  threads    `ours` on two threads
"""

import argparse
import calendar
import random
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import mean, median

from benchmarks.measurements import Bench, Measurement
from benchmarks.report import table
from benchmarks.runs import Day, Solve

SEED, YEAR, DAYS_A_MONTH = 20261221, 2020, 2
LIMIT_S, LONG_FACTOR = 600, 10
GAPS = {"ours": 0.01, "release": 0.01, "egret": 0.01, "half": 0.005, "tenth": 0.001, "long": 0.001, "threads": 0.01}

Series = dict[str, Measurement]  # by day


def draw_days(seed: int) -> list[str]:
    """The year's last day is left out, since its look-ahead day only repeats it."""
    draw = random.Random(seed)
    return [
        f"{YEAR}-{month:02}-{day:02}"
        for month in range(1, 13)
        for day in sorted(draw.sample(range(1, calendar.monthrange(YEAR, month)[1] + (month < 12)), DAYS_A_MONTH))
    ]


def measure(name: str, day: str, options: argparse.Namespace, ours: Measurement | None) -> Measurement | None:
    """Or, for a series that is not asked for, what is kept of it."""
    bench, label = Bench(options.out, 2 if name == "threads" else 1, reuse=True), f"year-{day}-{name}"
    run: Day | Solve = Solve(label, "peer", "rts-gmlc", day, GAPS[name])
    if name != "egret":
        run = Day(label, options.out / "case", GAPS[name], day=day)
        run = replace(run, program=options.release) if name == "release" else run
    if name not in options.series or day not in options.only:
        return bench.kept(run)
    if name != "long":
        return bench.take(run, options.time_limit)
    return ours and bench.take(run, LONG_FACTOR * ours.usage.wall_s / run.passes)


def summary(found: dict[str, Series]) -> Iterator[tuple[str, str]]:
    """Each comparison is over the days that both of its series have."""

    def paired(name: str) -> list[tuple[Measurement, Measurement]]:
        return [(found["ours"][day], other) for day, other in found[name].items() if day in found["ours"]]

    def walls_s(name: str) -> list[list[float]]:
        return [[one.usage.wall_s for one in side] for side in zip(*paired(name), strict=True)]

    def costs(name: str) -> list[tuple[float, float]]:
        both = ([one.figures and one.figures.cost for one in pair] for pair in paired(name))
        return [(ours, other) for ours, other in both if ours and other]

    if found["ours"]:
        ours_s = walls_s("ours")[0]
        yield "The median day, and the slowest", f"{median(ours_s):.0f} s and {max(ours_s):.0f} s, of {len(ours_s)}"
    if paired("release"):
        ours_s, theirs_s = walls_s("release")
        ours, theirs = map(sum, zip(*costs("release"), strict=True))
        yield "Total time, over the release's", f"{sum(ours_s) / sum(theirs_s):.2f}, on {len(ours_s)} days"
        yield "Median time, over the release's", f"{median(ours_s) / median(theirs_s):.2f}"
        yield "Total cost, against the release's", f"{ours / theirs - 1:+.3%}"
    if paired("egret"):
        quicker = [ours_s <= theirs_s for ours_s, theirs_s in zip(*walls_s("egret"), strict=True)]
        yield "No slower than Egret", f"{sum(quicker)} of {len(quicker)} days"
    for name in ("half", "tenth"):
        if gaps := [one.figures.gap for one in found[name].values() if one.figures and one.figures.gap is not None]:
            proven = f"{sum(gap <= GAPS[name] for gap in gaps)} of {len(found[name])} days"
            yield f"A gap of {GAPS[name]:.1%} proven", f"{proven}; median {median(gaps):.2%}, worst {max(gaps):.2%}"
    if excess := [max(ours / other - 1, 0) for ours, other in costs("long")]:
        yield "Cost above the longer search's", f"{mean(excess):.2%}, at worst {max(excess):.2%}, on {len(excess)} days"
    if paired("threads"):
        one_s, two_s = walls_s("threads")
        yield "Two threads", f"{sum(one_s) / sum(two_s):.2f} times as fast, on {len(one_s)} days"


def cell(found: Measurement | None) -> str:
    if found is None:
        return ""
    said, words = found.figures, [f"{found.usage.wall_s:.0f} s"]
    if said is not None and said.cost is not None and said.gap is not None:
        words += [f"{said.cost:,.0f} $", f"{said.gap:.2%}"]
    return ", ".join(words if found.outcome == "done" else [*words, found.outcome])


def main() -> int:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser("python -m benchmarks.year", description=__doc__, formatter_class=layout)
    parser.add_argument("series", nargs="*", metavar="SERIES", help="those to run; what is kept is not run again")
    parser.add_argument("--release", required=True, metavar="PROGRAM", help="the earlier release's `dayahead`")
    parser.add_argument("--seed", type=int, default=SEED, help="default: %(default)s")
    parser.add_argument("--only", nargs="+", metavar="DAY", help="run only these of the days")
    parser.add_argument("--time-limit", type=float, default=LIMIT_S, metavar="S", help="default: %(default)s a pass")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), help="default: %(default)s")
    options = parser.parse_args()
    days, options.out = draw_days(options.seed), options.out.resolve()
    options.only = options.only or days
    if unknown := [*(set(options.series) - GAPS.keys()), *(set(options.only) - set(days))]:
        parser.error(f"{unknown[0]} is neither a series nor one of the days: {', '.join(days)}")
    if not (options.out / "case").exists():
        options.out.mkdir(parents=True, exist_ok=True)
        command = [options.release, "import", "rts-gmlc", "bundled", options.out / "case"]
        subprocess.run(command, check=True, stdout=sys.stderr)

    found: dict[str, Series] = {name: {} for name in GAPS}
    for day in days:
        for name, series in found.items():
            if measurement := measure(name, day, options, found["ours"].get(day)):
                series[day] = measurement
    shown = [name for name in GAPS if found[name]]
    print(table(("Day", *shown), [(day, *(cell(found[name].get(day)) for name in shown)) for day in days]), end="\n\n")
    print(table(("Measure", "Measured"), list(summary(found))))
    return int(any(one.failed for series in found.values() for one in series.values()))


if __name__ == "__main__":
    sys.exit(main())
