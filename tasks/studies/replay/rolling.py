"""One real-time market through the day: each window is committed, secured and priced, and its first part is kept."""

import copy
import time

import numpy as np
import pandas as pd

from dayahead.schemas.faults import MarketError
from dayahead.schemas.terms import IMBALANCE_PRODUCTS, Flags
from dayahead.tasks.common.solvers.solver import OutOfTimeError
from dayahead.tasks.network.rows import Dispatch, Limit
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.model.market import Market
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.system.rows import Label, Rows, join
from dayahead.tasks.studies.replay.duties import OFF_PLAN, Duties, with_plan_beyond
from dayahead.tasks.studies.replay.solving import priced, whole_schedule
from dayahead.tasks.studies.replay.window import FleetWindows, Window, rows_within


class Rolling:
    """Its arrays fill as the windows pass."""

    def __init__(self, market: Market, measured: Flags, duties: Duties) -> None:
        self.market, self._duties = market, duties
        self._windows = FleetWindows(market.fleet, measured)
        self._flows: Flows | None = None
        self._binding: list[Limit] = []
        count = market.fleet.intervals
        self.values = np.zeros(len(market.fleet.interval))
        self.lmp = np.zeros((len(market.day.nodes), count))
        self.ramp_prices = {product: np.zeros(count) for product in IMBALANCE_PRODUCTS}
        self.relaxed_mw: dict[Label, float] = {}

    def clear(self, window: Window) -> None:
        day = self.market.day
        self.market.solver.deadline = time.monotonic() + day.settings.solver.time_limit_s
        when = f"{day.horizon.local_starts[window.first]:%H:%M}"
        try:
            self._keep(window, self._solve(window))
        except OutOfTimeError:
            raise MarketError(f"The replay found no dispatch for {when} in time. Raise solver.time_limit_s.") from None
        except InfeasibleError:
            remedy = "Raise replay.fmm_look_ahead_minutes and replay.rtd_look_ahead_minutes"
            raise MarketError(f"The replay left some resource with no schedule at {when}. {remedy}.") from None

    def outcome(self) -> Outcome:
        """The fleet's part of all that has been kept."""
        rows = self._duties.services
        own, duals = np.zeros(len(rows.columns.labels)), np.zeros(len(rows.labels))
        return Outcome(self.market.fleet, rows, self.values, own, np.nan, np.nan, duals)

    def relaxations(self) -> pd.DataFrame:
        starts = self.market.day.horizon.starts
        rows = [(*label[:4], starts[label.interval], mw) for label, mw in self.relaxed_mw.items()]
        return pd.DataFrame(rows, columns=["kind", "name", "contingency", "side", "start", "mw"])

    def _solve(self, window: Window) -> Outcome:
        self._watch_again(window)
        market = copy.copy(self.market)
        market.fleet = self._windows.cut(window, self.values)
        duties = self._duties
        steering = duties.steering.rows(window, self.outcome().select("energy"))
        own = join([rows_within(duties.services, window), steering])

        def rows() -> Rows:
            system = with_plan_beyond(rows_within(market.rows(), window), market.fleet, window, duties.day_ahead_mw)
            return join([system, own])

        subproblem = Subproblem(market.fleet, market.solver)
        for _ in range(market.day.settings.network.max_iterations):
            scheduled = whole_schedule(subproblem, rows(), market.day.settings)
            if not self._watch_overloads(window, scheduled):
                return priced(market, scheduled)
        raise MarketError("The replay keeps finding new overloads. Raise network.max_iterations.")

    def _watch_again(self, window: Window) -> None:
        """Begin with the limits that bound in the last window, in each interval of this one."""
        self.market.grid.tangents = {}
        if self._flows is not None:
            intervals = range(window.first, window.end)
            self.market.grid.watch(self._flows, [one._replace(interval=t) for one in self._binding for t in intervals])

    def _watch_overloads(self, window: Window, scheduled: Outcome) -> int:
        """Add rows for the limits that are exceeded in the window, and say how many that is."""
        market = self.market
        if market.network is None:
            return 0
        count, shown = len(market.day.resources), window.shows(np.arange(market.fleet.intervals))
        energy_mw, online = scheduled.select("energy") * shown, scheduled.select("online")[:count] > 0.5
        # Later intervals only seed the next window, with the pick-up of a lost resource as it is at this one's end.
        online[:, window.end :] = online[:, [window.end - 1]]
        self._flows = flows = market.network.analyse(Dispatch(energy_mw[:count], online, energy_mw[count:]), ac=False)
        for worst_only in (True, False):
            exceeded = [limit for limit in flows.overloads(worst_only) if shown[limit.interval]]
            if not exceeded:
                return 0
            if added := market.grid.watch(flows, exceeded):
                return added
        return 0

    def _keep(self, window: Window, found: Outcome) -> None:
        fleet, rows, tangents = self.market.fleet, found.rows, self.market.grid.tangents
        values = np.where(fleet.program.integer, found.values.round(), found.values)
        self.values = np.where(window.keeps(fleet.interval), values, self.values)
        shadow = found.duals / rows.hours
        binding = {rows.labels[row]: shadow[row] for row in np.flatnonzero(shadow)}
        self._binding = list(dict.fromkeys(Limit(*label[:4], 0) for label in binding if label in tangents))  # type: ignore[arg-type]
        for label, dollars in binding.items():
            if label.interval >= window.kept:
                continue
            if label.kind == "balance":
                self.lmp[:, label.interval] += dollars
            elif label in tangents:
                self.lmp[:, label.interval] += dollars * tangents[label].node_factors
            elif label.kind in IMBALANCE_PRODUCTS:
                self.ramp_prices[label.kind][label.interval] = abs(dollars)
        for label, mw in found.used().items():
            decided = window.end == fleet.intervals if label.side == "day" else label.interval < window.kept
            if decided and label.kind != OFF_PLAN:
                self.relaxed_mw[label] = mw
