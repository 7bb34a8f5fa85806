"""What each step of the search earns: one pass with all of them, and then without each in turn.

A PROBLEM is a day of the case, such as 2020-03-28, or a pglib-uc file. Each pass has one thread.
"""

import argparse
import datetime as dt
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from math import inf
from pathlib import Path
from unittest.mock import patch

from benchmarks.figures import Problem
from benchmarks.ours import read
from benchmarks.report import table
from dayahead.config import tuning
from dayahead.schemas.market_day import MarketDay
from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.scuc.search import gap_closing
from dayahead.tasks.scuc.search.branch_and_bound import BranchAndBound
from dayahead.tasks.validation.day.layout import lay_out
from dayahead.tasks.validation.reader import read_case

Switch = Callable[[], AbstractContextManager[object]]
GAP_STEPS = (
    "Lagrangian bound at the last prices",
    "Lagrangian bound at hourly prices",
    "Local search",
    "Branch and bound on hours",
    "Branch and bound on the market's intervals",
    "MILP of the whole model",
)


def without_gap_step(name: str) -> AbstractContextManager[object]:
    every = gap_closing.steps
    return patch.object(gap_closing, "steps", lambda gap: [step for step in every(gap) if step.name != name])


SWITCHES: dict[str, Switch] = {
    "nothing": nullcontext,
    "Loss factors on four-hour periods": partial(patch.object, tuning, "COARSE_LOSS_ROUNDS", 0),
    "Tight intervals apart": partial(patch.object, tuning, "TIGHT_INTERVALS", 0),
    "Power flows in the search": partial(patch.object, tuning, "SEARCH_POWER_FLOWS", 0),
    "Substitute units": partial(patch.object, tuning, "MAX_SUBSTITUTE_UNITS", 0),
    "Dives on windows": partial(patch.object, BranchAndBound, "_improved_by_windows", lambda _, found: found),
    "Further dives": partial(patch.object, tuning, "MAX_FIRST_DIVES", 1),
    "Starts after the power flow": partial(patch.object, tuning, "RECOMMIT_GAPS", inf),
    "Strong branching": partial(patch.object, tuning, "STRONG_BRANCHES", 1),
    **{name: partial(without_gap_step, name) for name in GAP_STEPS},
}


def market_day(problem: str, options: argparse.Namespace) -> MarketDay:
    if problem.endswith(".json"):
        return read(Problem("pglib-uc", problem, options.gap, 1, options.time_limit))
    solver = {"name": "highs", "threads": 1, "gap": options.gap, "time_limit_s": options.time_limit}
    case = read_case(options.case, [f"solver.{key}={value}" for key, value in solver.items()])
    return lay_out(case, dt.date.fromisoformat(problem))[0]


def measured(day: MarketDay, name: str) -> str:
    began = time.perf_counter()
    with SWITCHES[name]():
        clearing, _ = run_pass(day, "trial")
    gap = "no gap" if clearing.gap is None else f"{clearing.gap:.2%}"
    cell = f"{time.perf_counter() - began:.0f} s, {clearing.objective:,.0f} $, {gap}"
    print(f"{day.horizon.trading_day} without {name}: {cell}", file=sys.stderr)
    return cell


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.steps", description=__doc__)
    parser.add_argument("problems", nargs="+", metavar="PROBLEM")
    parser.add_argument("--case", type=Path, default=Path("results/benchmarks/case"), help="default: %(default)s")
    parser.add_argument("--gap", type=float, default=0.01, help="default: %(default)s")
    parser.add_argument("--time-limit", type=float, default=600, help="default: %(default)s s")
    parser.add_argument("--without", nargs="+", choices=SWITCHES, default=list(SWITCHES), metavar="STEP")
    options = parser.parse_args()
    days = [market_day(problem, options) for problem in options.problems]
    rows = [(name, *(measured(day, name) for day in days)) for name in options.without]
    print(table(("Without", *(Path(problem).stem for problem in options.problems)), rows))


if __name__ == "__main__":
    main()
