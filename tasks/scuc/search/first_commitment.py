"""The staged solve's first commitment, and what it has proven so far."""

import logging
from contextlib import suppress
from math import inf

from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.common.solvers.solver import OutOfTimeError
from dayahead.tasks.scuc.model.market import Market
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.search.clusters import Alike
from dayahead.tasks.scuc.search.relaxation import Guide
from dayahead.tasks.scuc.search.rounding import dispatch_commitment, fixed_at
from dayahead.tasks.scuc.system.rows import Label

log = logging.getLogger("dayahead")

SMALL_ROWS = 5_000  # up to this size, stages cost more than they save
SKETCH_HOURS = 4
LOSS_ROUNDS = 3
DOUBT_MINUTES = 60


class Search:
    def __init__(self, market: Market) -> None:
        self.market, self.fleet, self.solver = market, market.fleet, market.solver
        settings = market.day.settings.solver
        self.gap = settings.gap
        self.staged = settings.method == "staged" and len(self.fleet.program.row_lower) > SMALL_ROWS
        self.duals: dict[Label, float] = {}  # the best prices yet for a bound
        self._guides: dict[int | None, Guide] = {}
        self._bounds: dict[object, float] = {}

    @property
    def bound(self) -> float:
        """Proven for the whole model as linearised now."""
        return self._bounds.get(self.market.grid.revision, -inf)

    def prove(self, bound: float) -> None:
        self._bounds[self.market.grid.revision] = max(self.bound, bound)

    def guide(self, hours: int | None, status: Floats) -> Guide:
        """The relaxation on this grid. A new one starts from `status`."""
        if hours not in self._guides:
            self._guides[hours] = Guide(self.market, hours)
            self._guides[hours].start_from(status, DOUBT_MINUTES)
        return self._guides[hours]

    def first(self, commitment: Floats | None) -> Subproblem:
        """The linear program that a first set of integer decisions leaves. `commitment` is an earlier pass's."""
        market = self.market
        if not self.fleet.program.integer.any():
            return Subproblem(self.fleet, self.solver)
        if not self.staged:
            with self.solver.searching():
                whole = Subproblem(self.fleet, self.solver).search(market.rows(), Request(relative_gap=self.gap))
            self.prove(whole.bound)
            return fixed_at(whole, self.solver)
        if commitment is None:
            commitment = self._first_commitment()
        return dispatch_commitment(self.fleet, self.solver, market.rows(), commitment)

    def _first_commitment(self) -> Floats:
        alike = Alike(self.fleet)
        status = self._sketch(alike)
        if alike.shrinks_much:
            # Each group splits into those that are surely online, those that are not, and a few in doubt.
            grouped = Guide(self.market, 1, alike)
            grouped.start_from(status, DOUBT_MINUTES)
            status = alike.shared_out(self._relax(grouped).commitment[:, grouped.period])
            hourly = Guide(self.market, 1, Alike(self.fleet, status))
            hourly.start_from(status, DOUBT_MINUTES)
        else:
            hourly = self.guide(1, status)
        status = hourly.commit(self._relax(hourly))
        # A dive that time cut short leaves statuses that no unit may be able to follow.
        with self.solver.searching(), suppress(OutOfTimeError, InfeasibleError):
            if self.market.network is not None and hourly.falls_short(status):
                status = hourly.commit(self._relax(hourly))
        return status

    def _relax(self, hourly: Guide) -> Outcome:
        relaxed = hourly.relax(screen=True)
        log.info("Hourly relaxation: %.0f, with %d network rows", relaxed.objective, len(self.market.grid.tangents))
        self.duals = hourly.duals
        return relaxed

    def _sketch(self, alike: Alike) -> Floats:
        """A few long periods settle most statuses, and find most of the network's rows."""
        sketch = Guide(self.market, SKETCH_HOURS, alike)
        relaxed = [sketch.relax(screen=True)]
        for _ in range(LOSS_ROUNDS if self.market.day.settings.network.model == "ac" else 0):
            sketch.linearise_losses(relaxed)
            relaxed.append(sketch.relax(screen=True))
        return relaxed[-1].commitment[:, sketch.period]
