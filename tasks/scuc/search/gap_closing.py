"""Close the gap of a dispatch: raise the bound or find a cheaper commitment, by the quickest steps that will do."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.network_loop import Schedule
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.search.branch_and_bound import BranchAndBound
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.local_search import Candidate, local_search
from dayahead.tasks.scuc.search.proof import prove_at, prove_by_relaxation
from dayahead.tasks.scuc.search.relaxation import heuristic_gap_dollars
from dayahead.tasks.scuc.search.rounding import dispatch_commitment, fixed_at
from dayahead.tasks.scuc.search.tree import TreeNode

log = logging.getLogger("dayahead")

NOISE_DOLLARS = 1e-4


class GapVerdict(NamedTuple):
    state: NetworkState  # with the bound that is now proven, and any limits that other commitments have overloaded
    candidate: Subproblem | None  # a commitment that is cheaper on this linearisation
    proven: bool  # the dispatch is within the target gap


def close_gap(
    model: MarketModel, commitment: Subproblem, point: OperatingPoint, cache: SearchCache, improve: bool
) -> GapVerdict:
    """Prove a schedule on its own linearisation or, if allowed to `improve`, find a cheaper commitment."""
    search = GapSearch(model, Schedule(commitment, point), cache, improve)
    search.run()
    return GapVerdict(search.state.proving(search.bound), search.candidate, search.proven)


def prove_bound(model: MarketModel, commitment: Subproblem, point: OperatingPoint, cache: SearchCache) -> float:
    """For a linearisation that has none yet. One bound may follow the time limit, so that every result has a gap."""
    search = GapSearch(model, Schedule(commitment, point), cache, improve=False)
    with model.solver.budget.overtime(), suppress(OutOfTimeError):
        search.bound_at_last_prices()
    search.run()
    return search.bound


class GapSearch:
    """One walk down `STEPS`, on one linearisation. It ends at the first commitment that is worth a SCUC iteration.

    So the time limit only cuts short a sequence of schedules that is otherwise the same.
    """

    def __init__(self, model: MarketModel, schedule: Schedule, cache: SearchCache, improve: bool) -> None:
        self.model, self.fleet, self.solver, self.cache = model, model.fleet, model.solver, cache
        self.schedule, self.incumbent, self.improve = schedule, schedule.point.outcome, improve
        self.state, self.rows, self.root = schedule.point.state, model.tight_rows(schedule.point.state), cache.root
        for node in self.root.descendants():
            node.own_bound, node.integer, node.fell_short = -inf, False, False
        self.root.own_bound = self.state.bound
        self.candidate: Subproblem | None = None
        self.gap_dollars = model.day.settings.solver.gap * self.incumbent.supply_cost + NOISE_DOLLARS
        self.target = self.incumbent.objective - self.gap_dollars  # the bound that would prove it
        self._margin_gaps = tuning.RELINEARISATION_MARGIN_GAPS * model.ac
        self._heuristic_gap_dollars = heuristic_gap_dollars(model, self.incumbent)

    def run(self) -> None:
        with self.solver.budget.searching(), suppress(OutOfTimeError):
            for step in STEPS:
                if not self.done and step.applies(self):
                    step.run(self)
                    log.info("%s: cost %.0f, bound %.0f", step.name, self.incumbent.objective, self.bound)
        if self.root.bound > -inf:
            self.cache.proof = list(self.root.proof())

    @property
    def bound(self) -> float:
        return self.root.bound

    @property
    def proven(self) -> bool:
        return self.bound >= self.target

    @property
    def done(self) -> bool:
        return self.proven or self.candidate is not None

    # When steps apply

    def has_prices(self) -> bool:
        return self.model.is_linear or self.model.is_staged

    def is_staged(self) -> bool:
        return self.model.is_staged

    def is_subhourly(self) -> bool:
        return self.model.is_staged and self.model.is_subhourly

    def is_hourly(self) -> bool:
        return self.model.is_staged and not self.model.is_subhourly

    def may_improve_hourly(self) -> bool:
        return self.improve and self.is_hourly()

    def may_improve_subhourly(self) -> bool:
        return self.improve and self.is_subhourly()

    # The steps

    def bound_at_last_prices(self) -> None:
        dispatch_prices = dict(zip(self.incumbent.rows.keys, self.incumbent.duals.tolist(), strict=True))
        for node in self.cache.proof or [self.root]:
            prove_at(self.model, self.rows, node, node.multipliers or dispatch_prices)

    def bound_at_hourly_prices(self) -> None:
        """Another linearisation, or other bids, move all the tree's estimates by about as much as its root's."""
        before, hourly = self.root.estimate, self._hourly
        self._take(hourly.tightened(self.root, self.state, self.target))
        prove_by_relaxation(hourly, self.rows, self.root, self.target)
        shift = self.root.estimate - before if before > -inf else 0.0
        hourly.cheapest += shift
        for node in list(self.root.descendants())[1:]:
            node.estimate += shift
        self.root.note_bound(self.root.estimate)

    def bound_with_integers(self) -> None:
        duals = np.array([self.root.multipliers.get(key, 0.0) for key in self.rows.keys])
        lagrangian = Lagrangian(self.fleet, self.solver, self.rows, duals)
        lagrangian.tighten(self.incumbent.values, self.target - lagrangian.bound)
        self.root.own_bound = max(self.root.own_bound, lagrangian.bound)

    def search_locally(self) -> None:
        """In a quarter-hour market, long changes are left to the hourly search, where they take a tenth of the time."""
        known, gap_dollars = Candidate(self.schedule.subproblem, self.incumbent), self._heuristic_gap_dollars
        if found := local_search(
            known, gap_dollars, tuning.LEAST_SAVING_GAPS * gap_dollars, not self.model.is_subhourly
        ):
            self._offer(*found)

    def branch_on_hours(self, most_solves: int) -> None:
        self._branch_and_bound(self._hourly, most_solves)

    def branch_on_intervals(self) -> None:
        for node in self.root.descendants():
            node.integer = node.dived = False
        self._branch_and_bound(self._by_interval, tuning.INTERVAL_SEARCH_SOLVES)

    def solve_whole_milp(self) -> None:
        request = Request(enough_bound=self.target + NOISE_DOLLARS)
        if self.improve:
            gap = (tuning.WHOLE_MODEL_GAPS - self._margin_gaps) * self.gap_dollars
            goal = self.bound + (1 - self._margin_gaps) * self.gap_dollars
            request = Request(absolute_gap=gap, goal=goal, enough_bound=request.enough_bound)
        known = self.incumbent
        found = Subproblem(self.fleet, self.solver).search(self.rows, request, known)
        self.root.own_bound = max(self.root.own_bound, found.bound)
        other = (found.values.round() != known.values.round())[self.fleet.program.integer].any()
        if self.improve and other and found.objective < known.objective - NOISE_DOLLARS:
            self.candidate = fixed_at(found, self.solver)

    # The branch and bound

    @cached_property
    def _hourly(self) -> BranchAndBound:
        return self._on_this_state(self.cache.search(1, self.incumbent.commitment, self._heuristic_gap_dollars))

    @cached_property
    def _by_interval(self) -> BranchAndBound:
        hourly = self._hourly.relaxation
        status = hourly.solve().commitment[:, hourly.period]
        return self._on_this_state(self.cache.search(None, status, self._heuristic_gap_dollars))

    def _on_this_state(self, search: BranchAndBound) -> BranchAndBound:
        """Corrective rows that don't bind are left out, since each brings many columns."""
        priced = zip(self.incumbent.rows.keys, self.incumbent.duals.tolist(), strict=True)
        search.relaxation.skipped = {key for key, dual in priced if key.kind == "corrective" and not dual}
        search.relaxation.use(self.state)
        return search

    def _take(self, state: NetworkState) -> None:
        """`state` may have more rows of the same linearisation."""
        if state is not self.state:
            self.state, self.rows = state, self.model.tight_rows(state)

    def _branch_and_bound(self, search: BranchAndBound, most_solves: int) -> None:
        """Work on the lowest node until all are expected to reach the target, and only then prove them."""
        self._on_this_state(search)
        while not self.done:
            node = self._lowest_unproven(self.target)
            if node.expected_bound >= self.target:
                self._prove(node, self.target, search)
            elif search.relaxation.solves >= most_solves:
                break
            elif self.improve and search.wants_dive(node):
                self._dive(search, node)
            elif not node.integer:
                search.branch(node, self.target)
            else:
                break
        if not self.done and self.model.is_subhourly:  # the MILP solver would not get as far
            self._prove_what_is_expected(search)

    def _lowest_unproven(self, target: float) -> TreeNode:
        unproven = (node for node in self.root.frontier(target) if node.bound < target)
        return min(unproven, key=lambda node: node.expected_bound)

    def _prove_what_is_expected(self, search: BranchAndBound) -> None:
        """The lowest leaf sets the most that can be proven, and the others need only reach that."""
        target = min(self.target, self.root.lowest_leaf().estimate)
        while self.bound < target:
            node = self._lowest_unproven(target)
            self._prove(node, target, search, thorough=not node.children)
            if not node.children:
                target = min(target, node.bound)

    def _prove(self, node: TreeNode, target: float, search: BranchAndBound, thorough: bool = False) -> None:
        """Afterwards the node is proven, or no longer expected to reach `target`.

        Each interval's own prices take long to find. So unless it is to be `thorough`, they are only for a node whose
        hourly prices fall far short of its estimate, as where a unit that is held off could run in part of that hour.
        """
        self._take(search.tightened(node, self.state, target))
        prove_by_relaxation(search, self.rows, node, target, least=-inf if thorough else target)
        estimate = node.estimate
        if node.bound < target and (thorough or estimate >= target):
            far_short = node.bound < target - tuning.HOURLY_PRICE_ERROR_GAPS * self._heuristic_gap_dollars
            if search.relaxation.fleet is not self.fleet and (thorough or far_short):
                self._prove_on_intervals(node, target, search)
            node.note_bound(estimate)
        log.debug("Node of depth %d: estimate %.0f, bound %.0f", len(node.path), estimate, node.bound)

    def _prove_on_intervals(self, node: TreeNode, target: float, hourly: BranchAndBound) -> None:
        outcome, by_interval = hourly.solve(node), self._on_this_state(self._by_interval)
        if outcome is not None:
            status = outcome.commitment[:, hourly.relaxation.period]
            by_interval.relaxation.release(by_interval.relaxation.in_doubt(status))
        prove_by_relaxation(by_interval, self.rows, node, target)

    def _dive(self, search: BranchAndBound, node: TreeNode) -> None:
        cheapest, found = search.cheapest, search.dive(node, self.incumbent.objective)
        if found is None:
            return
        found, state = search.secure(found, self.state)
        self._take(state)
        if found.objective < min(cheapest, self.incumbent.objective):
            self._dispatch(found.commitment[:, search.relaxation.period])

    def _dispatch(self, status: Floats) -> None:
        """An hourly commitment is judged once its starts and stops are fitted to the market's own intervals."""
        if not self.cache.is_new(status):
            return
        subproblem = dispatch_commitment(self.fleet, self.solver, self.rows, status)
        found = Candidate(subproblem, subproblem.relax(self.rows))
        log.debug("On the market's intervals: %.0f", found.outcome.objective)
        if not self._offer(*found) and self.model.is_subhourly:
            needed = max(found.outcome.objective - self.incumbent.objective, 0.0)
            if fitted := local_search(found, self._heuristic_gap_dollars, needed, other_units=False):
                self._offer(*fitted)

    def _offer(self, subproblem: Subproblem, outcome: Outcome) -> bool:
        """A small saving is worth a SCUC iteration only if it closes the gap."""
        saving = self.incumbent.objective - outcome.objective
        closes = outcome.objective <= self.bound + (1 - self._margin_gaps) * self.gap_dollars
        worthwhile = closes or saving >= tuning.LEAST_SAVING_GAPS * self._heuristic_gap_dollars
        if worthwhile and self.cache.is_new(outcome.commitment):
            self.candidate = subproblem
        return self.candidate is not None


class GapStep(NamedTuple):
    name: str
    applies: Callable[[GapSearch], bool]
    run: Callable[[GapSearch], None]


def _on_hours(applies: Callable[[GapSearch], bool], most_solves: int) -> GapStep:
    return GapStep("Branch and bound on hours", applies, partial(GapSearch.branch_on_hours, most_solves=most_solves))


# From the quickest to the slowest. The walk ends as soon as the gap is closed.
STEPS = (
    GapStep("Lagrangian bound at the last prices", GapSearch.has_prices, GapSearch.bound_at_last_prices),
    GapStep("Lagrangian bound at hourly prices", GapSearch.is_staged, GapSearch.bound_at_hourly_prices),
    GapStep("Lagrangian bound with integer subproblems", GapSearch.is_hourly, GapSearch.bound_with_integers),
    GapStep("Local search", GapSearch.may_improve_hourly, GapSearch.search_locally),
    _on_hours(GapSearch.is_staged, tuning.HOURLY_SEARCH_SOLVES[0]),
    GapStep("Local search", GapSearch.may_improve_subhourly, GapSearch.search_locally),
    *(_on_hours(GapSearch.is_subhourly, most_solves) for most_solves in tuning.HOURLY_SEARCH_SOLVES[1:]),
    GapStep("Branch and bound on the market's intervals", GapSearch.is_subhourly, GapSearch.branch_on_intervals),
    GapStep("MILP of the whole model", lambda _: True, GapSearch.solve_whole_milp),
)
