"""The time of a what-if against that of its day from cold, on the days that `benchmarks.year ours` has measured.

Each day gets one small change, drawn by seed. Pin it to a core if those were pinned.
"""

import argparse
import json
import random
import shutil
import sys
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.measurements import Bench
from benchmarks.process import measure
from benchmarks.report import table
from benchmarks.runs import Day
from benchmarks.year import GAPS, LIMIT_S, SEED, draw_days


def small_change(draw: random.Random, base: Path, folder: Path) -> tuple[str, list[str]]:
    """In words, and as the arguments of the command."""
    node = draw.choice(pd.read_csv(base / "inputs" / "buses.csv", dtype=str)["bus"].tolist())
    storage = {"kind": "storage", "min_mw": -10, "max_mw": 10, "max_soc_mwh": 40, "efficiency": 0.85}
    peaker = {"kind": "generator", "min_mw": 2, "max_mw": 10, "start_cost": 50, "min_load_cost": 70}
    added = {"a battery": (storage, 0), "a peaker": (peaker, 35)}
    flags = {"load × 1.005": ["--load", "1.005"], "gas × 1.02": ["--fuel", "gas=1.02"]}
    if (name := draw.choice([*added, *flags])) in flags:
        return name, flags[name]
    (unit, price), changes = added[name], folder / "changes"
    changes.mkdir()
    pd.DataFrame([{"resource": "NEW", "node": node, **unit}]).to_csv(changes / "resources.csv", index=False)
    pd.DataFrame([{"resource": "NEW", "to_mw": 10, "price": price}]).to_csv(changes / "energy_bids.csv", index=False)
    return f"{name} of 10 MW at {node}", [str(changes)]


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.what_if", description=__doc__)
    parser.add_argument("--seed", type=int, default=SEED, help="default: %(default)s")
    parser.add_argument("--only", nargs="+", metavar="DAY", help="run only these of the days")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), help="default: %(default)s")
    options = parser.parse_args()
    bench, rows, shares = Bench(options.out.resolve(), 1), [], []
    for day in options.only or draw_days(options.seed):
        run = Day(f"year-{day}-ours", bench.out / "case", GAPS["ours"], day=day)
        if (cold := bench.kept(run)) is None:
            parser.error(f"{day} has not been measured from cold: run python -m benchmarks.year ours")
        base, folder = run.result(bench.folder(run)), bench.out / f"what-if-{day}"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        change, words = small_change(random.Random(f"{options.seed} {day}"), base, folder)
        command = [run.program, "whatif", str(base), *words, "--out", str(folder / "results")]
        usage = measure(command, 2 * run.passes * LIMIT_S, folder / "log.txt")
        if usage.exit_status:
            print(f"{day} failed. See {folder / 'log.txt'}", file=sys.stderr)
            return 1
        found = json.loads((folder / "results" / "difference.json").read_text(encoding="utf-8"))
        shares.append(usage.wall_s / cold.usage.wall_s)
        seconds = [f"{one.wall_s:.0f} s" for one in (cold.usage, usage)]
        dollars = [f"{found[name]:,.0f} $" for name in ("objective_change", "base_saving")]
        rows.append((day, change, *seconds, f"{shares[-1]:.2f}", *dollars))
        print(*rows[-1], sep=", ", file=sys.stderr)
    print(table(("Day", "Change", "From cold", "What-if", "Share", "Objective", "Saving in the base"), rows))
    print(f"\nThe median share is {median(shares):.2f}, and the worst {max(shares):.2f}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
