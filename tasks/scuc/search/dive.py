"""A diving heuristic: from a linear relaxation to a commitment, by rounding a few statuses at a time.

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


class Dive:
    def __init__(self, solve: Solve, relaxed: Outcome, held: Floats, gap_dollars: float, cutoff: float = inf) -> None:
        """`relaxed` is the answer with `held`. Only a commitment that costs less than `cutoff` is of use."""
        self.last = Rounded(relaxed, held)
        self._solve, self._gap_dollars, self._cutoff = solve, gap_dollars, cutoff
        self._goal = relaxed.objective + tuning.DIVE_GOAL_GAPS * gap_dollars

    def run(self) -> Outcome | None:
        """An answer with integer statuses, unless the path passes the cutoff or ends where no unit can follow it."""
        first, steps = self.last.outcome.objective, 0
        while fractional(self.last.outcome.commitment).any() and (following := self._step()):
            self.last, steps = following, steps + 1
        found = None if fractional(self.last.outcome.commitment).any() else self.last.outcome
        log.debug("Dive of %d steps from %.0f: %s", steps, first, found and round(found.objective))
        return found

    def _step(self) -> Rounded | None:
        """A large unit is decided first and both ways, while the small ones can still adapt to it.

        For the rest, rounding up is preferred, since rounding down mostly hands the fraction to another unit. Such a
        step may spend its units' share of what is left of the goal.
        """
        now = self.last.outcome
        open_, at_stake = np.where(fractional(now.commitment), now.commitment, 0.0), dollars_at_stake(now)
        if at_stake.sum(axis=1).max() > tuning.LARGE_UNIT_GAPS * self._gap_dollars:
            row = at_stake.sum(axis=1).argmax()
            return self._cheaper_way(_run_around(open_, row, at_stake[row].argmax()))
        in_doubt, left = open_.any(axis=1).sum(), self._goal - now.objective
        levels = sorted({min(open_.max(), level) for level in tuning.BATCH_STATUS_LEVELS})
        batches = [open_ >= level for level in levels]
        for chosen in [*batches, _leading(open_, inf)] if in_doubt > tuning.MANY_FRACTIONAL_UNITS else batches:
            units = chosen.any(axis=1).sum()
            share = max(units / in_doubt, tuning.LEAST_BATCH_UNIT_SHARE)
            affordable = now.objective + tuning.BATCH_GOAL_SHARE * left * share
            if units > 1 and left > 0 and (found := self._holding(chosen, 1.0, affordable)):
                return found
        return self._cheaper_way(_leading(open_, 1), now.objective + left / max(in_doubt, 2))

    def _cheaper_way(self, chosen: Flags, affordable: float = -inf) -> Rounded | None:
        """A run of statuses that can go neither way as a whole is decided from its first."""
        up = self._holding(chosen, 1.0, inf)
        if up and up.outcome.objective <= affordable:
            return up
        found = self._holding(chosen, 0.0, up.outcome.objective if up else inf) or up
        if found is None and self._cutoff == inf and chosen.sum() > 1:
            return self._cheaper_way(chosen & (chosen.cumsum(axis=1) == 1))
        return found

    def _holding(self, chosen: Flags, value: float, cutoff: float) -> Rounded | None:
        held = np.where(chosen, value, self.last.held)
        outcome = self._solve(held, min(cutoff, self._cutoff))
        return None if outcome is None else Rounded(outcome, held)


def dollars_at_stake(relaxed: Outcome) -> Floats:
    """For each status: the minimum-load cost of rounding it to the nearer end."""
    status, fleet = relaxed.commitment, relaxed.fleet
    return np.asarray(np.abs(status - status.round()) * np.abs(fleet.program.cost[fleet.commitment]))


def _leading(status: Floats, most: float) -> Flags:
    """The highest fractional statuses that share no interval, each with the run in which it is as high."""
    chosen, left = np.zeros(status.shape, dtype=bool), status.copy()
    high = status.max() >= 0.5
    while left.max() > 0 and (left.max() >= 0.5) == high and chosen.any(axis=1).sum() < most:
        row, t = np.unravel_index(left.argmax(), left.shape)
        chosen |= _run_around(status, row, t)
        left[row], left[:, np.convolve(chosen[row], np.ones(3))[1:-1] > 0] = 0, 0
    return chosen


def _run_around(status: Floats, row: int | np.intp, t: int | np.intp) -> Flags:
    """The intervals around t in which this fractional status is about as high."""
    level = (status[row] >= status[row, t] - tuning.SAME_STATUS_TOLERANCE) & (status[row] > 0)
    runs = np.cumsum(~level)
    chosen = np.zeros(status.shape, dtype=bool)
    chosen[row] = level & (runs == runs[t])
    return chosen
