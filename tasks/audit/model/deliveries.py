"""What the ledger settles: each market's schedules and prices on the trading day, and the meters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.realtime_tables import REALTIME_MARKETS, REALTIME_MINUTES
from dayahead.schemas.terms import VIRTUAL_KINDS, Floats
from dayahead.tasks.audit.model.arrays import filled, numbers, positions
from dayahead.tasks.audit.model.fleet import PublishedFleet

WAYS = {"up": 1, "down": -1}  # the sign with which energy counts towards each imbalance product


@dataclass(frozen=True, eq=False)
class MarketSchedules:
    market: str
    energy_mw: Floats
    award_mw: Mapping[str, Floats]  # by way: imbalance reserve, or flexible ramping
    price: Mapping[str, Floats]  # by way: ρ and −σ


@dataclass(frozen=True, eq=False)
class Deliveries:
    """Arrays are resources × settlement intervals: five minutes once real time is settled, and else day-ahead ones."""

    fleet: PublishedFleet
    realtime: Mapping[str, pd.DataFrame] | None

    @property
    def parts(self) -> int:
        """Of a day-ahead interval."""
        return 1 if self.realtime is None else self.fleet.day.settings.horizon.interval_minutes // REALTIME_MINUTES

    @property
    def hours(self) -> float:
        return self.fleet.day.settings.horizon.interval_minutes / self.parts / 60

    @cached_property
    def starts(self) -> pd.DatetimeIndex:
        horizon = self.fleet.day.horizon
        step = pd.Timedelta(minutes=round(self.hours * 60))
        return pd.date_range(horizon.starts[0], periods=horizon.trading_intervals * self.parts, freq=step)

    def spread(self, day_ahead: Floats) -> Floats:
        return np.repeat(day_ahead[..., : self.fleet.day.horizon.trading_intervals], self.parts, axis=-1)

    @cached_property
    def markets(self) -> list[MarketSchedules]:
        """The day-ahead market first. A resource that a later one leaves out keeps its energy, but no award."""
        result, names = self.fleet.result, self.fleet.day.resources
        awards = {way: self.spread(result.award_mw(f"imbalance_{way}")) for way in WAYS}
        prices = {way: self.spread(result.system_price(f"imbalance_{way}")) for way in WAYS}
        found = [MarketSchedules("dam", self.spread(result.energy_mw), awards, prices)]
        for market in () if self.realtime is None else REALTIME_MARKETS:
            kept_mw = found[-1].energy_mw * ~self.fleet.of_kind(VIRTUAL_KINDS)
            energy_mw = filled(self._laid("schedules", "resource", names, "energy_mw", market), kept_mw)
            awards = {w: filled(self._laid("schedules", "resource", names, f"ramp_{w}_mw", market), 0) for w in WAYS}
            prices = {w: self._laid("ramp_prices", "market", pd.Index([market]), f"{w}_price", market)[0] for w in WAYS}
            found.append(MarketSchedules(market, energy_mw, awards, prices))
        return found

    @cached_property
    def meters(self) -> MarketSchedules:
        """With the last market's awards and prices. A resource with no meter followed its schedule."""
        last = self.markets[-1]
        if self.realtime is None:
            return last
        metered_mw = self._laid("meters", "resource", self.fleet.day.resources, "energy_mw")
        return replace(last, market="meter", energy_mw=filled(metered_mw, last.energy_mw))

    @cached_property
    def uninstructed_mw(self) -> Floats:
        return np.asarray((self.meters.energy_mw - self.markets[-1].energy_mw) * self.fleet.physical)

    @property
    def has_lmps(self) -> bool:
        return self.realtime is not None and len(self.realtime["prices"]) > 0

    def lmp(self, market: str) -> Floats:
        """Of a real-time market, at each resource's node. The meters take the last market's."""
        day, priced_by = self.fleet.day, REALTIME_MARKETS[-1] if market == "meter" else market
        return filled(self._laid("prices", "node", day.nodes, "lmp", priced_by), 0)[day.resource_nodes]

    def _laid(self, table: str, key: str, names: pd.Index, column: str, market: str | None = None) -> Floats:
        """Names × intervals, with NaN outside the rows' spans."""
        assert self.realtime is not None
        rows = self.realtime[table]
        rows = rows[rows[key].isin(names) & (market is None or rows["market"] == market)]
        grid = np.full((len(names), len(self.starts)), np.nan)
        firsts, ends = (self.starts.searchsorted(rows[edge]).tolist() for edge in ("start", "end"))
        for row, first, end, value in zip(
            positions(names, rows[key]), firsts, ends, numbers(rows, column), strict=True
        ):
            grid[row, first:end] = value
        return grid
