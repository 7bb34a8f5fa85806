"""A result as the report's charts read it."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.horizon import Horizon
from dayahead.schemas.result import Result
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.publishing.clock import Clock
from dayahead.tasks.publishing.report.figures import TimeAxis
from dayahead.tasks.validation.day.timed_tables import in_horizon, lay_availability, lay_curves, lay_rows


@dataclass(frozen=True, eq=False)
class Day:
    result: Result

    @cached_property
    def horizon(self) -> Horizon:
        return Horizon.of(dt.date.fromisoformat(self.result.summary["trading_day"]), self.result.inputs.settings)

    @cached_property
    def axis(self) -> TimeAxis:
        """Of the trading day."""
        return TimeAxis(Clock(self.horizon), self.horizon.trading_intervals)

    @property
    def has_ruc(self) -> bool:
        return self.result.inputs.settings.design.has_ruc

    @property
    def hours(self) -> Floats:
        return self.horizon.hours[: self.axis.intervals]

    @cached_property
    def resources(self) -> pd.DataFrame:
        return self.result.inputs["resources"].set_index("resource")

    @cached_property
    def forecast_mw(self) -> Floats:
        laid = lay_rows("forecast", in_horizon(self.result.inputs["forecast"], self.horizon), self.horizon)
        return laid["demand_mw"].to_numpy(dtype=float)[: self.axis.intervals]

    @cached_property
    def variable_mwh(self) -> tuple[float, float]:
        """What the variable resources could give on the trading day, and what they are scheduled to."""
        inputs, variable = self.result.inputs, (self.resources["kind"] == "variable").to_numpy()
        if not variable.any():
            return 0.0, 0.0
        names = self.resources.index[variable]
        limits, bids = (
            in_horizon(inputs[table][inputs[table]["resource"].isin(names)], self.horizon)
            for table in ("availability", "energy_bids")
        )
        laid = lay_availability(limits, inputs["resources"][variable], self.horizon).set_index(["resource", "interval"])
        offered_mw = laid["self_schedule_mw"]
        if len(bids):
            tops_mw = lay_curves("energy_bids", bids, self.horizon).groupby(["resource", "interval"])["to_mw"].max()
            offered_mw = pd.concat([offered_mw, tops_mw.reindex(laid.index)], axis=1).max(axis=1)
        most_mw = laid["max_mw"].fillna(offered_mw).mask(laid["status"] == "off").fillna(0.0).to_numpy()
        available, scheduled = (
            float(mw[:, : self.axis.intervals].sum(axis=0) @ self.hours)
            for mw in (most_mw.reshape(len(names), -1), self.scheduled("energy_mw")[variable])
        )
        return available, scheduled

    @cached_property
    def trading_tables(self) -> dict[str, pd.DataFrame]:
        """Those that the accounts are made of."""
        return {name: self.trading(name) for name in ("schedules", "starts", "transitions", "ledger")}

    @cached_property
    def _schedule_rows(self) -> Ints:
        return self._rows(self.result["schedules"], "resource", self.resources.index)

    def scheduled(self, column: str) -> Floats:
        """A column of `schedules`, as resources × intervals of the whole horizon."""
        return self.result["schedules"][column].to_numpy(dtype=float)[self._schedule_rows]

    @cached_property
    def nodes(self) -> pd.Index:
        return pd.factorize(self.result["prices"]["node"])[1]

    @cached_property
    def prices(self) -> dict[str, Floats]:
        """The LMP and its components, as nodes × intervals of the trading day."""
        table = self.result["prices"]
        rows = self._rows(table, "node", self.nodes)[:, : self.axis.intervals]
        return {name: table[name].to_numpy(dtype=float)[rows] for name in ("lmp", "energy", "loss", "congestion")}

    @cached_property
    def stray(self) -> Floats:
        """How far each node's LMP is from λ, on average."""
        return np.asarray(np.abs(self.prices["lmp"] - self.prices["energy"]).mean(axis=1))

    def trading(self, table: str) -> pd.DataFrame:
        """The trading day's rows of a table, with their `interval`."""
        rows = self.result[table].assign(interval=self.horizon.interval_at(self.result[table]["start"]))
        return rows[rows["interval"] < self.axis.intervals]

    def _rows(self, table: pd.DataFrame, key: str, names: pd.Index) -> Ints:
        """Where a table with every name in every interval keeps each of them."""
        codes, found = pd.factorize(table[key])
        rows = np.zeros((len(names), len(self.horizon)), dtype=np.int64)
        rows[names.get_indexer(pd.Index(found))[codes], self.horizon.interval_at(table["start"])] = np.arange(
            len(table)
        )
        return rows
