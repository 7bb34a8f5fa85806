"""From a relaxation to a commitment, by rounding a few statuses at a time and solving again from the same basis.

A solver's own search spends most of its time on cuts and nested searches, which these relaxations hardly need.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.search.rounding import fractional
from dayahead.tasks.scuc.subproblem import InfeasibleError, Outcome, Subproblem

SOLVES = 120
SURE = 0.8  # a status this high is rounded up with the others like it
ALIKE = 0.02
# In multiples of the tolerance:
TURN_BACK = 6  # a path this much dearer than one left behind is given up for it
GOOD_ENOUGH = 13  # above the relaxation


class Node(NamedTuple):
    objective: float
    status: Floats
    held: Floats  # NaN where a status is free


class Dive:
    def __init__(self, subproblem: Subproblem, relaxed: Outcome, tolerance: float) -> None:
        """A step that costs less than `tolerance` goes unchallenged."""
        self.subproblem, self.rows, self.tolerance = subproblem, relaxed.rows, tolerance
        self.program = subproblem.program(relaxed.rows).relaxed()
        self.root = Node(relaxed.objective, relaxed.commitment, np.full(relaxed.commitment.shape, np.nan))
        self.cutoff, self.solves = inf, 0

    def run(self) -> Node | None:
        """The first whole commitment that is good enough, or else the cheapest one found in the solves allowed."""
        best, behind, path = None, [self.root], list[Node]()
        while (path or behind) and self.solves < SOLVES:
            behind.sort(key=lambda node: node.objective)
            if path and behind and path[0].objective > behind[0].objective + TURN_BACK * self.tolerance:
                behind, path = behind + path, []
            node = (path or behind).pop(0)
            if node.objective >= self.cutoff:
                continue
            if fractional(node.status).any():
                children = self._children(node)
                path, behind = children[:1], behind + children[1:]
            else:
                best, self.cutoff = node, node.objective - self.tolerance
                if self.good_enough(best):
                    break
        return best

    def good_enough(self, node: Node) -> bool:
        return node.objective - self.root.objective <= GOOD_ENOUGH * self.tolerance

    def outcome(self, node: Node) -> Outcome:
        known = ~np.isnan(node.held)
        columns = self.subproblem.fleet.commitment[known]
        return self.subproblem.relax_within(self.rows, self.program, columns, node.held[known], inf)

    def _children(self, node: Node) -> list[Node]:
        """Cheapest first. Many statuses are rounded at once where that costs little, and else one stretch both ways."""
        open_ = np.where(fractional(node.status), node.status, 0.0)
        leading = _leading(open_, inf)
        first = _leading(open_, 1)
        batches = [(open_ >= SURE, 1.0)] if open_.max() >= SURE else []
        for chosen, value in [*batches, (leading, float(open_.max() >= 0.5))]:
            count = chosen.any(axis=1).sum()
            if count > 1 and (child := self._solve(node, chosen, value, node.objective + self.tolerance * count**0.5)):
                return [child]
        children = (self._solve(node, first, value, self.cutoff) for value in (1.0, 0.0))
        return sorted((child for child in children if child), key=lambda child: child.objective)

    def _solve(self, node: Node, chosen: Flags, value: float, cutoff: float) -> Node | None:
        held, cutoff = np.where(chosen, value, node.held), min(cutoff, self.cutoff)
        known, columns = ~np.isnan(held), self.subproblem.fleet.commitment
        self.solves += 1
        try:
            outcome = self.subproblem.relax_within(self.rows, self.program, columns[known], held[known], cutoff)
        except InfeasibleError:
            return None
        return Node(outcome.objective, outcome.commitment, held) if outcome.objective < cutoff else None


def _leading(status: Floats, most: float) -> Flags:
    """The highest fractional statuses that share no interval, each with the stretch in which it is as high."""
    chosen, left = np.zeros(status.shape, dtype=bool), status.copy()
    high = status.max() >= 0.5
    while left.max() > 0 and (left.max() >= 0.5) == high and chosen.any(axis=1).sum() < most:
        row, t = np.unravel_index(left.argmax(), left.shape)
        alike = (status[row] >= status[row, t] - ALIKE) & (status[row] > 0)
        stretch = np.cumsum(~alike)
        chosen[row] = alike & (stretch == stretch[t])
        left[row], left[:, np.convolve(chosen[row], np.ones(3))[1:-1] > 0] = 0, 0
    return chosen
