"""Try each move by itself, with the whole horizon dispatched again."""

from collections.abc import Iterator

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Floats
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.local_search import Candidate, NearbyCommitments
from dayahead.tasks.scuc.search.moves import Move
from dayahead.tasks.scuc.search.rounding import fractional


class MoveBound:
    """A Lagrangian bound on the cost of any move, at the prices of one that has been dispatched.

    Those have little of the spike left, so they rule out a dearer start without a dispatch.
    """

    def __init__(self, nearby: NearbyCommitments, tried: Outcome, member: int) -> None:
        """`member` is the one that moved."""
        self._tried, self._member = tried, member
        self._prices = Lagrangian(tried.fleet, nearby.solver, tried.rows, tried.duals, members=[])
        self._undoing_dollars = self._prices.cost_of_holding(member, nearby.status, tried.values)

    def least_cost(self, member: int, held: Floats) -> float:
        """If `member` alone moves, within the statuses that are held."""
        others = self._tried.objective + (0.0 if member == self._member else self._undoing_dollars)
        return others + self._prices.cost_of_holding(member, held, self._tried.values)


def single_moves(known: Candidate, moves: list[Move], batch_size: int) -> Iterator[tuple[NearbyCommitments, Outcome]]:
    """The commitments that they lead to, if those are cheaper or nearly equal. A batch shares one linear program."""
    moves = [move for move in moves if not move.is_twin]
    for first in range(0, len(moves), batch_size):
        batch = moves[first : first + batch_size]
        nearby = NearbyCommitments(*known, np.any([move.free for move in batch], axis=0))
        bounds: dict[int, MoveBound] = {}  # of the last move that changed each interval
        for move in batch:
            yield from ((nearby, found) for found in _answers(nearby, move, bounds))


def _answers(nearby: NearbyCommitments, move: Move, bounds: dict[int, MoveBound]) -> Iterator[Outcome]:
    """A depth-first branch and bound over one unit's statuses.

    The first answer may cost a little more than no move, and show a knife edge. The others must be cheaper.
    """
    cost, status = nearby.known.objective, nearby.status
    cutoff = cost + tuning.NEARLY_EQUAL_COST_SHARE * nearby.known.supply_cost
    for interval, root in _by_first_change(nearby, move):
        if interval in bounds and bounds[interval].least_cost(move.member, root) >= cost:
            continue
        waiting = [root]
        for _ in range(tuning.MAX_MOVE_SOLVES):
            if not waiting:
                break
            held = waiting.pop()
            if (outcome := nearby.solve(held, cutoff)) is None:
                continue
            change = np.abs(outcome.commitment - status)
            if fractional(change).any():
                cell = np.arange(change.size).reshape(change.shape) == (change * fractional(change)).argmax()
                waiting += [np.where(cell, status, held), np.where(cell, 1 - status, held)]
            else:
                yield outcome
                changed = np.flatnonzero((change > 0.5).any(axis=0)).tolist()
                bounds |= dict.fromkeys(changed, MoveBound(nearby, outcome, move.member))
                cutoff = cost


def _by_first_change(nearby: NearbyCommitments, move: Move) -> Iterator[tuple[int, Floats]]:
    """For each wanted change, its interval and what to hold: it is made, and none before it is.

    With a whole unit at the spike, the relaxation seldom has fractions left.
    """
    unchanged = nearby.freeing(move.free)
    for row, interval in np.argwhere(move.wanted).tolist():
        held = unchanged.copy()
        held[row, interval], unchanged[row, interval] = 1 - nearby.status[row, interval], nearby.status[row, interval]
        yield interval, held
