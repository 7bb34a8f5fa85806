"""The trial pass's tables as arrays, with the interval last."""

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Clearing
from dayahead.schemas.terms import IMBALANCE_PRODUCTS, SYSTEM, Flags, Floats
from dayahead.tasks.mitigation.ranges import operating_limits_mw
from dayahead.tasks.network.contingencies import upper_limit_mw
from dayahead.tasks.network.grid import positions
from dayahead.tasks.network.rows import Dispatch


class Trial:
    """`min_load_mw` and `capacity_mw` are LOL and UOL in the running configuration, and 0 while offline."""

    def __init__(self, day: MarketDay, clearing: Clearing) -> None:
        self.day, self.clearing = day, clearing
        schedules = clearing["schedules"]
        self.energy_mw = self._laid(schedules, "resource", day.resources, schedules["energy_mw"])
        self.online: Flags = self._laid(schedules, "resource", day.resources, schedules["online"]) > 0
        limits_mw = operating_limits_mw(day, schedules.assign(interval=day.horizon.interval_at(schedules["start"])))
        lower_mw, upper_mw = (self._laid(schedules, "resource", day.resources, limit) for limit in limits_mw)
        committed = self.online & day.of_kind("generator")[:, None]
        top_mw = np.fmin(upper_mw, day.availability("capacity_limit_mw"))
        self.min_load_mw: Floats = np.maximum(np.fmin(lower_mw, top_mw), 0) * committed
        self.capacity_mw: Floats = np.where(np.isnan(upper_mw), upper_limit_mw(day), upper_mw) * self.online
        prices = clearing["prices"]
        self.delivery_factors = self._laid(prices, "node", day.nodes, prices["delivery_factor"])  # 1/LPF, by node

    def displaced_mw(self, reference: int) -> Floats:
        """Resources × intervals: the MW at the reference that one MW of each replaces, LPF(reference)/LPF(node).

        A reference behind a line at its peak delivers nothing, so its 1/LPF counts as at least their tolerance.
        """
        delivered = np.maximum(self.delivery_factors[reference], self.day.settings.network.loss_factor_tolerance)
        return np.asarray(self.delivery_factors[self.day.resource_nodes] / delivered)

    def energy_value(self) -> Floats:
        """Resources × intervals: LMP + ρ + σ, which is what a MWh earns."""
        day, prices = self.day, self.clearing["prices"]
        return self._laid(prices, "node", day.nodes, prices["lmp"])[day.resource_nodes] + self.imbalance_price()

    def imbalance_price(self) -> Floats:
        """ρ + σ by interval, and 0 where energy earns the LMP alone."""
        reserves = self.clearing["reserve_prices"]
        reserves = reserves[reserves["product"].isin(IMBALANCE_PRODUCTS) & (reserves["region"] == SYSTEM)]
        rho, minus_sigma = self._laid(reserves, "product", pd.Index(IMBALANCE_PRODUCTS), reserves["price"])
        return np.asarray((rho - minus_sigma) * self.day.energy_earns_imbalance)

    def dispatch(self) -> Dispatch:
        links = self.clearing["link_flows"]
        corrective_mw = {
            str(name): self._laid(awards, "resource", self.day.resources, awards["mw"])
            for name, awards in self.clearing["corrective"].groupby("contingency")
        }
        link_mw = self._laid(links, "link", self.day.links, links["flow_mw"])
        schedules, names = self.clearing["schedules"], self.day.resources
        awards_mw = {
            one: self._laid(schedules, "resource", names, schedules[f"{one}_mw"]) for one in IMBALANCE_PRODUCTS
        }
        return Dispatch(self.energy_mw, self.online, link_mw, corrective_mw, awards_mw)

    def _laid(self, table: pd.DataFrame, key: str, names: pd.Index, values: "pd.Series[float] | Floats") -> Floats:
        """Names × intervals, with 0 where the table has no row."""
        laid = np.zeros((len(names), len(self.day.horizon)))
        laid[positions(names, table[key]), self.day.horizon.interval_at(table["start"])] = values
        return laid
