"""The tree of a branch and bound. Its leaves cover every commitment, so the lowest of their bounds is one for all."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.search.relaxation import Multipliers


class Branch(NamedTuple):
    status: int  # a row of the commitment
    interval: int
    value: float


@dataclass(eq=False)
class TreeNode:
    """The commitments that have the statuses of `path`."""

    path: tuple[Branch, ...] = ()
    estimate: float = -inf  # the cost of its last linear relaxation, which proves nothing
    overestimate: float = 0.0  # by how much the estimate has passed the bound, here or in a parent
    own_bound: float = -inf  # proven on the present linearisation
    multipliers: Multipliers = field(default_factory=dict)  # those that gave its last bound, or its parent's
    children: list["TreeNode"] = field(default_factory=list)
    integer: bool = False  # its relaxation left nothing to branch on
    dived: bool = False
    fell_short: bool = False  # its proof on the present linearisation has not reached the target

    @property
    def bound(self) -> float:
        return max(self.own_bound, min((child.bound for child in self.children), default=-inf))

    @property
    def expected_bound(self) -> float:
        return self.own_bound if self.fell_short else max(self.own_bound, self.estimate - self.overestimate)

    def held(self, statuses: int, period: Ints) -> Floats:
        """Statuses × periods, NaN where free. `period` is that of each interval."""
        held = np.full((statuses, period[-1] + 1), np.nan)
        for branch in self.path:
            held[branch.status, period[branch.interval]] = branch.value
        return held

    def frontier(self, target: float) -> Iterator["TreeNode"]:
        """The fewest nodes that cover this one, among which only leaves are expected to fall short of `target`."""
        if not self.children or self.expected_bound >= target:
            yield self
        else:
            for child in self.children:
                yield from child.frontier(target)

    def proof(self) -> Iterator["TreeNode"]:
        """The nodes whose own bounds give this one's."""
        if self.own_bound >= self.bound:
            yield self
        else:
            for child in self.children:
                yield from child.proof()

    def lowest_leaf(self) -> "TreeNode":
        return min((node for node in self.descendants() if not node.children), key=lambda leaf: leaf.estimate)

    def note_bound(self, estimate: float) -> None:
        """After a proof that has not reached its target. The children's estimates are likely to be as much too high."""
        self.fell_short, self.overestimate = True, max(0.0, estimate - self.bound) if estimate < inf else 0.0

    def descendants(self) -> Iterator["TreeNode"]:
        """With this node first."""
        yield self
        for child in self.children:
            yield from child.descendants()
