"""The market's linear relaxation, mostly on longer periods. It guides the search, and gives the bound its prices."""

import logging
from collections import Counter
from dataclasses import replace
from math import inf

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.linearisation import add_loss_cuts, enforce, enforce_more, imbalance_mw
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.search.clusters import UnitClusters
from dayahead.tasks.scuc.search.dive import Solve
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.neighbourhood import holding, preferred_changes, switches, widened
from dayahead.tasks.scuc.search.rounding import fractional, infeasible_statuses
from dayahead.tasks.scuc.search.sparse_rows import with_few_factors
from dayahead.tasks.scuc.system.rows import by_period
from dayahead.tasks.scuc.units.periods import Periods, tightest_intervals

log = logging.getLogger("dayahead")

Multipliers = dict[ConstraintKey, float]  # duals of the market's own rows; those left out are zero


def heuristic_gap_dollars(model: MarketModel, outcome: Outcome) -> float:
    share = max(model.day.settings.solver.gap, tuning.LEAST_HEURISTIC_GAP_SHARE)
    return share * model.gap_divisor_dollars(outcome)


class LinearRelaxation:
    """Statuses that are beyond doubt are fixed, and freed again if their units' opportunity cost is high."""

    def __init__(
        self, model: MarketModel, hours: int | None, clusters: UnitClusters | None = None, status: Floats | None = None
    ) -> None:
        """Without `hours`, the periods are the market's intervals. `status` is by interval, from a coarser solve."""
        self.model, own = model, model.fleet
        periods = Periods(own.time, hours or 1, tightest_intervals(own.units, model.day.demand_mw, own.time))
        units, links, time = own.units if clusters is None else clusters.typical_units(), own.link_limits_mw, own.time
        self.period = periods.of_interval if hours else np.arange(own.intervals)
        self.firsts = np.flatnonzero(np.diff(self.period, prepend=-1))  # each period's first interval
        if hours and len(periods.firsts) < own.intervals:
            coarse = {unit: periods.unit(unit) for unit in dict.fromkeys(units)}
            units, time = [coarse[unit] for unit in units], periods.timeline
            links = [(periods.means(low), periods.means(high)) for low, high in links]
        self.fleet = own if units is own.units else Fleet(units, links, own.sites, time, model.solver, model.blocks)
        if clusters is not None:
            self.fleet = clusters.tied(self.fleet)
        self.status = np.zeros(self.fleet.commitment.shape)
        self.free = np.ones(self.status.shape, dtype=bool)
        if status is not None:
            self.status = status[:, self.firsts].round()
            lower, upper = (end[self.fleet.commitment] for end in (self.fleet.program.lower, self.fleet.program.upper))
            self.free = self.in_doubt(status) | (self.status < lower) | (self.status > upper)
        self.subproblem = self._with_fixed_statuses()
        self.solves = 0
        self.skipped: set[ConstraintKey] = set()
        self._flows: Flows | None = None

    def use(self, state: NetworkState) -> None:
        """Take the network's rows for the solves that follow, but for those that are `skipped`."""
        own = self.model.tight_rows(state, self.skipped)
        rows, mean = by_period(own, self.period.tolist())
        self.rows, combine = with_few_factors(rows, self.fleet)
        self._keys, self._from_own = own.keys, combine @ mean

    @property
    def is_dense(self) -> bool:
        return self.rows.on_fleet.nnz >= tuning.DENSE_NETWORK_ENTRIES

    def multipliers(self, outcome: Outcome) -> Multipliers:
        duals = self._from_own.T @ outcome.duals
        return {self._keys[row]: float(duals[row]) for row in np.flatnonzero(duals).tolist()}

    def solve(self) -> Outcome:
        self.solves += 1
        try:
            return self.subproblem.relax(self.rows)
        except InfeasibleError:
            if not self.release(~self.free):
                raise
            return self.subproblem.relax(self.rows)

    def solve_holding(self, held: Floats, cutoff: float = inf) -> Outcome | None:
        """With the statuses held that are not NaN. None if that is infeasible, or costs `cutoff` or more."""
        self.solves += 1
        return self.subproblem.relax_holding(self.rows, held, cutoff)

    def solve_near(self, status: Floats, free: Flags) -> Solve:
        """`solve_holding`, with the statuses that are not `free` held at `status` too.

        A program without them is much smaller. But a dense one takes longer to solve afresh than that saves.
        """
        nearby = self.subproblem if self.is_dense else holding(self.fleet, self.model.solver, status, free)

        def solve(held: Floats, cutoff: float) -> Outcome | None:
            self.solves += 1
            return nearby.relax_holding(self.rows, np.where(free, held, status.round()), cutoff)

        return solve

    def solve_with_network(self, state: NetworkState) -> tuple[Outcome, NetworkState]:
        """Enforce the limits that each solve overloads, and free the statuses that cost much."""
        self.use(state)
        for count in range(tuning.MAX_RELAXATION_ROUNDS):
            outcome, before = self.solve(), state
            log.debug("Relaxation on %d periods: %.0f", self.fleet.intervals, outcome.objective)
            if self.model.network is not None:
                flows = self.power_flow(self.model.dispatch(outcome, self.period), ac=bool(state.is_ac.any()))
                state = enforce(
                    state, flows, self.worst_limits(state, flows, tuning.FIRST_ROWS_PER_INTERVAL * 2**count)
                )
            if state is not before:
                self.use(state)
            elif not self.release_costly(outcome, tuning.FIRST_OPPORTUNITY_COST_GAPS):
                break
        return outcome, self._without_slack_rows(state, outcome)

    def with_power_flow(self, state: NetworkState, outcome: Outcome) -> NetworkState:
        """Add rows for the limits that an answer overloads, and loss cuts if the losses that it misses are worth much.

        If there are none, `state` itself is returned.
        """
        model, day = self.model, self.model.day
        if model.network is None:
            return state
        flows = self.power_flow(model.dispatch(outcome, self.period), ac=bool(state.is_ac.any()))
        overloaded = self.worst_limits(state, flows, 2 * tuning.FIRST_ROWS_PER_INTERVAL)
        following = enforce(state, flows, overloaded) if state.flows is None else enforce_more(state, overloaded)

        # The balance rows come first. An hour's dispatch stands for its intervals only in their mean.
        missed_mw = -imbalance_mw(day, flows, flows.base.node_injection_mw) * (flows.is_ac & state.is_ac)
        missed_mw = np.bincount(self.period, missed_mw) / np.bincount(self.period)
        dollars = missed_mw.clip(min=0) * outcome.duals[: self.fleet.intervals].clip(min=0)
        tolerance = tuning.MISSED_LOSSES_GAPS * heuristic_gap_dollars(model, outcome)
        log.debug("Missed losses of %.0f $, and %d overloads", dollars.sum(), len(overloaded))
        if dollars.sum() > tolerance:
            worth_a_cut = (dollars > tolerance / (2 * len(dollars)))[self.period]
            following = add_loss_cuts(day, following, flows, worth_a_cut & flows.is_ac)
        if following is not state:
            self.use(following)
        return following

    def power_flow(self, dispatch: Dispatch, ac: bool) -> Flows:
        assert self.model.network is not None
        self._flows = self.model.network.analyse(dispatch, ac, self._flows)
        return self._flows

    def worst_limits(self, state: NetworkState, flows: Flows, rows_per_interval: int) -> list[ConstraintKey]:
        """Corrective limits wait for the dispatch: they bring many columns, and seldom change a commitment."""
        most = rows_per_interval * (1 + len(self.model.day["branches"]) // tuning.BRANCHES_PER_ROW)
        counts: Counter[int] = Counter()
        worst: list[ConstraintKey] = []
        for key in flows.screen(1.0):
            if key.kind != "corrective" and key not in state.limits and counts[key.interval] < most:
                counts[key.interval] += 1
                worst.append(key)
        return worst

    def in_doubt(self, status: Floats) -> Flags:
        """By period: near where `status`, which is by interval, is fractional, switches, or is not as fixed here."""
        doubt = fractional(status) | switches(status) | (status.round() != self.status[:, self.period])
        return widened(
            np.logical_or.reduceat(doubt, self.firsts, axis=1), self.fleet.time, tuning.REFINE_WINDOW_MINUTES
        )

    def release(self, statuses: Flags) -> bool:
        """Free these statuses, and say whether any was fixed."""
        if not (statuses & ~self.free).any():
            return False
        self.free |= statuses
        before, self.subproblem = self.subproblem, self._with_fixed_statuses()
        # From the last basis it takes about a step for each new row. Many take longer than a fresh, sparse solve.
        new_rows = len(self.subproblem.reduction.rows) - len(before.reduction.rows)
        if new_rows < tuning.LEAST_SIMPLEX_STEPS or self.is_dense:
            self.subproblem.warmed_by(before, primal_steps=new_rows + tuning.SPARE_PRIMAL_STEPS)
        return True

    def release_costly(self, outcome: Outcome, tolerance_gaps: float) -> bool:
        """If the fixed statuses cost their units more than this at the outcome's prices, free the worst of them."""
        fleet, tolerance = self.fleet, tolerance_gaps * heuristic_gap_dollars(self.model, outcome)
        held = np.unique(fleet.member[fleet.commitment[~self.free.all(axis=1), 0]]).tolist()
        if not held:
            return False
        responses = Lagrangian(fleet, self.model.solver, outcome.rows, outcome.duals, held)
        lost = np.where(np.isin(np.arange(len(fleet.blocks)), held), responses.opportunity_cost(outcome.values), -inf)
        losing = np.flatnonzero(lost > tolerance / len(held) + 1e-6)
        if lost[losing].sum() <= tolerance:
            return False
        most = max(tuning.LEAST_FREED_UNITS, int(tuning.FREED_UNIT_SHARE * len(held)))
        changes = preferred_changes(responses, outcome, losing, most)
        return self.release(widened(changes, fleet.time, tuning.NEIGHBOURHOOD_MINUTES))

    def _with_fixed_statuses(self) -> Subproblem:
        """Those that their units can't follow are freed."""
        try:
            return holding(self.fleet, self.model.solver, self.status, self.free)
        except InfeasibleError:
            if self.free.all():
                raise
            stuck = infeasible_statuses(self.fleet, self.status, self.free)
            self.free |= stuck if stuck.any() else True
            return self._with_fixed_statuses()

    def _without_slack_rows(self, state: NetworkState, outcome: Outcome) -> NetworkState:
        rows = outcome.rows
        spare_mw = dict(zip(rows.keys, (rows.upper - rows.on_fleet @ outcome.quantities).tolist(), strict=True))
        kept = {
            key: limit
            for key, limit in state.limits.items()
            if spare_mw.get(key._replace(interval=int(self.period[key.interval])), 0.0)
            <= tuning.DROP_ROW_SPARE_SHARE * abs(limit.limit_mw)
        }
        return replace(state, limits=kept)
