"""The gap of a dispatch: cheap steps first, and dearer ones only while it is above the target."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from math import inf

import numpy as np

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.search.first_commitment import Search
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.local_search import Candidate, changed_locally, scarce_intervals
from dayahead.tasks.scuc.search.relaxation import Guide
from dayahead.tasks.scuc.search.rounding import dispatch_commitment, fixed_at
from dayahead.tasks.scuc.system.rows import Label

log = logging.getLogger("dayahead")

# As shares of the target gap:
GREAT_SAVING, SMALL_SAVING = 0.5, 0.1
COARSENESS = 0.2  # what a commitment costs beyond its hourly estimate
MARGIN = 0.15  # which a new commitment leaves for what the next AC linearisation changes
NOISE = 1e-4  # $


class Review:
    """Proves a dispatch good enough on the present linearisation, or leaves something cheaper in `better`."""

    def __init__(self, search: Search, subproblem: Subproblem, incumbent: Outcome) -> None:
        self.search, self.fleet, self.solver = search, search.fleet, search.solver
        self.rows, self.incumbent = search.market.tight_rows(), incumbent
        self._best = Candidate(subproblem, incumbent)
        self.better: Subproblem | None = None
        self.allowed = search.gap * incumbent.supply_cost + NOISE
        self._margin = MARGIN if search.market.day.settings.network.model == "ac" else 0.0
        self._lagrangian: Lagrangian | None = None
        self._linear_bound = -inf  # of those prices, before whole numbers added to it
        self._relaxed: dict[Guide, Outcome] = {}

    @property
    def best(self) -> Outcome:
        return self._best.outcome

    @property
    def proven(self) -> bool:
        return self.search.bound >= self._needed()

    def run(self, improve: bool) -> None:
        for name, step in () if self._done() else self._steps(improve):
            step()
            log.info("%s: cost %.0f, bound %.0f", name, self.best.objective, self.search.bound)
            if self._done():
                break

    def _done(self) -> bool:
        return self.proven or self.best.objective <= self._goal()

    def _steps(self, improve: bool) -> Iterator[tuple[str, Callable[[], None]]]:
        search = self.search
        linear = not self.fleet.program.integer.any()
        if linear or search.duals:
            yield "Bound by the last prices", self.bound_by_last_prices
        if search.staged and not linear:
            hourly = search.guide(1, self.best.commitment)
            yield "Bound by hourly prices", partial(self._bound_by_guide, hourly)
            yield "Bound with whole numbers", self._bound_with_whole_numbers
            if improve:
                if scarce_intervals(self.best).any():
                    yield "Changes where supply is scarce", self._mend_scarcity
                    yield "Bound with whole numbers", self._bound_with_whole_numbers
                if hourly.fleet is self.fleet and not self._saves_much():
                    yield "Local changes", self._change_locally
                if hourly.knows_more() and not self._saves_much():
                    yield "Hourly commitment", partial(self._commit, hourly, thorough=False)
                if self._saves_much():
                    return  # the network had better see it before anything dearer is tried
            fine = hourly
            if hourly.fleet is not self.fleet:
                fine = search.guide(None, self._relaxed[hourly].commitment[:, hourly.period])
                yield "Bound by each interval's prices", partial(self._bound_by_guide, fine)
                yield "Bound with whole numbers", self._bound_with_whole_numbers
                if improve:
                    yield "Local changes", self._change_locally
            if improve:
                yield "Hourly search", partial(self._commit, hourly, thorough=True)
            if improve and fine is not hourly:
                yield "Search by interval", partial(self._commit, fine, thorough=True)
        yield "Whole model", partial(self._solve_whole_model, improve)

    def _saves_much(self) -> bool:
        return self.incumbent.objective - self.best.objective > GREAT_SAVING * self.allowed

    def _needed(self) -> float:
        """The bound that would prove the incumbent."""
        return self.incumbent.objective - self.allowed

    def _goal(self) -> float:
        """The cost that would do for another commitment."""
        return self.search.bound + (1 - self._margin) * self.allowed

    def bound_by_last_prices(self) -> None:
        self._bound_by(self.search.duals or self._dispatch_prices())

    def _dispatch_prices(self) -> dict[Label, float]:
        return dict(zip(self.incumbent.rows.labels, self.incumbent.duals.tolist(), strict=True))

    def _bound_by(self, duals: dict[Label, float]) -> None:
        prices = np.array([duals.get(label, 0.0) for label in self.rows.labels])
        lagrangian = Lagrangian(self.fleet, self.solver, self.rows, prices)
        if lagrangian.bound > self._linear_bound:
            self._lagrangian, self._linear_bound, self.search.duals = lagrangian, lagrangian.bound, duals
        self.search.prove(lagrangian.bound)

    def _bound_by_guide(self, guide: Guide) -> None:
        idle = {label for label, dual in self._dispatch_prices().items() if label.kind == "corrective" and not dual}
        self._relaxed[guide] = guide.relax(screen=False, skipped=idle)
        if guide.duals != self.search.duals:
            self._bound_by(guide.duals)

    def _bound_with_whole_numbers(self) -> None:
        if self._lagrangian is not None:
            self._lagrangian.tighten(self.best.values, self.best.objective - self.allowed - self._lagrangian.bound)
            self.search.prove(self._lagrangian.bound)

    def _mend_scarcity(self) -> None:
        self._keep(self._mended(self._best))

    def _mended(self, known: Candidate) -> Candidate:
        scarce = scarce_intervals(known.outcome)
        return self._changed(known, scarce, SMALL_SAVING) if scarce.any() else known

    def _change_locally(self) -> None:
        self._keep(self._changed(self._best, np.ones(self.fleet.intervals, dtype=bool), GREAT_SAVING))

    def _changed(self, known: Candidate, intervals: Flags, saving: float) -> Candidate:
        status = changed_locally(known, self.rows, intervals, self.allowed, self._goal(), saving * self.allowed)
        changed = self._dispatched(status, known)
        return changed if changed.outcome.objective < known.outcome.objective else known

    def _commit(self, guide: Guide, thorough: bool) -> None:
        """An hourly commitment is judged once its short peaks are mended."""
        on_own_grid = guide.fleet is self.fleet
        enough = self._goal() - (0.0 if on_own_grid else COARSENESS * self.allowed) if thorough else None
        status = guide.commit(self._relaxed[guide], enough, self.best if on_own_grid else None)
        found = self._dispatched(status, self._best)
        self._keep(found)
        if found.outcome is not self.incumbent and not on_own_grid and not self._done():
            self._keep(self._mended(found))

    def _dispatched(self, status: Floats | None, known: Candidate) -> Candidate:
        if status is None or (status.round() == known.outcome.commitment.round()).all():
            return known
        subproblem = dispatch_commitment(self.fleet, self.solver, self.rows, status)
        return Candidate(subproblem, subproblem.relax(self.rows))

    def _keep(self, found: Candidate) -> None:
        if found.outcome.objective < self.best.objective - NOISE:
            self._best, self.better = found, found.subproblem

    def _solve_whole_model(self, improve: bool) -> None:
        request = Request(enough_bound=self._needed() + NOISE)
        if improve:
            gap = (0.98 - self._margin) * self.allowed
            request = Request(absolute_gap=gap, goal=self._goal(), enough_bound=request.enough_bound)
        found = Subproblem(self.fleet, self.solver).search(self.rows, request, self.best)
        self.search.prove(found.bound)
        other = (found.values.round() != self.best.values.round())[self.fleet.program.integer].any()
        if improve and other:
            self._keep(Candidate(fixed_at(found, self.solver), found))
