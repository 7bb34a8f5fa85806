"""Close the gap of a dispatch: raise the bound or find a cheaper commitment, by the quickest steps that will do."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.local_search import Candidate, local_search, scarce_intervals
from dayahead.tasks.scuc.search.relaxation import LinearRelaxation
from dayahead.tasks.scuc.search.rounding import dispatch_commitment, fixed_at

log = logging.getLogger("dayahead")

NOISE_DOLLARS = 1e-4


class GapVerdict(NamedTuple):
    state: NetworkState  # with the bound that is now proven
    candidate: Subproblem | None  # a commitment that is cheaper on this linearisation
    proven: bool  # the dispatch is within the target gap


def close_gap(
    model: MarketModel, commitment: Subproblem, point: OperatingPoint, cache: SearchCache, improve: bool
) -> GapVerdict:
    """Prove `point` on its own linearisation or, if allowed to `improve`, find a cheaper commitment."""
    search = GapSearch(model, commitment, point, cache, improve)
    search.run()
    candidate = None if search.cheapest.outcome is point.outcome else search.cheapest.subproblem
    return GapVerdict(point.state.proving(search.bound), candidate, search.proven)


def prove_bound(model: MarketModel, commitment: Subproblem, point: OperatingPoint, cache: SearchCache) -> float:
    """For a linearisation that has none yet. One bound may follow the time limit, so that every result has a gap."""
    search = GapSearch(model, commitment, point, cache, improve=False)
    with model.solver.budget.overtime(), suppress(OutOfTimeError):
        search.bound_at_last_prices()
    search.run()
    return search.bound


class GapSearch:
    """One walk down `STEPS`, on one linearisation."""

    def __init__(
        self, model: MarketModel, commitment: Subproblem, point: OperatingPoint, cache: SearchCache, improve: bool
    ) -> None:
        self.model, self.fleet, self.solver, self.cache = model, model.fleet, model.solver, cache
        self.state, self.incumbent, self.improve = point.state, point.outcome, improve
        self.rows = model.tight_rows(point.state)
        self.bound = point.state.bound
        self.cheapest = Candidate(commitment, point.outcome)
        self.gap_dollars = model.day.settings.solver.gap * point.outcome.supply_cost + NOISE_DOLLARS
        self._margin_gaps = tuning.RELINEARISATION_MARGIN_GAPS * model.ac
        self._stopped = False
        self._lagrangian: Lagrangian | None = None
        self._linear_bound = -inf  # of `_lagrangian`, before integer subproblems added to it
        self._relaxed: dict[LinearRelaxation, Outcome] = {}

    def run(self) -> None:
        with self.solver.budget.searching(), suppress(OutOfTimeError):
            for step in STEPS:
                if not self.done and step.applies(self):
                    step.run(self)
                    log.info("%s: cost %.0f, bound %.0f", step.name, self.cost, self.bound)

    @property
    def cost(self) -> float:
        return self.cheapest.outcome.objective

    @property
    def proven(self) -> bool:
        return self.bound >= self.incumbent.objective - self.gap_dollars

    @property
    def goal(self) -> float:
        """The cost that would do for another commitment."""
        return self.bound + (1 - self._margin_gaps) * self.gap_dollars

    @property
    def done(self) -> bool:
        return self.proven or self.cost <= self.goal or self._stopped

    # When steps apply

    def has_prices(self) -> bool:
        return self.model.is_linear or bool(self.cache.multipliers)

    def is_staged(self) -> bool:
        return self.model.is_staged

    def is_subhourly(self) -> bool:
        return self.is_staged() and self._hourly.fleet is not self.fleet

    def may_improve(self) -> bool:
        return self.is_staged() and self.improve

    def may_improve_subhourly(self) -> bool:
        return self.improve and self.is_subhourly()

    def has_scarcity(self) -> bool:
        return self.may_improve() and bool(scarce_intervals(self.cheapest.outcome).any())

    def saves_much(self) -> bool:
        return self.incumbent.objective - self.cost > tuning.LARGE_SAVING_GAPS * self.gap_dollars

    def wants_local_search(self) -> bool:
        return self.may_improve() and not self.is_subhourly() and not self.saves_much()

    def wants_dive(self) -> bool:
        return self.may_improve() and not self._hourly.has_committed_on(self.state) and not self.saves_much()

    # Steps that raise the bound

    def bound_at_last_prices(self) -> None:
        self._bound_at(self.cache.multipliers or self._dispatch_prices)

    def bound_at_hourly_prices(self) -> None:
        self._bound_by_relaxation(self._hourly)

    def bound_at_interval_prices(self) -> None:
        self._bound_by_relaxation(self._by_interval)

    def bound_with_integers(self) -> None:
        if self._lagrangian is not None:
            needed = self.cost - self.gap_dollars - self._lagrangian.bound
            self._lagrangian.tighten(self.cheapest.outcome.values, needed)
            self.bound = max(self.bound, self._lagrangian.bound)

    # Steps that look for a cheaper commitment

    def repair_scarcity(self) -> None:
        self._keep(self._repaired(self.cheapest))
        if not self.done:
            self.bound_with_integers()  # which needs less now

    def search_locally(self) -> None:
        everywhere = np.ones(self.fleet.intervals, dtype=bool)
        self._keep(self._locally_improved(self.cheapest, everywhere, tuning.LARGE_SAVING_GAPS))

    def dive_hourly(self) -> None:
        self._commit(self._hourly, thorough=False)

    def solve_hourly_milp(self) -> None:
        self._commit(self._hourly, thorough=True)

    def solve_interval_milp(self) -> None:
        self._commit(self._by_interval, thorough=True)

    def stop(self) -> None:
        self._stopped = True

    def solve_whole_milp(self) -> None:
        request = Request(enough_bound=self.incumbent.objective - self.gap_dollars + NOISE_DOLLARS)
        if self.improve:
            gap = (tuning.WHOLE_MODEL_GAPS - self._margin_gaps) * self.gap_dollars
            request = Request(absolute_gap=gap, goal=self.goal, enough_bound=request.enough_bound)
        known = self.cheapest.outcome
        found = Subproblem(self.fleet, self.solver).search(self.rows, request, known)
        self.bound = max(self.bound, found.bound)
        other = (found.values.round() != known.values.round())[self.fleet.program.integer].any()
        if self.improve and other and found.objective < self.cost - NOISE_DOLLARS:
            self.cheapest = Candidate(fixed_at(found, self.solver), found)

    @cached_property
    def _hourly(self) -> LinearRelaxation:
        return self.cache.relaxation(1, self.cheapest.outcome.commitment)

    @cached_property
    def _by_interval(self) -> LinearRelaxation:
        return self.cache.relaxation(None, self._relaxed[self._hourly].commitment[:, self._hourly.period])

    @cached_property
    def _dispatch_prices(self) -> dict[ConstraintKey, float]:
        return dict(zip(self.incumbent.rows.keys, self.incumbent.duals.tolist(), strict=True))

    def _bound_at(self, multipliers: dict[ConstraintKey, float]) -> None:
        duals = np.array([multipliers.get(key, 0.0) for key in self.rows.keys])
        lagrangian = Lagrangian(self.fleet, self.solver, self.rows, duals)
        if lagrangian.bound > self._linear_bound:
            self._lagrangian, self._linear_bound, self.cache.multipliers = lagrangian, lagrangian.bound, multipliers
        self.bound = max(self.bound, lagrangian.bound)

    def _bound_by_relaxation(self, relaxation: LinearRelaxation) -> None:
        slack = {key for key, dual in self._dispatch_prices.items() if key.kind == "corrective" and not dual}
        self._relaxed[relaxation] = relaxation.solve(self.state, skipped=slack)
        if relaxation.multipliers != self.cache.multipliers:
            self._bound_at(relaxation.multipliers)

    def _repaired(self, known: Candidate) -> Candidate:
        scarce = scarce_intervals(known.outcome)
        return self._locally_improved(known, scarce, tuning.REPAIR_SAVING_GAPS) if scarce.any() else known

    def _locally_improved(self, known: Candidate, intervals: Flags, saving_gaps: float) -> Candidate:
        status = local_search(known, self.rows, intervals, self.gap_dollars, self.goal, saving_gaps * self.gap_dollars)
        return min(known, self._dispatched(status, known), key=lambda found: found.outcome.objective)

    def _commit(self, relaxation: LinearRelaxation, thorough: bool) -> None:
        """An hourly commitment is judged once its quarter-hour peaks are repaired."""
        coarse = relaxation.fleet is not self.fleet
        enough = self.goal - coarse * tuning.HOURLY_ERROR_GAPS * self.gap_dollars if thorough else None
        start = None if coarse else self.cheapest.outcome
        found = self._dispatched(relaxation.commit(self._relaxed[relaxation], self.state, enough, start), self.cheapest)
        self._keep(found)
        if coarse and found.outcome is not self.incumbent and not self.done:
            self._keep(self._repaired(found))

    def _dispatched(self, status: Floats | None, known: Candidate) -> Candidate:
        if status is None or (status.round() == known.outcome.commitment.round()).all():
            return known
        subproblem = dispatch_commitment(self.fleet, self.solver, self.rows, status)
        return Candidate(subproblem, subproblem.relax(self.rows))

    def _keep(self, found: Candidate) -> None:
        if found.outcome.objective < self.cost - NOISE_DOLLARS:
            self.cheapest = found


class GapStep(NamedTuple):
    name: str
    applies: Callable[[GapSearch], bool]
    run: Callable[[GapSearch], None]


# From the quickest to the slowest. The walk ends as soon as the gap is closed.
STEPS = (
    GapStep("Lagrangian bound at the last prices", GapSearch.has_prices, GapSearch.bound_at_last_prices),
    GapStep("Lagrangian bound at hourly prices", GapSearch.is_staged, GapSearch.bound_at_hourly_prices),
    GapStep("Lagrangian bound with integer subproblems", GapSearch.is_staged, GapSearch.bound_with_integers),
    GapStep("Repair of scarce intervals", GapSearch.has_scarcity, GapSearch.repair_scarcity),
    GapStep("Local search", GapSearch.wants_local_search, GapSearch.search_locally),
    GapStep("Hourly dive", GapSearch.wants_dive, GapSearch.dive_hourly),
    GapStep("Power flow before slower heuristics", GapSearch.saves_much, GapSearch.stop),
    GapStep("Lagrangian bound at each interval's prices", GapSearch.is_subhourly, GapSearch.bound_at_interval_prices),
    GapStep("Lagrangian bound with integer subproblems", GapSearch.is_subhourly, GapSearch.bound_with_integers),
    GapStep("Local search", GapSearch.may_improve_subhourly, GapSearch.search_locally),
    GapStep("Hourly MILP", GapSearch.may_improve, GapSearch.solve_hourly_milp),
    GapStep("MILP on the market's intervals", GapSearch.may_improve_subhourly, GapSearch.solve_interval_milp),
    GapStep("MILP of the whole model", lambda _: True, GapSearch.solve_whole_milp),
)
