"""The market's linear relaxation on longer periods, which gives a commitment and multipliers for the bound."""

import logging
from collections import Counter
from collections.abc import Container
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.linearisation import enforce
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.search.clusters import UnitClusters
from dayahead.tasks.scuc.search.dive import Dive, Node
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.neighbourhood import holding, preferred_changes, switches, widened, worth_deciding
from dayahead.tasks.scuc.search.rounding import fractional, infeasible_statuses, rounded_up
from dayahead.tasks.scuc.system.rows import Rows, by_period
from dayahead.tasks.scuc.units.periods import Periods

log = logging.getLogger("dayahead")


class LinearRelaxation:
    """Statuses that are beyond doubt are fixed, and freed again if their units' opportunity cost is high."""

    def __init__(
        self, model: MarketModel, hours: int | None, clusters: UnitClusters | None = None, status: Floats | None = None
    ) -> None:
        """Without `hours`, the periods are the market's intervals. `status` is by interval, from a coarser solve."""
        self.model, own = model, model.fleet
        periods = Periods(own.time, hours or 1)
        units, links, time = own.units if clusters is None else clusters.typical_units(), own.link_limits_mw, own.time
        self.period = periods.of_interval if hours else np.arange(own.intervals)
        self._firsts = np.flatnonzero(np.diff(self.period, prepend=-1))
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
            self._fix_steady(status)
        self.multipliers: dict[ConstraintKey, float] = {}  # the last solve's duals, on the market's own rows
        self._subproblem: Subproblem | None = None
        self._flows: Flows | None = None
        self._committed_on: tuple[int, int] | None = None
        self._found: Node | None = None  # by the last dives or MILP

    def gap_dollars(self, outcome: Outcome) -> float:
        return max(self.model.day.settings.solver.gap, tuning.LEAST_HEURISTIC_GAP_SHARE) * outcome.supply_cost

    def rows(self, state: NetworkState) -> Rows:
        return by_period(self.model.tight_rows(state), self.period.tolist())[0]

    def fixed_at(self, status: Floats) -> Subproblem:
        """What is left when every status is fixed. `status` is by interval."""
        return holding(self.fleet, self.model.solver, status[:, self._firsts], np.zeros_like(self.free))

    def solve(self, state: NetworkState, skipped: Container[ConstraintKey]) -> Outcome:
        """Solve until the fixed statuses cost so little that the multipliers give a good bound."""
        for _ in range(tuning.MAX_RELAXATION_ROUNDS):
            outcome = self._solve_once(self.model.tight_rows(state, skipped))
            if not self._free_statuses(outcome, tuning.BOUND_OPPORTUNITY_COST_GAPS):
                break
        return outcome

    def solve_with_network(self, state: NetworkState) -> tuple[Outcome, NetworkState]:
        """Solve more roughly, and enforce the limits that each solve overloads."""
        model = self.model
        for count in range(tuning.MAX_RELAXATION_ROUNDS):
            outcome, before = self._solve_once(model.tight_rows(state)), state
            if model.network is not None:
                flows = self.power_flow(model.dispatch(outcome, self.period), ac=bool(state.is_ac.any()))
                state = self.enforce_worst(state, flows, tuning.FIRST_ROWS_PER_INTERVAL * 2**count)
            if state is before and not self._free_statuses(outcome, tuning.FIRST_OPPORTUNITY_COST_GAPS):
                break
        return outcome, self._without_slack_rows(state, outcome)

    def power_flow(self, dispatch: Dispatch, ac: bool) -> Flows:
        assert self.model.network is not None
        self._flows = self.model.network.analyse(dispatch, ac, self._flows)
        return self._flows

    def enforce_worst(self, state: NetworkState, flows: Flows, rows_per_interval: int) -> NetworkState:
        """Corrective limits wait for the dispatch: they bring many columns, and seldom change a commitment."""
        most = rows_per_interval * (1 + len(self.model.day["branches"]) // tuning.BRANCHES_PER_ROW)
        counts: Counter[int] = Counter()
        worst: list[ConstraintKey] = []
        for key in flows.screen(1.0):
            if key.kind != "corrective" and key not in state.limits and counts[key.interval] < most:
                counts[key.interval] += 1
                worst.append(key)
        return enforce(state, flows, worst)

    def has_committed_on(self, state: NetworkState) -> bool:
        return self._committed_on == (state.revision, len(state.limits))

    def commit(
        self, relaxed: Outcome, state: NetworkState, enough: float | None = None, start: Outcome | None = None
    ) -> Floats:
        """Round the statuses that are in doubt. The answer is on the market's own intervals.

        The MILP solver goes on to a cost that is `enough`. Without one, it runs only if the dive ends far off.
        """
        dived, self._committed_on = self.has_committed_on(state), (state.revision, len(state.limits))
        gap_dollars, solver = self.gap_dollars(relaxed), self.model.solver
        goal = relaxed.objective + tuning.DIVE_GOAL_GAPS * gap_dollars
        status = rounded_up(relaxed.commitment)  # should nothing better come of it
        with solver.budget.searching(), suppress(OutOfTimeError, InfeasibleError):
            free = worth_deciding(relaxed, solver, gap_dollars, start)
            subproblem = holding(self.fleet, solver, relaxed.commitment, free).warmed_by(self._rebuild())
            dive = Dive(subproblem, relaxed, gap_dollars, relaxed.objective + tuning.DIVE_CUTOFF_GAPS * gap_dollars)
            if not dived:
                self._found = dive.run(goal, large_first=False)
                if not _meets(self._found, goal):
                    self._found = dive.run(goal) or self._found
            found = self._found
            status = status if found is None else found.status.round()
            goal = relaxed.objective + tuning.MIP_FALLBACK_GAPS * gap_dollars if enough is None else max(goal, enough)
            if not _meets(found, goal):
                self._found = dive.milp(goal, start if found is None else dive.relax(np.where(free, status, np.nan)))
                status = self._found.status
        return status[:, self.period]

    def _fix_steady(self, status: Floats) -> None:
        """Fix the statuses that are integer, and far from a start or a stop."""
        fleet, minutes = self.fleet, tuning.REFINE_WINDOW_MINUTES
        doubt = np.logical_or.reduceat(fractional(status) | switches(status), self._firsts, axis=1)
        self.status = status[:, self._firsts].round()
        lower, upper = (end[fleet.commitment] for end in (fleet.program.lower, fleet.program.upper))
        self.free = widened(doubt | (self.status < lower) | (self.status > upper), fleet.time, minutes)

    def _solve_once(self, rows: Rows) -> Outcome:
        merged, mean = by_period(rows, self.period.tolist())
        subproblem = self._subproblem or self._rebuild()
        try:
            outcome = subproblem.relax(merged)
        except InfeasibleError:
            outcome = self._rebuild(everything_free=True).relax(merged)
        self.multipliers = dict(zip(rows.keys, (mean.T @ outcome.duals).tolist(), strict=True))
        log.debug("Relaxation on %d periods: %.0f", self.fleet.intervals, outcome.objective)
        return outcome

    def _rebuild(self, everything_free: bool = False) -> Subproblem:
        """The subproblem of the statuses that are fixed now. Those that their units can't follow are freed."""
        self.free |= everything_free
        try:
            subproblem = holding(self.fleet, self.model.solver, self.status, self.free)
        except InfeasibleError:
            if everything_free:
                raise
            stuck = infeasible_statuses(self.fleet, self.status, self.free)
            self.free |= stuck
            return self._rebuild(everything_free=not stuck.any())
        self._subproblem = subproblem if self._subproblem is None else subproblem.warmed_by(self._subproblem)
        return subproblem

    def _free_statuses(self, outcome: Outcome, tolerance_gaps: float) -> bool:
        """Free the fixed statuses of the units that lose most by them, for their size. Says whether there were any."""
        if self.free.all():
            return False
        fleet, tolerance = self.fleet, tolerance_gaps * self.gap_dollars(outcome)
        owner = fleet.member[fleet.commitment[:, 0]]
        held = np.unique(owner[~self.free.all(axis=1)]).tolist()
        responses = Lagrangian(fleet, self.model.solver, outcome.rows, outcome.duals, held)
        lost = np.where(np.isin(np.arange(len(fleet.blocks)), held), responses.opportunity_cost(outcome.values), -inf)
        losing = np.flatnonzero(lost > tolerance / len(held) + 1e-6)
        if lost[losing].sum() <= tolerance:
            return False
        most = max(tuning.LEAST_FREED_UNITS, int(tuning.FREED_UNIT_SHARE * len(held)))
        changes = preferred_changes(responses, outcome, losing, most)
        freed = widened(changes, fleet.time, tuning.NEIGHBOURHOOD_MINUTES) & ~self.free
        if freed.any():
            self.free |= freed
            self._rebuild()
        return bool(freed.any())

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


def _meets(found: Node | None, goal: float) -> bool:
    return found is not None and found.objective <= goal
