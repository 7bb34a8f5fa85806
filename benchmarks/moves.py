"""Try starts and stops at the spikes that a day publishes, with none of the search's short cuts.

Each unit gets every shortest start or stop that changes its status at a spike, and that its minimum times allow. The
day is dispatched again on the published linearisation. It fails if a move lowers the cost and eases a spike.
"""

import argparse
import datetime as dt
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from benchmarks.report import table
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.budget import TimeBudget
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.mitigation.mpm import mitigate
from dayahead.tasks.scuc.market_pass import WarmStart, run_pass
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.search.local_search import NearbyCommitments
from dayahead.tasks.scuc.search.spikes import eases_scarcity, scarcity
from dayahead.tasks.scuc.units.unit import MinimumTimes
from dayahead.tasks.validation.day.layout import lay_out
from dayahead.tasks.validation.reader import read_case

DAY_S = 86_400


def published(day: MarketDay) -> tuple[MarketDay, WarmStart]:
    trial, warm = run_pass(day, "trial")
    mitigation = mitigate(day, trial)
    return (mitigation.day, run_pass(mitigation.day, "final", warm)[1]) if mitigation.changed else (day, warm)


def allowed(status: Floats, minutes: Floats, times: MinimumTimes) -> bool:
    """The first and the last run go on beyond the horizon, and are left to the dispatch."""
    runs = [(online, sum(minutes[t] for t in run)) for online, run in groupby(range(len(status)), status.__getitem__)]
    return all(length >= (times.up_minutes if online else times.down_minutes) for online, length in runs[1:-1])


def shortest_moves(status: Floats, interval: int, minutes: Floats, times: MinimumTimes) -> Iterator[tuple[int, int]]:
    """The first interval and the end of each change that covers `interval`, and has no shorter one within it."""
    last_end = len(status)
    for first in range(interval, -1, -1):
        for end in range(interval + 1, last_end + 1):
            if (status[first:end] != status[interval]).any():
                break
            if allowed(np.concatenate([status[:first], 1 - status[first:end], status[end:]]), minutes, times):
                yield first, end
                last_end = end - 1
                break


def savings_dollars(day: MarketDay, warm: WarmStart) -> Iterator[tuple[float, bool]]:
    """Of each move that its unit can make, and whether it eases a spike."""
    assert warm.commitment is not None
    with Solver(day.settings.solver, TimeBudget(DAY_S)) as solver:
        model, status = MarketModel(day, solver, warm.blocks), warm.commitment.status.round()
        fleet, minutes = model.fleet, np.array(model.fleet.time.minutes, dtype=float)
        committed = Subproblem(fleet, solver, fleet.commitment.ravel(), status.ravel())
        known = committed.relax(model.rows(warm.state))
        scarce = scarcity(known) & ~day.horizon.advisory
        for row, column in enumerate(fleet.commitment[:, 0]):
            member = fleet.member[column]
            rules, spikes = fleet.units[member].commitment, np.flatnonzero(scarce[member]).tolist()
            if rules is None or not spikes or column not in fleet.family("online"):
                continue
            configurations = (fleet.member[fleet.commitment] == member) & (fleet.commitment != fleet.commitment[row])
            nearby = NearbyCommitments(committed, known, fleet.member[fleet.commitment] == member)
            for first, end in sorted({m for t in spikes for m in shortest_moves(status[row], t, minutes, rules.times)}):
                moved = nearby.freeing(configurations & np.isin(np.arange(fleet.intervals), range(first, end)))
                moved[row, first:end] = 1 - status[row, first]
                if found := nearby.solve(moved):
                    yield known.objective - found.objective, eases_scarcity(known, found)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.moves", description=__doc__)
    parser.add_argument("days", nargs="+", type=dt.date.fromisoformat, metavar="DAY")
    parser.add_argument("--case", type=Path, default=Path("results/benchmarks/case"), help="default: %(default)s")
    options = parser.parse_args()
    case, rows, failed = read_case(options.case, ["solver.name=highs", "solver.threads=1"]), [], False
    for date in options.days:
        moves = list(savings_dollars(*published(lay_out(case, date)[0])))
        easing = [saving for saving, eases in moves if eases]
        failed |= any(saving > 0 for saving in easing)
        rows.append((str(date), str(len(moves)), str(len(easing)), f"{-max(easing):+,.2f} $" if easing else ""))
    print(table(("Day", "Moves", "That ease a spike", "The cheapest of those costs"), rows))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
