"""A diving heuristic: from a linear relaxation to a commitment, by rounding one unit at a time.

Each solve starts from the last basis. A MILP solver spends most of its time on cuts and sub-MIPs, which these
relaxations seldom need.
"""

import logging
from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.search.rounding import fractional

log = logging.getLogger("dayahead")

Solve = Callable[[Floats, float], Outcome | None]  # given the held statuses and a cutoff


class Rounded(NamedTuple):
    outcome: Outcome
    held: Floats  # NaN where a status is free

    @property
    def expected_cost(self) -> float:
        """With what its fractions will cost to round. By cost alone, it would pay to pass them to the next unit."""
        return self.outcome.objective + tuning.ROUNDING_COST_SHARE * float(dollars_at_stake(self.outcome).sum())


class Dive:
    def __init__(self, solve: Solve, relaxed: Outcome, held: Floats, gap_dollars: float, cutoff: float = inf) -> None:
        """`relaxed` is the answer with `held`. Only a commitment that costs less than `cutoff` is of use."""
        self.last = Rounded(relaxed, held)
        self._solve, self._gap_dollars, self._cutoff = solve, gap_dollars, cutoff
        self._goal = relaxed.objective + tuning.FIRST_COMMITMENT_GAPS * gap_dollars

    def run(self) -> Outcome | None:
        """An answer with integer statuses, unless the path passes the cutoff or ends where no unit can follow it."""
        first, steps = self.last.outcome.objective, 0
        while fractional(self.last.outcome.commitment).any() and (following := self._many_units() or self._one_unit()):
            self.last, steps = following, steps + 1
        found = None if fractional(self.last.outcome.commitment).any() else self.last.outcome
        log.debug("Dive of %d steps from %.0f: %s", steps, first, found and round(found.objective))
        return found

    def _many_units(self) -> Rounded | None:
        """A large fleet can't afford a solve a unit. Round up many, if that costs only their part of the goal."""
        now = self.last.outcome
        open_ = np.where(fractional(now.commitment), now.commitment, 0.0)
        if not is_large_fleet(open_) or (left := self._goal - now.objective) <= 0:
            return None
        in_doubt, levels = open_.any(axis=1).sum(), {min(open_.max(), level) for level in tuning.BATCH_STATUS_LEVELS}
        for chosen in [*(open_ >= level for level in sorted(levels)), _highest_apart(open_)]:
            share = max(chosen.any(axis=1).sum() / in_doubt, tuning.LEAST_BATCH_UNIT_SHARE)
            if found := self._holding(chosen, 1, now.objective + tuning.BATCH_GOAL_SHARE * left * share):
                return found
        return None

    def _one_unit(self) -> Rounded | None:
        """The unit with most at stake comes first, while the small ones can still adapt to it.

        All its fractions are rounded at once: to the nearer end, up, or down. Rounded one by one, it would be pushed
        online hour after hour, at a small cost each time.
        """
        now = self.last.outcome
        status, at_stake = now.commitment, dollars_at_stake(now)
        open_ = fractional(status)
        row = np.lexsort((open_.any(axis=1), (at_stake * open_).sum(axis=1)))[-1]
        chosen = open_ & (np.arange(len(status)) == row)[:, None]
        for_nothing = self.last.expected_cost - tuning.ROUNDING_COST_SHARE * at_stake[row].sum()
        best: Rounded | None = None
        ways = {way[chosen].tobytes(): way for way in (status.round(), np.ones_like(status), np.zeros_like(status))}
        for way in ways.values():
            found = self._holding(chosen, way, best.expected_cost if best else inf)
            best = min(filter(None, (best, found)), key=lambda one: one.expected_cost, default=None)
            if best and best.expected_cost <= for_nothing + tuning.FREE_ROUNDING_GAPS * self._gap_dollars:
                break
        if best is None and self._cutoff == inf:  # the unit can follow none of them, but one status can go some way
            first = chosen & (chosen.cumsum(axis=1) == 1)
            return self._holding(first, 1, inf) or self._holding(first, 0, inf)
        return best

    def _holding(self, chosen: Flags, values: Floats | int, cutoff: float) -> Rounded | None:
        held = np.where(chosen, values, self.last.held)
        outcome = self._solve(held, min(cutoff, self._cutoff))
        return None if outcome is None else Rounded(outcome, held)


def dollars_at_stake(relaxed: Outcome) -> Floats:
    """For each status: the minimum-load cost of rounding it to the nearer end."""
    status, fleet = relaxed.commitment, relaxed.fleet
    return np.asarray(np.abs(status - status.round()) * np.abs(fleet.program.cost[fleet.commitment]))


def is_large_fleet(status: Floats | Flags) -> bool:
    return len(status) > tuning.LARGE_FLEET_STATUSES


def _highest_apart(open_: Floats) -> Flags:
    """In each interval, the highest fractional status."""
    return np.asarray((np.arange(len(open_))[:, None] == open_.argmax(axis=0)) & (open_ > 0))
