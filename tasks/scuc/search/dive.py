"""From a relaxation to a commitment, by rounding a few statuses at a time and solving again from the same basis.

A solver's own search spends most of its time on cuts and nested searches, which these relaxations seldom need.
"""

import logging
from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.search.rounding import fractional

log = logging.getLogger("dayahead")

SOLVES = 50
NODES = 500
LEVELS = (0.3, 0.6, 0.85)  # all statuses above one of these are tried together
BATCH_SHARE = 0.6
MANY = 24  # units in doubt
ALIKE = 0.02
# As shares of the dollars that the target gap allows:
WORTH_FINDING = 0.05  # a later commitment must save this much
TURN_BACK = 0.3  # a path this much dearer than one left behind is given up for it
LARGE = 0.5  # a unit with this much of its minimum-load cost in doubt
SEARCH_GAP = 0.25


class Node(NamedTuple):
    objective: float
    status: Floats
    held: Floats  # NaN where a status is free


class Dive:
    def __init__(self, subproblem: Subproblem, relaxed: Outcome, allowed: float, cutoff: float = inf) -> None:
        """`allowed` is the target gap in dollars. Only a commitment that costs less than `cutoff` is of use."""
        self.subproblem, self.rows, self.allowed, self.cutoff = subproblem, relaxed.rows, allowed, cutoff
        self.program = subproblem.program(relaxed.rows).relaxed()
        self.root = Node(relaxed.objective, relaxed.commitment, np.full(relaxed.commitment.shape, np.nan))
        self._status_cost = np.abs(subproblem.fleet.program.cost[subproblem.fleet.commitment])
        self.relaxed, self.solves = relaxed, 0

    def run(self, goal: float, large_first: bool = True) -> Node | None:
        """The first whole commitment that meets `goal`, or else the cheapest one found in the solves allowed."""
        self.solves = 0
        best, behind, path = None, [self.root], list[Node]()
        # With its solves spent it no longer turns back, but follows a path that may still give the first answer.
        while (path or behind) and (self.solves < SOLVES or (path and best is None)):
            behind.sort(key=lambda node: node.objective)
            dearer = path and behind and path[0].objective > behind[0].objective + TURN_BACK * self.allowed
            if dearer and self.solves < SOLVES:
                behind, path = behind + path, []
                continue
            node = (path or behind).pop(0)
            if node.objective >= self.cutoff:
                continue
            if fractional(node.status).any():
                children = self._children(node, goal, large_first)
                path, behind = children[:1], behind + children[1:]
            else:
                best, self.cutoff = node, node.objective - WORTH_FINDING * self.allowed
                if best.objective <= goal:
                    break
        log.debug("Dive of %d solves from %.0f: %s", self.solves, self.root.objective, best and best.objective)
        return best

    def search(self, goal: float, start: Outcome | None) -> Node:
        """The solver's own search, for where the dive falls short."""
        request = Request(absolute_gap=SEARCH_GAP * self.allowed, goal=goal, node_limit=NODES)
        found = self.subproblem.search(self.rows, request, start, modes=False)
        log.debug("Search: %.0f, bound %.0f", found.objective, found.bound)
        return Node(found.objective, found.commitment.round(), found.commitment.round())

    def _children(self, node: Node, goal: float, large_first: bool) -> list[Node]:
        """Cheapest first. A large unit is decided first and both ways, while the small ones can still adapt to it.

        For the rest, rounding up is preferred, since rounding down mostly hands the fraction to another unit. Such a
        step may spend its units' share of what is left of the goal.
        """
        open_ = np.where(fractional(node.status), node.status, 0.0)
        at_stake = np.minimum(open_, 1 - open_) * self._status_cost
        if large_first and at_stake.sum(axis=1).max() > LARGE * self.allowed:
            row = at_stake.sum(axis=1).argmax()
            return self._both_ways(node, _stretch(open_, row, at_stake[row].argmax()))
        in_doubt, left = open_.any(axis=1).sum(), max(goal - node.objective, 0.0)
        batches = [open_ >= level for level in sorted({min(open_.max(), level) for level in LEVELS})]
        for chosen in [*batches, _leading(open_, inf)] if in_doubt > MANY else batches:
            units = chosen.any(axis=1).sum()
            affordable = node.objective + BATCH_SHARE * left * max(units / in_doubt, 0.2)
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
    """The highest fractional statuses that share no interval, each with the stretch in which it is as high."""
    chosen, left = np.zeros(status.shape, dtype=bool), status.copy()
    high = status.max() >= 0.5
    while left.max() > 0 and (left.max() >= 0.5) == high and chosen.any(axis=1).sum() < most:
        row, t = np.unravel_index(left.argmax(), left.shape)
        chosen |= _stretch(status, row, t)
        left[row], left[:, np.convolve(chosen[row], np.ones(3))[1:-1] > 0] = 0, 0
    return chosen


def _stretch(status: Floats, row: int | np.intp, t: int | np.intp) -> Flags:
    """The intervals around t in which this fractional status is about as high."""
    alike = (status[row] >= status[row, t] - ALIKE) & (status[row] > 0)
    runs = np.cumsum(~alike)
    chosen = np.zeros(status.shape, dtype=bool)
    chosen[row] = alike & (runs == runs[t])
    return chosen
