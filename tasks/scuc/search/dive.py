"""A diving heuristic: from a linear relaxation to a commitment, by rounding a few statuses at a time.

Each solve starts from the last basis. A MILP solver spends most of its time on cuts and sub-MIPs, which these
relaxations seldom need.
"""

import logging
from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.search.rounding import fractional

log = logging.getLogger("dayahead")


class Node(NamedTuple):
    objective: float
    status: Floats
    held: Floats  # NaN where a status is free


class Dive:
    def __init__(self, subproblem: Subproblem, relaxed: Outcome, gap_dollars: float, cutoff: float = inf) -> None:
        """`gap_dollars` is the target gap. Only a commitment that costs less than `cutoff` is of use."""
        self.subproblem, self.rows, self.gap_dollars, self.cutoff = subproblem, relaxed.rows, gap_dollars, cutoff
        self.program = subproblem.program(relaxed.rows).relaxed()
        self.root = Node(relaxed.objective, relaxed.commitment, np.full(relaxed.commitment.shape, np.nan))
        self._status_cost = np.abs(subproblem.fleet.program.cost[subproblem.fleet.commitment])
        self.relaxed, self.solves = relaxed, 0

    def run(self, goal: float, large_first: bool = True) -> Node | None:
        """The first integer commitment that meets `goal`, or else the cheapest one found in the solves allowed."""
        self.solves, backtrack_dollars = 0, tuning.BACKTRACK_GAPS * self.gap_dollars
        best, behind, path = None, [self.root], list[Node]()
        # With its solves spent it no longer backtracks, but follows a path that may still give the first answer.
        while (path or behind) and (self.solves < tuning.MAX_DIVE_SOLVES or (path and best is None)):
            behind.sort(key=lambda node: node.objective)
            dearer = path and behind and path[0].objective > behind[0].objective + backtrack_dollars
            if dearer and self.solves < tuning.MAX_DIVE_SOLVES:
                behind, path = behind + path, []
                continue
            node = (path or behind).pop(0)
            if node.objective >= self.cutoff:
                continue
            if fractional(node.status).any():
                children = self._children(node, goal, large_first)
                path, behind = children[:1], behind + children[1:]
            else:
                best, self.cutoff = node, node.objective - tuning.DIVE_IMPROVEMENT_GAPS * self.gap_dollars
                if best.objective <= goal:
                    break
        log.debug("Dive of %d solves from %.0f: %s", self.solves, self.root.objective, best and best.objective)
        return best

    def milp(self, goal: float, start: Outcome | None) -> Node:
        """The MILP solver's branch and bound, for where the dive falls short."""
        request = Request(
            absolute_gap=tuning.MIP_FALLBACK_TOLERANCE_GAPS * self.gap_dollars,
            goal=goal,
            node_limit=tuning.MIP_FALLBACK_NODES,
        )
        found = self.subproblem.search(self.rows, request, start, modes=False)
        log.debug("MILP: %.0f, bound %.0f", found.objective, found.bound)
        return Node(found.objective, found.commitment.round(), found.commitment.round())

    def _children(self, node: Node, goal: float, large_first: bool) -> list[Node]:
        """Cheapest first. A large unit is decided first and both ways, while the small ones can still adapt to it.

        For the rest, rounding up is preferred, since rounding down mostly hands the fraction to another unit. Such a
        step may spend its units' share of what is left of the goal.
        """
        open_ = np.where(fractional(node.status), node.status, 0.0)
        at_stake = np.minimum(open_, 1 - open_) * self._status_cost
        if large_first and at_stake.sum(axis=1).max() > tuning.LARGE_UNIT_GAPS * self.gap_dollars:
            row = at_stake.sum(axis=1).argmax()
            return self._both_ways(node, _run_around(open_, row, at_stake[row].argmax()))
        in_doubt, left = open_.any(axis=1).sum(), max(goal - node.objective, 0.0)
        levels = sorted({min(open_.max(), level) for level in tuning.BATCH_STATUS_LEVELS})
        batches = [open_ >= level for level in levels]
        for chosen in [*batches, _leading(open_, inf)] if in_doubt > tuning.MANY_FRACTIONAL_UNITS else batches:
            units = chosen.any(axis=1).sum()
            share = max(units / in_doubt, tuning.LEAST_BATCH_UNIT_SHARE)
            affordable = node.objective + tuning.BATCH_GOAL_SHARE * left * share
            if units > 1 and (child := self._child(node, chosen, 1.0, affordable)):
                return [child]
        first = _leading(open_, 1)
        up = self._child(node, first, 1.0, inf)
        if up and up.objective <= node.objective + left / max(in_doubt, 2):
            return [up]
        return self._both_ways(node, first, up)

    def _both_ways(self, node: Node, chosen: Flags, up: Node | None = None) -> list[Node]:
        children = up or self._child(node, chosen, 1.0, inf), self._child(node, chosen, 0.0, inf)
        return sorted(filter(None, children), key=lambda child: child.objective)

    def _child(self, node: Node, chosen: Flags, value: float, cutoff: float) -> Node | None:
        held, cutoff = np.where(chosen, value, node.held), min(cutoff, self.cutoff)
        self.solves += 1
        try:
            outcome = self.relax(held, cutoff)
        except InfeasibleError:
            return None
        return Node(outcome.objective, outcome.commitment, held) if outcome.objective < cutoff else None

    def relax(self, held: Floats, cutoff: float = inf) -> Outcome:
        known, columns = ~np.isnan(held), self.subproblem.fleet.commitment
        return self.subproblem.relax_within(self.rows, self.program, columns[known], held[known], cutoff)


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
