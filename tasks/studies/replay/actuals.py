"""Actual load and available renewable output, in the layout of `meters`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.config.settings import Settings
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.realtime_tables import REALTIME_MINUTES, UNDATED_REALTIME_TABLES
from dayahead.schemas.terms import Floats
from dayahead.tasks.settlement.realtime_input import check_meters, on_trading_day
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.tables import read_file

MEASURED_KINDS = ("load", "variable")  # the others do as they are told


@dataclass(frozen=True, eq=False)
class Actuals:
    """Rows for any number of days, indexed by their row in `file`."""

    rows: pd.DataFrame
    file: str

    @classmethod
    def read(cls, path: Path, settings: Settings) -> "Actuals":
        return cls(*read_file(path, UNDATED_REALTIME_TABLES["meters"], Conventions.of(settings)))

    def injection_mw(self, day: MarketDay) -> Floats:
        """Resources × five-minute intervals of the trading day, with NaN for a resource that is not measured."""
        rows = self._of_day(day)
        steps = ((rows["end"] - rows["start"]) // pd.Timedelta(minutes=REALTIME_MINUTES)).to_numpy()
        names = pd.Index(rows["resource"].unique())
        laid = np.repeat(rows["energy_mw"].to_numpy(dtype=float), steps).reshape(len(names), -1)
        injection_mw = np.full((len(day.resources), laid.shape[1]), np.nan)
        injection_mw[day.resources.get_indexer(names)] = laid
        return injection_mw

    def _of_day(self, day: MarketDay) -> pd.DataFrame:
        """Cut to the trading day and checked, so that each resource's rows follow one another through all of it."""
        first, last = day.horizon.edges[[0, day.horizon.trading_intervals]]
        dispatched = day.resources[~day["resources"]["kind"].isin(MEASURED_KINDS)]
        rows = on_trading_day("meters", self.rows[~self.rows["resource"].isin(dispatched)], day)
        rows = rows[(rows[["start", "end"]].max(axis=1) > first) & (rows[["start", "end"]].min(axis=1) < last)]
        if rows.empty:
            problem = f"it has no row for a load or a variable resource on {day.horizon.trading_day}"
            raise InputError([Fault(self.file, problem, "Give the actuals of that day")])
        start, end = rows["start"], rows["end"]
        rows = rows.assign(start=start.mask(start < first, first), end=end.mask(end > last, last))
        check_meters(day, rows, self.file)
        return rows.sort_values(["resource", "start"])


def unmeasured(day: MarketDay, injection_mw: Floats) -> list[str]:
    """The loads and variable resources that have no actuals, and so keep their day-ahead figures."""
    return day.resources[day["resources"]["kind"].isin(MEASURED_KINDS) & np.isnan(injection_mw[:, 0])].tolist()
