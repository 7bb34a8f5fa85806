"""One real-time market through the day: each window is committed, secured and priced, and its first part is kept."""

import numpy as np
import pandas as pd

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.faults import MarketError
from dayahead.schemas.terms import IMBALANCE_PRODUCTS, Flags
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.system.rows import Rows, join
from dayahead.tasks.scuc.window_dispatch import ClearedWindow, clear_window
from dayahead.tasks.studies.replay.duties import OFF_PLAN, Duties, with_plan_beyond
from dayahead.tasks.studies.replay.window import FleetWindows, Window, rows_within


class RollingMarket:
    """Its arrays fill as the windows pass."""

    def __init__(self, model: MarketModel, state: NetworkState, measured: Flags, duties: Duties) -> None:
        self.model, self._state, self._duties = model, state, duties
        self._windows = FleetWindows(model.fleet, measured)
        self._last: ClearedWindow | None = None
        count = model.fleet.intervals
        self.values = np.zeros(len(model.fleet.interval))
        self.lmp = np.zeros((len(model.day.nodes), count))
        self.ramp_prices = {product: np.zeros(count) for product in IMBALANCE_PRODUCTS}
        self.relaxed_mw: dict[ConstraintKey, float] = {}

    def clear(self, window: Window) -> None:
        duties, fleet = self._duties, self._windows.cut(window, self.values)
        plan = duties.energy_plan.rows(window, self.outcome().select("energy"))
        own = join([rows_within(duties.services, window), plan])

        def adapt(rows: Rows) -> Rows:
            return join([with_plan_beyond(rows_within(rows, window), fleet, window, duties.day_ahead_mw), own])

        when = f"{self.model.day.horizon.local_starts[window.first]:%H:%M}"
        try:
            cleared = clear_window(self.model, fleet, range(window.first, window.end), adapt, self._state, self._last)
        except OutOfTimeError:
            raise MarketError(f"The replay found no dispatch for {when} in time. Raise solver.time_limit_s.") from None
        except InfeasibleError:
            remedy = "Raise replay.fmm_look_ahead_minutes and replay.rtd_look_ahead_minutes"
            raise MarketError(f"The replay left some resource with no schedule at {when}. {remedy}.") from None
        self._keep(window, cleared)

    def outcome(self) -> Outcome:
        """The fleet's part of all that has been kept."""
        rows = self._duties.services
        own, duals = np.zeros(len(rows.columns.keys)), np.zeros(len(rows.keys))
        return Outcome(self.model.fleet, rows, self.values, own, np.nan, np.nan, duals)

    def relaxations(self) -> pd.DataFrame:
        starts = self.model.day.horizon.starts
        rows = [(*key[:4], starts[key.interval], mw) for key, mw in self.relaxed_mw.items()]
        return pd.DataFrame(rows, columns=["kind", "name", "contingency", "side", "start", "mw"])

    def _keep(self, window: Window, cleared: ClearedWindow) -> None:
        self._last, found, limits, fleet = cleared, cleared.outcome, cleared.state.limits, self.model.fleet
        values = np.where(fleet.program.integer, found.values.round(), found.values)
        self.values = np.where(window.keeps(fleet.interval), values, self.values)
        shadow = found.duals / found.rows.hours
        for row in np.flatnonzero(shadow):
            key = found.rows.keys[row]
            if key.interval >= window.kept:
                continue
            if key.kind == "balance":
                self.lmp[:, key.interval] += shadow[row]
            elif key in limits:
                self.lmp[:, key.interval] += shadow[row] * limits[key].node_factors
            elif key.kind in IMBALANCE_PRODUCTS:
                self.ramp_prices[key.kind][key.interval] = abs(shadow[row])
        for key, mw in found.used().items():
            decided = window.end == fleet.intervals if key.side == "day" else key.interval < window.kept
            if decided and key.kind != OFF_PLAN:
                self.relaxed_mw[key] = mw
