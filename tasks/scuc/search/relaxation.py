"""The market's linear relaxation on a coarser grid, which gives a first commitment and prices for the bound."""

import logging
from collections import Counter
from collections.abc import Container, Sequence
from contextlib import suppress
from math import inf

import numpy as np

from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.solver import OutOfTimeError
from dayahead.tasks.network.rows import Dispatch, Limit
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.model.market import Market
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.search.clusters import Alike
from dayahead.tasks.scuc.search.dive import Dive, Node
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.neighbourhood import OPEN_MINUTES, holding, regretted, switches, widened, worth_deciding
from dayahead.tasks.scuc.search.rounding import fractional, rounded_up, unable
from dayahead.tasks.scuc.system.rows import Label, by_period
from dayahead.tasks.scuc.units.periods import Periods

log = logging.getLogger("dayahead")

ROUNDS = 20
LEAST_GAP = 1e-3
# The shares of the target gap that held statuses may cost, at first and later, and that rounding may.
FIRST_REGRET, REGRET, ROUNDING = 0.1, 0.03, 0.6
FAR, HOPELESS = 1.3, 3  # times the target gap, above the relaxation
CHECKS, SHORT = 3, 0.3  # power flows of a first commitment, and the share of the target gap that they may add
FIRST_ROWS = 2  # for each interval, and twice as many in each later round: most overloads go with the worst ones
SLACK_SHARE = 0.05  # a row with this much of its limit to spare is dropped, to be found again if it is needed
FREED_SHARE, LEAST_FREED = 0.2, 8  # of the units that would rather differ, in one round


class Guide:
    """Statuses that are beyond doubt are held, and freed again if the prices show that to be wrong."""

    def __init__(self, market: Market, hours: int | None, alike: Alike | None = None) -> None:
        """Without `hours`, the grid is the market's own. Members that are `alike` move as one."""
        self.market, own = market, market.fleet
        periods = Periods(own.time, hours or 1)
        units, links, time = own.units if alike is None else alike.typical_units(), own.link_limits_mw, own.time
        self.period = periods.of_interval if hours else np.arange(own.intervals)
        self._firsts = np.flatnonzero(np.diff(self.period, prepend=-1))
        if hours and len(periods.firsts) < own.intervals:
            coarse = {unit: periods.unit(unit) for unit in dict.fromkeys(units)}
            units, time = [coarse[unit] for unit in units], periods.timeline
            links = [(periods.means(low), periods.means(high)) for low, high in links]
        self.fleet = own if units is own.units else Fleet(units, links, own.sites, time, market.solver, market.blocks)
        if alike is not None:
            self.fleet = alike.tied(self.fleet)
        self.status = np.zeros(self.fleet.commitment.shape)
        self.free = np.ones(self.status.shape, dtype=bool)
        self.duals: dict[Label, float] = {}  # of the market's own rows
        self._subproblem: Subproblem | None = None
        self._flows: Flows | None = None
        self._committed_on: tuple[object, int] | None = None
        self._found: Node | None = None  # by the last dives or search

    def start_from(self, status: Floats, minutes: float) -> None:
        """Hold the statuses, given on the market's intervals, that are whole and steady for this long around."""
        doubt = np.logical_or.reduceat(fractional(status) | switches(status), self._firsts, axis=1)
        self.status, self.free = status[:, self._firsts].round(), widened(doubt, self.fleet.time, minutes)
        lower, upper = (end[self.fleet.commitment] for end in (self.fleet.program.lower, self.fleet.program.upper))
        self.free |= widened((self.status < lower) | (self.status > upper), self.fleet.time, minutes)

    def relax(self, screen: bool, skipped: Container[Label] = ()) -> Outcome:
        """Solve until the held statuses cost little. To `screen` is to find the network's rows, and to be rougher."""
        market, subproblem = self.market, self._subproblem or self._hold()
        for count in range(ROUNDS):
            rows = market.tight_rows(skipped)
            merged, mean = by_period(rows, self.period.tolist())
            try:
                outcome = subproblem.relax(merged)
            except InfeasibleError:
                subproblem = self._hold(everything_free=True)
                outcome = subproblem.relax(merged)
            self.duals = dict(zip(rows.labels, (mean.T @ outcome.duals).tolist(), strict=True))
            if screen and self._watch_overloads(outcome, FIRST_ROWS * 2**count):
                continue
            if not self._free_regrets(outcome, (FIRST_REGRET if screen else REGRET) * self._allowed(outcome)):
                break
            subproblem = self._hold()
        if screen:
            self._drop_slack_rows(outcome)
        log.debug("Relaxation on %d periods: %.0f", self.fleet.intervals, outcome.objective)
        return outcome

    def knows_more(self) -> bool:
        """Whether the network's rows have changed since the last commitment."""
        return self._committed_on != self._network_state()

    def commit(self, relaxed: Outcome, enough: float | None = None, start: Outcome | None = None) -> Floats:
        """Round the statuses that are in doubt. The answer is on the market's own intervals.

        The solver's search goes on to a cost that is `enough`. Without one, it is only for a dive that ends far off.
        """
        dived, self._committed_on = not self.knows_more(), self._network_state()
        allowed, solver = self._allowed(relaxed), self.market.solver
        goal = relaxed.objective + ROUNDING * allowed
        status = rounded_up(relaxed.commitment)  # should nothing better come of it
        with solver.searching(), suppress(OutOfTimeError, InfeasibleError):
            free = worth_deciding(relaxed, solver, allowed, start)
            subproblem = holding(self.fleet, solver, relaxed.commitment, free).warmed_by(self._hold())
            dive = Dive(subproblem, relaxed, allowed, cutoff=relaxed.objective + HOPELESS * allowed)
            if not dived:
                self._found = dive.run(goal, large_first=False)
                if not _meets(self._found, goal):
                    self._found = dive.run(goal) or self._found
            found = self._found
            status = status if found is None else found.status.round()
            goal = relaxed.objective + FAR * allowed if enough is None else max(goal, enough)
            if not _meets(found, goal):
                self._found = dive.search(goal, start if found is None else dive.relax(np.where(free, status, np.nan)))
                status = self._found.status
        return status[:, self.period]

    def falls_short(self, status: Floats) -> bool:
        """Whether a commitment needs relaxations once the network has added its losses and its rows.

        A tangent understates losses most at the peak, which a commitment covers with nothing to spare.
        """
        market, period = self.market, self.period.tolist()
        committed = holding(self.fleet, market.solver, status[:, self._firsts], np.zeros_like(self.free))
        first = outcome = committed.relax(by_period(market.tight_rows(), period)[0])
        for _ in range(CHECKS):
            new_rows = self._watch_overloads(outcome, 2 * FIRST_ROWS)
            assert self._flows is not None
            market.grid.close_balance(self._flows)
            outcome = committed.relax(by_period(market.tight_rows(), period)[0])
            if not new_rows:
                break
        return outcome.penalty - first.penalty > SHORT * self._allowed(first)

    def _network_state(self) -> tuple[object, int]:
        return self.market.grid.revision, len(self.market.grid.tangents)

    def _allowed(self, outcome: Outcome) -> float:
        return max(self.market.day.settings.solver.gap, LEAST_GAP) * outcome.supply_cost

    def linearise_losses(self, outcomes: Sequence[Outcome]) -> None:
        """At the mean of these dispatches, since each one overshoots what the loss factors before it called for."""
        market = self.market
        assert market.network is not None
        dispatches = [market.dispatch(outcome, self.period) for outcome in outcomes]
        energy_mw = np.mean([dispatch.energy_mw for dispatch in dispatches], axis=0)
        link_mw = np.mean([dispatch.link_mw for dispatch in dispatches], axis=0)
        online = np.any([dispatch.online for dispatch in dispatches], axis=0)
        self._flows = flows = market.network.analyse(Dispatch(energy_mw, online, link_mw), True, self._flows)
        market.grid.relinearise(flows, market.nodes.incidence @ np.vstack([energy_mw, link_mw]), flows.is_ac, ac=True)

    def _hold(self, everything_free: bool = False) -> Subproblem:
        self.free |= everything_free
        try:
            subproblem = holding(self.fleet, self.market.solver, self.status, self.free)
        except InfeasibleError:
            if everything_free:
                raise
            stuck = unable(self.fleet, self.status, self.free)
            self.free |= stuck
            return self._hold(everything_free=not stuck.any())
        self._subproblem = subproblem if self._subproblem is None else subproblem.warmed_by(self._subproblem)
        return subproblem

    def _free_regrets(self, outcome: Outcome, tolerance: float) -> bool:
        """Free the held statuses of the units that lose most by them, for their size."""
        if self.free.all():
            return False
        fleet = self.fleet
        owner = fleet.member[fleet.commitment[:, 0]]
        held = np.unique(owner[~self.free.all(axis=1)]).tolist()
        responses = Lagrangian(fleet, self.market.solver, outcome.rows, outcome.duals, held)
        regret = np.where(np.isin(np.arange(len(fleet.blocks)), held), responses.regret(outcome.values), -inf)
        losing = np.flatnonzero(regret > tolerance / len(held) + 1e-6)
        if regret[losing].sum() <= tolerance:
            return False
        differs = regretted(responses, outcome, losing, max(LEAST_FREED, int(FREED_SHARE * len(held))))
        freed = widened(differs, fleet.time, OPEN_MINUTES) & ~self.free
        self.free |= freed
        return bool(freed.any())

    def _watch_overloads(self, outcome: Outcome, most: int) -> bool:
        """Corrective limits wait for the dispatch: they bring many columns, and seldom change a commitment."""
        market = self.market
        if market.network is None:
            return False
        dispatch, ac = market.dispatch(outcome, self.period), bool(market.grid.is_ac.any())
        self._flows = flows = market.network.analyse(dispatch, ac, self._flows)
        counts: Counter[int] = Counter()
        worst: list[Limit] = []
        for limit in flows.screen(1.0):
            if limit.kind != "corrective" and not market.grid.watches(limit):
                counts[limit.interval] += 1
                if counts[limit.interval] <= most * (1 + len(market.day["branches"]) // 500):
                    worst.append(limit)
        return market.grid.watch(flows, worst) > 0

    def _drop_slack_rows(self, outcome: Outcome) -> None:
        rows, tangents = outcome.rows, self.market.grid.tangents
        spare_mw = dict(zip(rows.labels, (rows.upper - rows.on_fleet @ outcome.quantities).tolist(), strict=True))
        for label, tangent in list(tangents.items()):
            merged = label._replace(interval=int(self.period[label.interval]))
            if spare_mw.get(merged, 0.0) > SLACK_SHARE * abs(tangent.limit_mw):
                del tangents[label]


def _meets(found: Node | None, goal: float) -> bool:
    return found is not None and found.objective <= goal
