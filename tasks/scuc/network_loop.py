"""The SCUC iteration for one commitment: dispatch, run the power flow, linearise, until nothing is violated."""

import logging
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.solver import OutOfTimeError
from dayahead.tasks.network.rows import Limit
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.model.market import Market
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.network_state import Linearisation
from dayahead.tasks.scuc.system.rows import Label
from dayahead.tasks.scuc.trust_region import REAL_PRICE, MoveLimits, loss_factor_change

log = logging.getLogger("dayahead")
Answer = TypeVar("Answer")
Pricing = Callable[[Market, Subproblem, Outcome], Outcome]

EXACT_MW = 1e-5  # a DC flow may be this far over its limit
RENEW_SHARE = 0.5  # an interval is linearised again once a residual passes this share of its tolerance
SETTLING_ITERATIONS = 12  # after convergence, to bring the prices on move limits down
OVERDUE_ITERATIONS = 16  # then an interval that passes the test is left alone, until all have passed
REPRICINGS = 8


class StepRunner(Protocol):
    def __call__(self, label: str, work: Callable[[], Answer], /) -> Answer: ...


def run_directly(label: str, work: Callable[[], Answer], /) -> Answer:
    return work()


class Residuals(NamedTuple):
    """By interval."""

    slack_share: Floats
    overload_share: Floats
    loss_factor_change: Floats
    move_limit_price: Floats

    def worst(self) -> dict[str, float]:
        return {name: float(values.max()) for name, values in self._asdict().items()}


@dataclass(frozen=True, eq=False)
class Dispatched:
    """A commitment's dispatch on the last linearisation, and how well it agrees with its own power flow."""

    subproblem: Subproblem
    outcome: Outcome
    grid: Linearisation  # as it stood for this solve
    moves: MoveLimits  # likewise
    flows: Flows | None
    residuals: Residuals
    converged: bool
    violated: list[Limit]

    @property
    def move_limit_price(self) -> float:
        return float(self.residuals.move_limit_price.max())


class Iterations:
    def __init__(self, market: Market, step: StepRunner) -> None:
        self.market, self.step = market, step
        self.rules = market.day.settings.network
        self.ac = self.rules.model == "ac"
        self.history: list[dict[str, Any]] = []
        self.flows: Flows | None = None
        self.moves = MoveLimits(market.nodes)
        self.standing: Dispatched | None = None  # what to publish, should time run out

    def converge(self, subproblem: Subproblem) -> Dispatched:
        """Ends with the dispatch that passed the test with the least price on move limits, and with its grid."""
        self.moves.forget_steps()
        if subproblem.stand_in is None or self.market.network is None:
            return self._converge(subproblem, SETTLING_ITERATIONS)
        self._converge(subproblem.stand_in, SETTLING_ITERATIONS)
        return self._converge(subproblem, 0)

    def _converge(self, subproblem: Subproblem, most_settling: int) -> Dispatched:
        settling, passed = 0, None
        for count in range(1, self.rules.max_iterations + 1):
            label = f"iteration {len(self.history) + 1}"
            found = self.step(label, partial(self._dispatch, subproblem))
            if found.converged and (passed is None or found.move_limit_price <= passed.move_limit_price):
                passed = found
            if subproblem.fleet is self.market.fleet:
                self.standing = passed or found
            settling += passed is not None
            settled = found.converged and found.move_limit_price <= REAL_PRICE
            stale_shares = count == 1 and not self.ac and self._renew_pick_up(found)
            if ((settled or settling > most_settling) and not stale_shares) or count == self.rules.max_iterations:
                break
            self._relinearise(found, passed is not None, overdue=count > OVERDUE_ITERATIONS and passed is None)
        found = passed or found
        self._return_to(found)
        return found

    def publishable(self, dispatched: Dispatched, price: Pricing) -> tuple[Dispatched, Dispatched]:
        """A scheduling run and its pricing run, whose dispatch is published and so must pass the test too.

        Through a small shift factor, the pricing run's margin on a relaxation can move a unit by whole MW.
        """
        self._return_to(dispatched)
        with self.market.solver.overtime():
            published = self._priced(dispatched.subproblem, dispatched.outcome, price)
        with suppress(OutOfTimeError):
            for _ in range(REPRICINGS if dispatched.converged else 0):
                if published.converged:
                    break
                self._relinearise(published, settling=True, overdue=True)
                subproblem = dispatched.subproblem
                outcome = self.step(f"iteration {len(self.history) + 1}", partial(self._schedule, subproblem))
                published = self._record(self._priced(subproblem, outcome, price))
                dispatched = replace(published, outcome=outcome)
        self.market.grid = published.grid
        return dispatched, published

    def _priced(self, subproblem: Subproblem, scheduled: Outcome, price: Pricing) -> Dispatched:
        return self.check(subproblem, self.step("pricing run", partial(price, self.market, subproblem, scheduled)))

    def _return_to(self, found: Dispatched) -> None:
        """Its power flow too: another start can leave other buses at their reactive limits."""
        self.market.grid = found.grid.copy()
        self.moves.continue_from(found.moves)
        if found.flows is not None and found.flows.base.tried_ac:
            self.flows = found.flows

    def check(self, subproblem: Subproblem, outcome: Outcome) -> Dispatched:
        """The convergence test: slack, overloads and loss factors against their tolerances."""
        market, nothing = self.market, np.zeros(self.market.fleet.intervals)
        found = partial(Dispatched, subproblem, outcome, market.grid.copy(), self.moves.copy())
        if market.network is None:
            return found(None, Residuals(nothing, nothing, nothing, nothing), True, [])
        dispatch, relaxed = market.dispatch(outcome), outcome.used()
        # Newton's method may not solve a schedule that ignores the grid, so DC overloads are cleared first.
        untried = self.ac and not market.grid.is_ac.any() and self.flows is None
        if untried:
            flows = market.network.analyse(dispatch, ac=False)
            overload, violated = self._overloads(flows, relaxed)
            if violated:
                return found(flows, Residuals(nothing, overload, nothing, nothing), False, violated)
        self.flows = flows = market.network.analyse(dispatch, self.ac, self.flows)
        overload, violated = self._overloads(flows, relaxed)
        slack, change = self._mismatch(flows, outcome, relaxed) if self.ac else (nothing, nothing)
        move_price = MoveLimits.prices(market.day, outcome).max(axis=0)
        residuals = Residuals(slack, overload, change, move_price)
        converged = not violated and bool((self._strain(residuals, flows) <= 1).all())
        return found(flows, residuals, converged, violated)

    def _schedule(self, subproblem: Subproblem) -> Outcome:
        return self.moves.uncharged(subproblem.relax(self.moves.added_to(self.market.rows())))

    def _dispatch(self, subproblem: Subproblem) -> Dispatched:
        outcome = self._schedule(subproblem)
        # The copy keeps this solve's basis. From a later one, pricing might end at other injections of the same cost.
        return self._record(self.check(copy(subproblem), outcome))

    def _record(self, found: Dispatched) -> Dispatched:
        outcome = found.outcome
        worst, rows = found.residuals.worst(), len(self.market.grid.tangents)
        self.history.append(
            {"iteration": len(self.history) + 1, "objective": outcome.objective, "network_rows": rows, **worst}
        )
        log.info(
            "Cost %.0f with %d network rows; slack %.3f%%, overload %.2f%%, loss factors %.4f, move limits %.2f $/MWh",
            outcome.objective, rows, 100 * worst["slack_share"], 100 * worst["overload_share"],
            worst["loss_factor_change"], worst["move_limit_price"],
        )  # fmt: skip
        return found

    def _overloads(self, flows: Flows, relaxed: dict[Label, float]) -> tuple[Floats, list[Limit]]:
        """The worst overload in each interval, reported relaxations aside, and the limits that need a new row."""
        tangents, worst = self.market.grid.tangents, np.zeros(self.market.fleet.intervals)
        tolerance = np.where(flows.is_ac, self.rules.overload_tolerance, 0.0)

        def unwatched(over: dict[Limit, tuple[float, float]]) -> list[Limit]:
            new = []
            for limit, (flow_mw, limit_mw) in over.items():
                excess_mw = flow_mw - limit_mw - relaxed.get(Label(*limit), 0.0)
                if excess_mw > EXACT_MW:
                    share = excess_mw / max(abs(limit_mw), 1.0)
                    worst[limit.interval] = max(worst[limit.interval], share)
                    if Label(*limit) not in tangents and share > tolerance[limit.interval]:
                        new.append(limit)
            return new

        # The worst contingency of each branch first: the full list is long until those have their rows.
        return worst, unwatched(flows.overloads(worst_only=True)) or unwatched(flows.overloads())

    def _mismatch(self, flows: Flows, outcome: Outcome, relaxed: dict[Label, float]) -> tuple[Floats, Floats]:
        """The slack over demand, and the largest change in a loss factor where resources are."""
        day, grid = self.market.day, self.market.grid
        supplied_mw = outcome.select("energy")[: len(day.resources)].sum(axis=0)
        slack_mw = np.where(day.horizon.advisory, supplied_mw - day.demand_mw, flows.slack_mw)
        for label, mw in relaxed.items():
            if label.kind == "balance":
                slack_mw[label.interval] += mw if label.name == "short" else -mw
        slack = np.where(flows.is_ac, np.abs(slack_mw) / np.maximum(day.demand_mw, 1.0), 0.0)
        nodes = np.unique(day.resource_nodes)
        return slack, loss_factor_change(grid.delivery_factors[nodes], flows.delivery_factors[nodes]).max(axis=0)

    def _strain(self, residuals: Residuals, flows: Flows) -> Floats:
        """By interval, the largest residual as a multiple of its tolerance."""
        rules = self.rules
        overload = np.where(
            flows.is_ac, residuals.overload_share / rules.overload_tolerance, 2.0 * (residuals.overload_share > 0)
        )
        slack, change = (
            residuals.slack_share / rules.slack_tolerance,
            residuals.loss_factor_change / rules.loss_factor_tolerance,
        )
        grid = self.market.grid
        other_model = np.where(flows.is_ac, ~grid.is_ac, ~grid.fell_back) & self.ac
        return np.asarray(np.max([slack, overload, change, 2.0 * other_model], axis=0))

    def _renew_pick_up(self, found: Dispatched) -> bool:
        """Whether this commitment changes who picks up a lost resource's output."""
        grid, before = self.market.grid, self.market.grid.revision
        if found.flows is not None and any(row.resource_factors is not None for row in grid.tangents.values()):
            everywhere = np.ones(self.market.fleet.intervals, dtype=bool)
            grid.relinearise(
                found.flows, self.market.nodes.injection_mw(found.outcome.quantities), everywhere, ac=False
            )
        return grid.revision != before

    def _relinearise(self, found: Dispatched, settling: bool, overdue: bool) -> None:
        market, moves, flows = self.market, self.moves, found.flows
        if flows is None:
            return
        if flows is self.flows and self.ac:
            injection_mw = market.nodes.injection_mw(found.outcome.quantities)
            strain, held_back = self._strain(found.residuals, flows), found.residuals.move_limit_price > REAL_PRICE
            moving = (strain > (1 if settling or overdue else RENEW_SHARE)) | (held_back & (not overdue)) | moves.fresh
            factors = market.grid.delivery_factors.copy(), flows.delivery_factors
            market.grid.relinearise(flows, injection_mw, moving, ac=True)
            moves.follow(injection_mw, found.outcome, moving, factors, overdue)
        market.watch(flows, found.violated)
