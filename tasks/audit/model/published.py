"""A result's tables as arrays of resources × intervals, beside the inputs that they answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.notices import NOT_CONVERGED, of_published_pass
from dayahead.schemas.result import RULES_EDITION
from dayahead.schemas.terms import SYSTEM, Flags, Floats, Ints
from dayahead.tasks.audit.findings import Places
from dayahead.tasks.audit.model.arrays import intervals, laid, matching, numbers, positions, split, summed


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
    def constraints(self) -> Mapping[str, pd.DataFrame]:
        """By kind."""
        return split(self["constraints"], "kind")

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

    @cached_property
    def fell_back(self) -> Flags:
        """The intervals of an `ac` case that have no AC power flow."""
        return ~self.solved_ac & (self.day.settings.network.model == "ac")

    def noticed(self, kind: str) -> Flags:
        """The intervals that a notice of this kind names, for the published schedules."""
        dated = of_published_pass(self["notices"], kind).dropna(subset="start")
        return np.isin(np.arange(self.length), intervals(dated))

    @property
    def rules_edition(self) -> int:
        """A result is audited by the rules under which it was made."""
        return rules_edition(self.summary)

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @cached_property
    def unconverged(self) -> Flags:
        """The intervals in which the audit measures the residuals, and does not hold them to their tolerances."""
        if self.converged or self.day.settings.network.model == "none":
            return np.zeros(self.length, dtype=bool)
        return self.noticed(NOT_CONVERGED) | (self.rules_edition == 1)

    @cached_property
    def trust_region_price(self) -> Floats:
        """By interval, the $/MWh by which an LMP may miss a marginal bid, through the trust region of the AC iteration.

        A result can lower that below `network.price_tolerance`, by stating less. Only under edition 1 can it raise it.
        """
        network, stated = self.day.settings.network, float(self.summary["residuals"]["move_limit_price"])
        if self.rules_edition == 1:
            return np.full(self.length, stated if network.model == "ac" else 0.0)
        return np.where(self.solved_ac, min(stated, network.price_tolerance), 0.0)

    @cached_property
    def unconverged_prices(self) -> Flags:
        """The intervals whose price error has no limit, and is measured instead."""
        return self.unconverged & (self.day.settings.network.model == "ac") & (self.rules_edition > 1)


def rules_edition(summary: Mapping[str, Any]) -> int:
    """Raises InputError for an edition that this release does not know."""
    edition = summary.get("rules", 1)
    if type(edition) is not int or not 1 <= edition <= RULES_EDITION:
        problem = f"rules is {edition!r}, and this dayahead knows editions 1 to {RULES_EDITION} of the market rules"
        raise InputError([Fault("summary.json", problem, "Use the release that wrote the result, or a later one")])
    return edition


def _row_of_each_cell(table: pd.DataFrame, key: str, names: pd.Index) -> Ints:
    """Names × intervals, of a table that has each exactly once."""
    return np.lexsort((intervals(table), positions(names, table[key]))).reshape(len(names), -1)


def configuration_rows(day: MarketDay, table: pd.DataFrame, column: str) -> Ints:
    """For each row of `table`, the row of `configurations` that its resource and `column` name, or -1."""
    known = day["configurations"]
    if not len(known):
        return np.full(len(table), -1, dtype=np.int64)
    return matching([table["resource"], table[column]], [known["resource"], known["configuration"]])
