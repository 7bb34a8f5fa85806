"""Close a gap with the tree: grow it on a relaxation, dive from its leaves, and prove their estimates."""

import logging
from functools import cached_property
from math import inf

from dayahead.config import tuning
from dayahead.schemas.terms import Floats
from dayahead.tasks.scuc.search.branch_and_bound import BranchAndBound
from dayahead.tasks.scuc.search.local_search import Candidate, local_search
from dayahead.tasks.scuc.search.open_gap import OpenGap
from dayahead.tasks.scuc.search.proof import prove_by_relaxation
from dayahead.tasks.scuc.search.rounding import dispatch_commitment
from dayahead.tasks.scuc.search.tree import TreeNode

log = logging.getLogger("dayahead")


class TreeSearch:
    def __init__(self, gap: OpenGap) -> None:
        self.gap = gap

    def bound_at_hourly_prices(self) -> None:
        """Another linearisation, or other bids, move all the tree's estimates by about as much as its root's."""
        before, hourly = self.gap.root.estimate, self._hourly
        self.gap.take(hourly.tightened(self.gap.root, self.gap.state, self.gap.target))
        prove_by_relaxation(hourly, self.gap.rows, self.gap.root, self.gap.target)
        shift = self.gap.root.estimate - before if before > -inf else 0.0
        hourly.cheapest += shift
        for node in list(self.gap.root.descendants())[1:]:
            node.estimate += shift
        self.gap.root.note_bound(self.gap.root.estimate)

    def branch_on_hours(self, most_solves: int, thorough: bool = False) -> None:
        if self._hourly.is_small and not self.gap.model.searches_on_hours:
            return  # the whole model is small too, and goes to the MILP solver
        self._branch_and_bound(self._hourly, most_solves, thorough)

    def branch_on_intervals(self) -> None:
        for node in self.gap.root.descendants():
            node.integer = node.dived = False
        self._branch_and_bound(self._by_interval, tuning.INTERVAL_SEARCH_SOLVES, thorough=True)

    @cached_property
    def _hourly(self) -> BranchAndBound:
        return self._on_this_state(
            self.gap.cache.search(
                self.gap.model.search_hours, self.gap.incumbent.commitment, self.gap.heuristic_gap_dollars
            )
        )

    @cached_property
    def _by_interval(self) -> BranchAndBound:
        hourly = self._hourly.relaxation
        status = hourly.solve().commitment[:, hourly.period]
        return self._on_this_state(self.gap.cache.search(None, status, self.gap.heuristic_gap_dollars))

    def _on_this_state(self, search: BranchAndBound) -> BranchAndBound:
        """Corrective rows that don't bind are left out, since each brings many columns."""
        priced = zip(self.gap.incumbent.rows.keys, self.gap.incumbent.duals.tolist(), strict=True)
        search.relaxation.skipped = {key for key, dual in priced if key.kind == "corrective" and not dual}
        search.relaxation.use(self.gap.state)
        return search

    def _branch_and_bound(self, search: BranchAndBound, most_solves: int, thorough: bool) -> None:
        """Work on the lowest node until all are expected to reach the target, and only then prove them."""
        self._on_this_state(search)
        while not self.gap.done:
            node = self._lowest_unproven(self.gap.target)
            if node.expected_bound >= self.gap.target:
                self._prove(node, self.gap.target, search)
            elif search.relaxation.solves >= most_solves:
                break
            elif self.gap.improve and search.wants_dive(node):
                self._dive(search, node)
            elif not node.integer:
                search.branch(node, self.gap.target)
            else:
                break
        if not self.gap.done and self.gap.model.searches_on_hours:  # the MILP solver would not get as far
            self._prove_what_is_expected(search, thorough)

    def _lowest_unproven(self, target: float) -> TreeNode:
        unproven = (node for node in self.gap.root.frontier(target) if node.bound < target)
        return min(unproven, key=lambda node: node.expected_bound)

    def _prove_what_is_expected(self, search: BranchAndBound, thorough: bool) -> None:
        """The lowest leaf sets the most that can be proven, and the others need only reach that."""
        target = min(self.gap.target, self.gap.root.lowest_leaf().estimate)
        while self.gap.bound < target:
            node = self._lowest_unproven(target)
            self._prove(node, target, search, thorough and not node.children)
            if not node.children:
                target = min(target, node.bound)

    def _prove(self, node: TreeNode, target: float, search: BranchAndBound, thorough: bool = False) -> None:
        """Afterwards the node is proven, or no longer expected to reach `target`.

        Each interval's own prices take long to find. So unless it is to be `thorough`, they are only for a node whose
        hourly prices fall far short of its estimate, as where a unit that is held off could run in part of that hour.
        """
        self.gap.take(search.tightened(node, self.gap.state, target))
        prove_by_relaxation(search, self.gap.rows, node, target, least=-inf if thorough else target)
        estimate = node.estimate
        if node.bound < target and (thorough or estimate >= target):
            far_short = node.bound < target - tuning.HOURLY_PRICE_ERROR_GAPS * self.gap.heuristic_gap_dollars
            if search.relaxation.fleet is not self.gap.fleet and (thorough or far_short):
                self._prove_on_intervals(node, target, search)
            node.note_bound(estimate)
        log.debug("Node of depth %d: estimate %.0f, bound %.0f", len(node.path), estimate, node.bound)

    def _prove_on_intervals(self, node: TreeNode, target: float, hourly: BranchAndBound) -> None:
        outcome, by_interval = hourly.solve(node), self._on_this_state(self._by_interval)
        if outcome is not None:
            status = outcome.commitment[:, hourly.relaxation.period]
            by_interval.relaxation.release(by_interval.relaxation.in_doubt(status))
        prove_by_relaxation(by_interval, self.gap.rows, node, target)

    def _dive(self, search: BranchAndBound, node: TreeNode) -> None:
        cheapest, found = search.cheapest, search.dive(node, self.gap.incumbent.objective)
        if found is None:
            return
        found, state = search.secure(found, self.gap.state)
        self.gap.take(state)
        if found.objective < min(cheapest, self.gap.incumbent.objective):
            self._dispatch(found.commitment[:, search.relaxation.period])

    def _dispatch(self, status: Floats) -> None:
        """An hourly commitment is judged once its starts and stops are fitted to the market's own intervals."""
        if not self.gap.cache.is_new(status):
            return
        subproblem = dispatch_commitment(self.gap.fleet, self.gap.solver, self.gap.rows, status)
        found = Candidate(subproblem, subproblem.relax(self.gap.rows))
        log.debug("On the market's intervals: %.0f", found.outcome.objective)
        if not self.gap.offer(*found) and self.gap.model.searches_on_hours:
            needed = max(found.outcome.objective - self.gap.incumbent.objective, 0.0)
            if fitted := local_search(found, self.gap.heuristic_gap_dollars, needed, other_units=False):
                self.gap.offer(*fitted)
