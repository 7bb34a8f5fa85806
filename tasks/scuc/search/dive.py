"""From a relaxation to a commitment, by rounding a few statuses at a time and solving again from the same basis.

A solver's own search spends most of its time on cuts and nested searches, which these relaxations seldom need.
"""

import logging
from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.search.rounding import fractional
from dayahead.tasks.scuc.solvers.program import Request
from dayahead.tasks.scuc.subproblem import InfeasibleError, Outcome, Subproblem

log = logging.getLogger("dayahead")

SOLVES = 100
NODES = 500
SURE = 0.8  # a status this high is rounded up with the others like it
ALIKE = 0.02
# As shares of the dollars that the target gap allows:
CHEAP = 0.05  # a step this cheap goes unchallenged
TURN_BACK = 0.3  # a path this much dearer than one left behind is given up for it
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
        self.relaxed, self.solves = relaxed, 0

    def run(self, goal: float) -> Node | None:
        """The first whole commitment that meets `goal`, or else the cheapest one found in the solves allowed."""
        best, behind, path = None, [self.root], list[Node]()
        while (path or behind) and self.solves < SOLVES:
            behind.sort(key=lambda node: node.objective)
            if path and behind and path[0].objective > behind[0].objective + TURN_BACK * self.allowed:
                behind, path = behind + path, []
                continue
            node = (path or behind).pop(0)
            if node.objective >= self.cutoff:
                continue
            if fractional(node.status).any():
                children = self._children(node)
                path, behind = children[:1], behind + children[1:]
            else:
                best, self.cutoff = node, node.objective - CHEAP * self.allowed
                if best.objective <= goal:
                    break
        log.debug("Dive of %d solves from %.0f: %s", self.solves, self.root.objective, best and best.objective)
        return best

    def run_or_search(self, goal: float, start: Outcome | None = None) -> Floats:
        """Where the dive falls short of `goal`, the solver's own search takes over."""
        best = self.run(goal)
        if best is not None and best.objective <= goal:
            return best.status.round()
        start = start if best is None else self._relax(best.held, inf)
        request = Request(absolute_gap=SEARCH_GAP * self.allowed, goal=goal, node_limit=NODES)
        found = self.subproblem.search(self.rows, request, start, modes=False)
        log.debug("Search: %.0f, bound %.0f", found.objective, found.bound)
        return found.commitment.round()

    def _children(self, node: Node) -> list[Node]:
        """Cheapest first. Many statuses are rounded at once where that costs little, and else one stretch both ways."""
        open_ = np.where(fractional(node.status), node.status, 0.0)
        for chosen, value in ((open_ >= SURE, 1.0), (_leading(open_, inf), float(open_.max() >= 0.5))):
            units = chosen.any(axis=1).sum()
            cheap = node.objective + CHEAP * self.allowed * units**0.5
            if units > 1 and (child := self._child(node, chosen, value, cheap)):
                return [child]
        children = (self._child(node, _leading(open_, 1), value, inf) for value in (1.0, 0.0))
        return sorted((child for child in children if child), key=lambda child: child.objective)

    def _child(self, node: Node, chosen: Flags, value: float, cutoff: float) -> Node | None:
        held, cutoff = np.where(chosen, value, node.held), min(cutoff, self.cutoff)
        self.solves += 1
        try:
            outcome = self._relax(held, cutoff)
        except InfeasibleError:
            return None
        return Node(outcome.objective, outcome.commitment, held) if outcome.objective < cutoff else None

    def _relax(self, held: Floats, cutoff: float) -> Outcome:
        known, columns = ~np.isnan(held), self.subproblem.fleet.commitment
        return self.subproblem.relax_within(self.rows, self.program, columns[known], held[known], cutoff)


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
