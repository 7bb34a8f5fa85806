"""A result's tables as arrays of resources × intervals, beside the inputs that they answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import SYSTEM, Flags, Floats, Ints
from dayahead.tasks.audit.findings import Places
from dayahead.tasks.audit.model.arrays import intervals, laid, numbers, positions, split, summed


@dataclass(frozen=True, eq=False)
class PublishedResult:
    day: MarketDay  # on the final bids
    tables: Mapping[str, pd.DataFrame]  # each with an `interval` column
    summary: Mapping[str, Any]
    _columns: dict[str, Floats] = field(default_factory=dict)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    @property
    def length(self) -> int:
        return len(self.day.horizon)

    @cached_property
    def cells(self) -> Places:
        return Places.grid(self.day.horizon, self.day.resources)

    @cached_property
    def system(self) -> Places:
        return Places.grid(self.day.horizon, pd.Index([SYSTEM]))

    @cached_property
    def _schedule_rows(self) -> Ints:
        return _row_of_each_cell(self["schedules"], "resource", self.day.resources)

    @cached_property
    def _price_rows(self) -> Ints:
        return _row_of_each_cell(self["prices"], "node", self.day.nodes)

    def scheduled(self, column: str) -> Floats:
        """A column of `schedules`. A flag is 0 or 1, and a blank is NaN."""
        if column not in self._columns:
            self._columns[column] = numbers(self["schedules"], column)[self._schedule_rows]
        return self._columns[column]

    @property
    def energy_mw(self) -> Floats:
        return self.scheduled("energy_mw")

    def award_mw(self, *products: str) -> Floats:
        return np.asarray(np.sum([self.scheduled(f"{product}_mw") for product in products], axis=0))

    @cached_property
    def online(self) -> Flags:
        return self.scheduled("online") > 0

    @cached_property
    def configuration(self) -> Ints:
        """The row of `configurations` that is running, or -1."""
        return configuration_rows(self.day, self["schedules"], "configuration")[self._schedule_rows]

    @cached_property
    def standby_configuration(self) -> Ints:
        """The row of `configurations` that is published as standing by, or -1."""
        return configuration_rows(self.day, self["schedules"], "standby_configuration")[self._schedule_rows]

    def relaxed(self, kind: str, names: pd.Index | None = None) -> Floats:
        """What `relaxations` lists of one kind, for the resources or for other names."""
        rows = self._relaxations[kind]
        return summed(rows, "name", self.day.resources if names is None else names, numbers(rows, "mw"), self.length)

    @cached_property
    def _relaxations(self) -> Mapping[str, pd.DataFrame]:
        return split(self["relaxations"], "kind")

    @cached_property
    def reserve_prices(self) -> Mapping[str, pd.DataFrame]:
        """By product."""
        return split(self["reserve_prices"], "product")

    def node_price(self, column: str) -> Floats:
        """A column of `prices` as nodes × intervals."""
        return numbers(self["prices"], column)[self._price_rows]

    def system_price(self, product: str) -> Floats:
        rows = self.reserve_prices[product]
        return np.asarray(laid(rows, "region", pd.Index([SYSTEM]), "price", self.length, 0)[0])

    @cached_property
    def link_mw(self) -> Floats:
        return laid(self["link_flows"], "link", self.day.links, "flow_mw", self.length, 0)

    def power_flow(self, column: str) -> Floats:
        return numbers(self["power_flows"].sort_values("interval"), column)

    @cached_property
    def solved_ac(self) -> Flags:
        """The intervals with an AC power flow."""
        flows = self["power_flows"]
        return np.isin(np.arange(self.length), intervals(flows[flows["model"] == "ac"]))

    @property
    def rules_edition(self) -> int:
        """A result is audited by the rules under which it was made."""
        return int(self.summary.get("rules", 1))

    @property
    def converged(self) -> bool:
        return bool(self.summary.get("converged", True))

    @property
    def trust_region_price(self) -> float:
        """The largest shadow price left on the AC iteration's trust region, $/MWh. An LMP may be that far off a bid."""
        if self.day.settings.network.model != "ac":
            return 0.0
        return float(self.summary.get("residuals", {}).get("move_limit_price", 0.0))


def _row_of_each_cell(table: pd.DataFrame, key: str, names: pd.Index) -> Ints:
    """Names × intervals, of a table that has each exactly once."""
    return np.lexsort((intervals(table), positions(names, table[key]))).reshape(len(names), -1)


def configuration_rows(day: MarketDay, table: pd.DataFrame, column: str) -> Ints:
    """For each row of `table`, the row of `configurations` that its resource and `column` name, or -1."""
    rows = np.full(len(table), -1, dtype=np.int64)
    named = table[column].notna().to_numpy()
    if named.any():
        known = pd.MultiIndex.from_frame(day["configurations"][["resource", "configuration"]])
        rows[named] = known.get_indexer(pd.MultiIndex.from_frame(table.loc[named, ["resource", column]]))
    return rows
