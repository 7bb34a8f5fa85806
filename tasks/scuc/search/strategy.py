"""The staged solve: cheap steps first, and dearer ones only while the proven gap is above the target."""

import logging
from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.market import Market
from dayahead.tasks.scuc.search.guide import Guide
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.neighbourhood import holding, switches, widened
from dayahead.tasks.scuc.search.rounding import dispatch_commitment, fixed_at, fractional
from dayahead.tasks.scuc.solvers.program import Request
from dayahead.tasks.scuc.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.system.rows import Label, Rows

log = logging.getLogger("dayahead")

SMALL_ROWS = 5_000  # up to this size, stages cost more than they save
NOISE = 1e-4  # $
FIRST_GAP_SHARE = 0.25  # of the target, for each search that is only a step on the way
SKETCH_HOURS = 4
NODES = 200
NEAR_MINUTES = 30
WIDENINGS = 3


class Search:
    def __init__(self, market: Market) -> None:
        self.market, self.fleet, self.solver = market, market.fleet, market.solver
        settings = market.day.settings.solver
        self.gap = settings.gap
        self.staged = settings.method == "staged" and len(self.fleet.program.row_lower) > SMALL_ROWS
        self._tolerance = 0.05 * max(self.gap, 1e-3)  # of the supply cost, for each approximation
        self.guide: Guide | None = None
        self.better: Subproblem | None = None  # than the incumbent under review
        self._best: Outcome | None = None
        self._bound, self._revision = -inf, market.grid.revision
        self.duals: dict[Label, float] = {}
        self._lagrangian: Lagrangian | None = None
        self._free = np.zeros(self.fleet.commitment.shape, dtype=bool)

    @property
    def bound(self) -> float:
        """Proven for the whole model as linearised now."""
        return self._bound if self._revision == self.market.grid.revision else -inf

    def first(self, commitment: Floats | None) -> Subproblem:
        """A first set of integer decisions, from a commitment if one is known."""
        market = self.market
        if not self.fleet.program.integer.any():
            return Subproblem(self.fleet, self.solver)
        if not self.staged:
            whole = Subproblem(self.fleet, self.solver).search(market.rows(), Request(relative_gap=self.gap))
            self._prove(whole.bound)
            return fixed_at(whole, self.solver)
        if commitment is None:
            sketch = Guide(market, SKETCH_HOURS)
            status = sketch.relax(self._tolerance, screen=True, skipped=set()).commitment[:, sketch.period]
            self.guide = guide = Guide(market, 1)
            guide.start_from(status, 60)
            relaxed = guide.relax(self._tolerance, screen=True, skipped=set())
            log.info("Hourly relaxation: %.0f, with %d network rows", relaxed.objective, len(market.grid.tangents))
            self.duals = guide.duals
            commitment = guide.commit(relaxed, self._tolerance)
        return dispatch_commitment(self.fleet, self.solver, market.rows(), commitment)

    def review(self, incumbent: Outcome, improve: bool) -> None:
        """Prove the incumbent good enough, or leave something cheaper in `better`."""
        self._best, self.better, rows = incumbent, None, self.market.rows()
        if self._missing() <= 0:
            return
        for step in self._steps(rows, improve):
            step(rows)
            log.info("%s: cost %.0f, bound %.0f", step.__name__.strip("_"), self._best.objective, self.bound)
            if self._missing() <= 0:
                return

    def bound_quickly(self, incumbent: Outcome) -> None:
        """From the last prices, when there is no time for more."""
        self._best = incumbent
        if self.bound == -inf:
            self._bound_by_last_prices(self.market.rows())

    def _steps(self, rows: Rows, improve: bool) -> Iterator[Callable[[Rows], None]]:
        if not self.fleet.program.integer.any():
            yield self._bound_by_dispatch_prices
            yield self._solve_whole
            return
        if self.staged:
            if self.duals:
                yield self._bound_by_last_prices
            yield self._bound_by_hourly_prices
            yield self._bound_with_whole_numbers
            for _ in range(WIDENINGS if improve else 0):
                yield self._search_nearby
                yield self._bound_with_whole_numbers
        if improve or not self.staged:
            yield self._solve_whole

    @property
    def best(self) -> Outcome:
        assert self._best is not None
        return self._best

    def _allowed(self) -> float:
        return self.gap * self.best.supply_cost + NOISE

    def _missing(self) -> float:
        """By how many dollars the proven gap is above the target."""
        return self.best.objective - self.bound - self._allowed()

    def _prove(self, bound: float) -> None:
        self._bound, self._revision = max(self.bound, bound), self.market.grid.revision

    def _bound_by(self, rows: Rows, duals: Floats) -> None:
        self._lagrangian = Lagrangian(self.fleet, self.solver, rows, duals)
        if self._lagrangian.bound >= self.bound:
            self.duals = dict(zip(rows.labels, self._lagrangian.duals.tolist(), strict=True))
        self._prove(self._lagrangian.bound)

    def _bound_by_dispatch_prices(self, rows: Rows) -> None:
        self._bound_by(rows, self.best.duals[: len(rows.labels)])

    def _bound_by_last_prices(self, rows: Rows) -> None:
        if self.duals:
            self._bound_by(rows, np.array([self.duals.get(label, 0.0) for label in rows.labels]))
        else:
            self._bound_by_dispatch_prices(rows)

    def _bound_by_hourly_prices(self, rows: Rows) -> None:
        if self.guide is None:
            self.guide = Guide(self.market, 1)
            self.guide.start_from(self.best.commitment, 120)
        idle = {label for label, dual in zip(self.best.rows.labels, self.best.duals, strict=True) if not dual}
        relaxed = self.guide.relax(self._tolerance, False, {label for label in idle if label.kind == "corrective"})
        self._free |= fractional(relaxed.commitment)[:, self.guide.period]
        self._bound_by(rows, np.array([self.guide.duals.get(label, 0.0) for label in rows.labels]))

    def _bound_with_whole_numbers(self, rows: Rows) -> None:
        if self._lagrangian is not None:
            self._lagrangian.tighten(self.best.values, self._missing() + self.bound - self._lagrangian.bound)
            self._prove(self._lagrangian.bound)

    def _search_nearby(self, rows: Rows) -> None:
        """Free the statuses near each switch and wherever a unit would rather differ; better prices come of it too."""
        fleet, status = self.fleet, self.best.commitment.round()
        marks: Flags = switches(status)
        if self._lagrangian is not None:
            regret = self._lagrangian.regret(self.best.values)[fleet.member[fleet.commitment[:, 0]]]
            differs = np.abs(self._lagrangian.values[fleet.commitment] - status) > 0.01
            marks |= differs & (regret > self._allowed() / (4 * len(regret)))[:, None]
        self._free |= widened(marks, fleet.time, NEAR_MINUTES)
        nearby = holding(fleet, self.solver, status, self._free)
        relaxed = nearby.relax(rows)
        self._bound_by(rows, relaxed.duals)
        log.info("nearby %d free, relaxed %.0f, lagr %.0f", self._free.sum(), relaxed.objective, self._lagrangian.bound)
        if self._missing() > 0:
            request = Request(absolute_gap=FIRST_GAP_SHARE * self._allowed(), node_limit=NODES)
            found = nearby.search(rows, request, self.best, modes=False)
            self._consider(dispatch_commitment(fleet, self.solver, rows, found.commitment), rows)

    def _solve_whole(self, rows: Rows) -> None:
        found = Subproblem(self.fleet, self.solver).search(
            rows, Request(absolute_gap=0.98 * self._allowed()), self.best
        )
        self._prove(found.bound)
        if self._missing() > 0 and (found.values.round() != self.best.values.round())[self.fleet.program.integer].any():
            self.better, self._best = (
                (fixed_at(found, self.solver), found)
                if found.objective < self.best.objective - NOISE
                else (self.better, self.best)
            )

    def _consider(self, candidate: Subproblem, rows: Rows) -> None:
        outcome = candidate.relax(rows)
        if outcome.objective < self.best.objective - NOISE:
            self.better, self._best = candidate, outcome
