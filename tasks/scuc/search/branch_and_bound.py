"""Branch and bound on a linear relaxation, with dives for commitments.

On a windy day a few large units decide the cost, and the relaxation runs a third of one. Deciding those first raises
the bound by most of the gap, and leaves the dive only small units to round.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from math import inf

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.scuc.model.basis import FleetBasis, SavedBasis
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.search.dive import Dive, Solve, is_large_fleet
from dayahead.tasks.scuc.search.neighbourhood import holding, worth_deciding
from dayahead.tasks.scuc.search.relaxation import LinearRelaxation
from dayahead.tasks.scuc.search.rounding import fractional
from dayahead.tasks.scuc.search.tree import Branch, TreeNode

log = logging.getLogger("dayahead")

Cell = tuple[int, int]  # a status and a period


class BranchAndBound:
    """Dives and branching take turns, and a dive is followed by half as many solves of branching."""

    def __init__(self, relaxation: LinearRelaxation, gap_dollars: float) -> None:
        self.relaxation, self.gap_dollars = relaxation, gap_dollars
        self.cheapest = inf  # of the commitments that it has found
        self.nearest: Floats | None = None  # the statuses at which the last dive ended, by period
        self._solves_before_dive = 0
        self._window_gain = tuning.WINDOW_GAIN_GAPS * gap_dollars
        self._node_basis: SavedBasis | FleetBasis | None = None  # of the node at which the last dive began
        self._scores: dict[tuple[Cell, float], float] = {}  # by the status's value too

    @property
    def is_small(self) -> bool:
        """Then the MILP solver's cuts do better than more dives and branches."""
        return len(self.relaxation.subproblem.reduction.columns) <= tuning.MAX_FALLBACK_MILP_COLUMNS

    def solve(self, node: TreeNode) -> Outcome | None:
        if self._node_basis is not None:  # a commitment's basis is far from any node's
            self.relaxation.subproblem.basis, self._node_basis = self._node_basis, None
        outcome = self.relaxation.solve_holding(self.held(node))
        node.estimate = inf if outcome is None else outcome.objective
        return outcome

    def held(self, node: TreeNode) -> Floats:
        return node.held(len(self.relaxation.status), self.relaxation.period)

    def wants_dive(self, node: TreeNode) -> bool:
        return (self._solves_before_dive <= 0 or node.integer) and not node.dived

    def dive(self, node: TreeNode, cutoff: float) -> Outcome | None:
        """A commitment within this node that costs less than `cutoff`, and than any found before."""
        relaxation, before = self.relaxation, self.relaxation.solves
        node.dived, cutoff = True, min(cutoff, self.cheapest - tuning.LEAST_SAVING_GAPS * self.gap_dollars)
        held, large = self.held(node), is_large_fleet(relaxation.status)
        solve, relaxed = self._with_substitutes(held, self.solve(node), only_these=large)
        if relaxed is None or relaxed.objective >= cutoff:
            return None
        self._node_basis = relaxation.subproblem.basis
        dive = Dive(solve, relaxed, held, self.gap_dollars, cutoff + self._window_gain)
        try:
            found = dive.run()
        finally:
            self.nearest, self._solves_before_dive = dive.last.outcome.commitment, (relaxation.solves - before) // 2
        if found is not None and found.objective > relaxed.objective + self._window_gain and not large:
            found = self._improved_by_windows(found)
        return found if found is not None and found.objective < cutoff else None

    def _improved_by_windows(self, found: Outcome) -> Outcome:
        """Dive again with one part of the horizon free, from the last part to the first. The parts overlap by half."""
        relaxation, hours = self.relaxation, np.array(self.relaxation.fleet.time.begins) / 60
        window, least_saving = tuning.DIVE_WINDOW_HOURS, tuning.LEAST_SAVING_GAPS * self.gap_dollars
        with suppress(OutOfTimeError):
            for end in np.arange(hours[-1], min(hours[-1], window / 2), -window / 2):
                held = np.where((hours > end - window) & (hours <= end), np.nan, found.commitment.round())
                if relaxed := relaxation.solve_holding(held, found.objective - least_saving):
                    found = (
                        Dive(relaxation.solve_holding, relaxed, held, self.gap_dollars, found.objective).run() or found
                    )
        return found

    def solve_milp(self, goal: float) -> Outcome:
        """The MILP solver's own search of the statuses that are in doubt, for a commitment that costs `goal`."""
        relaxation, solver, relaxed = self.relaxation, self.relaxation.model.solver, self.relaxation.solve()
        free = worth_deciding(relaxed, solver, self.gap_dollars)
        gap_dollars = tuning.FALLBACK_MILP_TOLERANCE_GAPS * self.gap_dollars
        request = Request(absolute_gap=gap_dollars, goal=goal, node_limit=tuning.FALLBACK_MILP_NODES)
        nearby = holding(relaxation.fleet, solver, relaxed.commitment, free)
        found = nearby.search(relaxation.rows, request, modes=False)
        log.debug("MILP: %.0f", found.objective)
        return found

    def tightened(self, node: TreeNode, state: NetworkState, target: float = inf) -> NetworkState:
        """With the limits and loss cuts that the node's relaxation calls for, as long as it is below `target`."""
        for _ in range(tuning.SEARCH_POWER_FLOWS):
            relaxed, before = self.solve(node), state
            if relaxed is None or relaxed.objective > target + tuning.MISSED_LOSSES_GAPS * self.gap_dollars:
                break
            if (state := self.relaxation.with_power_flow(state, relaxed)) is before:
                break
        return state

    def secure(self, found: Outcome, state: NetworkState) -> tuple[Outcome, NetworkState]:
        """A commitment as its own power flow shows it to be, with more units online where that is then cheaper."""
        relaxation, first = self.relaxation, found
        for _ in range(tuning.SEARCH_POWER_FLOWS):
            before, state = state, relaxation.with_power_flow(state, found)
            if state is before:
                break
            found = relaxation.solve_holding(found.commitment.round()) or found
        if found.objective > first.objective + tuning.RECOMMIT_GAPS * self.gap_dollars:
            held, cutoff = np.where(found.commitment > 0.5, 1.0, np.nan), found.objective
            solve, relaxed = self._with_substitutes(held, relaxation.solve_holding(held))
            found = (relaxed and Dive(solve, relaxed, held, self.gap_dollars, cutoff).run()) or found
        log.debug("With its own power flow: %.0f, and %d network rows", found.objective, len(state.limits))
        self.cheapest = min(self.cheapest, found.objective)
        return found, state

    def _with_substitutes(
        self, held: Floats, relaxed: Outcome | None, only_these: bool = False
    ) -> tuple[Solve, Outcome | None]:
        """Free the units that an answer prices in, or that rounding may need. Gives a dive's solve and first answer.

        In a large fleet `only_these` may change, or each fraction that is rounded down passes to yet another unit.
        """
        relaxation, solve = self.relaxation, self.relaxation.solve_holding
        if relaxed is not None and relaxation.release_costly(relaxed, tuning.FIRST_OPPORTUNITY_COST_GAPS):
            relaxed = relaxation.solve_holding(held)
        if relaxed is None:
            return solve, None
        in_doubt = worth_deciding(relaxed, relaxation.model.solver, self.gap_dollars)
        released = relaxation.release(in_doubt)
        if only_these:
            near = relaxation.solve_near(relaxed.commitment, in_doubt)
            return near, near(held, inf)
        return solve, solve(held) if released else relaxed

    def branch(self, node: TreeNode, target: float) -> None:
        """Split a leaf on the status whose two sides cost most, unless it turns out to reach `target` as it is."""
        relaxation, before = self.relaxation, self.relaxation.solves
        relaxed = self.solve(node)
        node.integer = relaxed is None
        if relaxed is None or node.expected_bound >= target:
            return
        cells = self._worth_trying(relaxed)
        # A unit that is decided one way needs all its other statuses to adapt.
        if relaxation.release(self.same_units([status for status, _ in cells])):
            return
        node.integer = not cells
        if cells:
            self._split(node, relaxed, cells, target)
        self._solves_before_dive -= relaxation.solves - before

    def same_units(self, statuses: list[int]) -> Flags:
        """All the statuses of the units that have these."""
        fleet = self.relaxation.fleet
        member = fleet.member[fleet.commitment]
        return np.isin(member, member[statuses, 0])

    def _worth_trying(self, relaxed: Outcome) -> list[Cell]:
        """The best of those that have been tried at their present value, and the most promising of the others."""
        status, cells = relaxed.commitment, list(_by_size_of_fraction(relaxed))
        scores = {cell: self._scores[key] for cell in cells if (key := (cell, status[cell].round(2))) in self._scores}
        best = sorted(scores, key=lambda cell: -scores[cell])[:1]
        return [*best, *[cell for cell in cells if cell not in scores][: tuning.STRONG_BRANCHES - len(best)]]

    def _split(self, node: TreeNode, relaxed: Outcome, cells: list[Cell], target: float) -> None:
        """Strong branching: solve both sides of each candidate, and take the greatest product of their rises."""
        relaxation, start, tried = self.relaxation, self.relaxation.subproblem.basis, []
        cutoff = max(target + node.overestimate, relaxed.objective) + tuning.BRANCH_CUTOFF_GAPS * self.gap_dollars
        for status, period in cells:
            # The bound holds only one interval, and the middle one leaves least of the period for a start or a stop.
            children, middle = [], int(np.ceil(np.flatnonzero(relaxation.period == period).mean()))
            for value in (0.0, 1.0):
                branch = Branch(status, middle, value)
                child = TreeNode((*node.path, branch), cutoff, node.overestimate, multipliers=node.multipliers)
                relaxation.subproblem.basis = start
                if outcome := relaxation.solve_holding(self.held(child), cutoff):
                    child.estimate = outcome.objective
                children.append(child)
            least = tuning.LEAST_BRANCH_RISE_GAPS * self.gap_dollars
            score = float(np.prod([child.estimate - relaxed.objective + least for child in children]))
            self._scores[(status, period), relaxed.commitment[status, period].round(2)] = score
            tried.append((score, children))
            if min(child.expected_bound for child in children) >= target:
                tried = tried[-1:]
                break
        node.children = max(tried, key=lambda pair: pair[0])[1]
        estimates = (child.estimate for child in node.children)
        log.debug("Branch at %.0f on %s: %.0f and %.0f", node.estimate, node.children[0].path[-1][:2], *estimates)


def _by_size_of_fraction(relaxed: Outcome) -> Iterator[Cell]:
    """The middle of each run of one fractional value. First come the runs with most MW in doubt, and the longest."""
    fleet, status = relaxed.fleet, relaxed.commitment
    runs = []
    for row in np.flatnonzero(fractional(status).any(axis=1)).tolist():
        size_mw = fleet.sites.most_mw[fleet.member[fleet.commitment[row, 0]]].max()
        edges = np.flatnonzero(np.abs(np.diff(status[row])) > tuning.SAME_STATUS_TOLERANCE) + 1
        for periods in np.split(np.arange(fleet.intervals), edges):
            if len(periods := periods[fractional(status[row, periods])]):
                middle, hours = int(periods[len(periods) // 2]), np.array(fleet.time.hours)[periods].sum()
                distance = abs(status[row, middle] - status[row, middle].round())
                runs.append((-distance * size_mw * np.sqrt(hours), row, middle))
    return ((row, middle) for _, row, middle in sorted(runs))
