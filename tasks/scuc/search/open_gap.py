"""The gap of one schedule on its own linearisation: what is proven of it, and the commitment that might beat it."""

from math import inf

from dayahead.config import tuning
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.network_loop import Schedule
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.relaxation import heuristic_gap_dollars

ROUNDING_DOLLARS = 1e-4  # so that a gap of zero can be proven


class OpenGap:
    """Work on it ends at the first commitment that is worth a SCUC iteration.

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
        self.gap_dollars = model.day.settings.solver.gap * model.gap_divisor_dollars(self.incumbent) + ROUNDING_DOLLARS
        self.target = self.incumbent.objective - self.gap_dollars  # the bound that would prove it
        self.margin_gaps = tuning.RELINEARISATION_MARGIN_GAPS * model.ac
        self.heuristic_gap_dollars = heuristic_gap_dollars(model, self.incumbent)

    @property
    def bound(self) -> float:
        return self.root.bound

    @property
    def proven(self) -> bool:
        return self.bound >= self.target

    @property
    def done(self) -> bool:
        return self.proven or self.candidate is not None

    def take(self, state: NetworkState) -> None:
        """`state` may have more rows of the same linearisation."""
        if state is not self.state:
            self.state, self.rows = state, self.model.tight_rows(state)

    def offer(self, subproblem: Subproblem, outcome: Outcome) -> bool:
        """A small saving is worth a SCUC iteration only if it closes the gap."""
        saving = self.incumbent.objective - outcome.objective
        closes = outcome.objective <= self.bound + (1 - self.margin_gaps) * self.gap_dollars
        worthwhile = closes or saving >= tuning.LEAST_SAVING_GAPS * self.heuristic_gap_dollars
        if worthwhile and self.cache.is_new(outcome.commitment):
            self.candidate = subproblem
        return self.candidate is not None
