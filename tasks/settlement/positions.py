"""What is settled, as arrays of resources × intervals of the trading day. MW are signed injections."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import METERED_DEMAND_KINDS, PHYSICAL_KINDS, SYSTEM, Flags, Floats, Ints

MW_DECIMALS = 6  # anything finer is solver noise, which as the only weight would be charged a whole pool


def denoised(mw: Floats) -> Floats:
    return np.round(mw, MW_DECIMALS)


def above_zero(mw: Floats) -> Floats:
    return np.maximum(0, denoised(mw))


def of_kind(day: MarketDay, *kinds: str) -> Flags:
    """A column, which broadcasts over intervals."""
    return day.of_kind(*kinds)[:, None]


@dataclass(frozen=True, eq=False)
class Position:
    """Each resource's schedules after one market, and that market's imbalance prices by interval."""

    market: str
    energy_mw: Floats
    up_mw: Floats  # IRU or FRU
    down_mw: Floats  # IRD or FRD
    up_price: Floats  # ρ
    down_price: Floats  # −σ

    def award_mw(self, direction: "Direction") -> Floats:
        return self.up_mw if direction is UP else self.down_mw

    def price(self, direction: "Direction") -> Floats:
        return self.up_price if direction is UP else self.down_price

    def split(self, parts: int) -> "Position":
        """Each interval cut into equal parts."""
        arrays = (self.energy_mw, self.up_mw, self.down_mw, self.up_price, self.down_price)
        return Position(self.market, *(np.repeat(array, parts, axis=-1) for array in arrays))


@dataclass(frozen=True)
class Direction:
    """With `sign` on energy and −σ as the price, each downward formula is the upward one."""

    name: str
    sign: int


UP = Direction("up", 1)
DOWN = Direction("down", -1)
DIRECTIONS = (UP, DOWN)


@dataclass(frozen=True, eq=False)
class Cleared:
    """The trading day's part of the day-ahead result."""

    day: MarketDay
    tables: Mapping[str, pd.DataFrame]

    @cached_property
    def starts(self) -> pd.DatetimeIndex:
        return self.day.horizon.starts[: self.day.horizon.trading_intervals]

    @property
    def hours(self) -> float:
        return self.day.settings.horizon.interval_minutes / 60

    def locate(self, table: str) -> tuple[pd.DataFrame, Ints, Ints]:
        """A table's rows on the trading day, with the resource and interval of each."""
        rows = self.tables[table]
        intervals = self.day.horizon.interval_at(rows["start"])
        today = intervals < len(self.starts)
        resources = self.day.resources.get_indexer(pd.Index(rows["resource"]))
        return rows[today], resources[today], intervals[today]

    @cached_property
    def _schedules(self) -> tuple[pd.DataFrame, Ints, Ints]:
        return self.locate("schedules")

    def __getitem__(self, column: str) -> Floats:
        """A column of `schedules`."""
        rows, resources, intervals = self._schedules
        values = np.zeros((len(self.day.resources), len(self.starts)))
        values[resources, intervals] = rows[column].to_numpy(dtype=float)
        return values

    def node_price(self, component: str) -> Floats:
        """A column of `prices`, at each resource's node."""
        prices = self.tables["prices"]
        values = np.full((len(self.day.nodes), len(self.day.horizon)), np.nan)
        nodes = self.day.nodes.get_indexer(pd.Index(prices["node"]))
        values[nodes, self.day.horizon.interval_at(prices["start"])] = prices[component].to_numpy()
        return values[self.day.resource_nodes, : len(self.starts)]

    def _system_price(self, product: str) -> Floats:
        prices = self.tables["reserve_prices"]
        rows = prices[(prices["product"] == product) & (prices["region"] == SYSTEM)]
        values = np.zeros(len(self.day.horizon))
        values[self.day.horizon.interval_at(rows["start"])] = rows["price"].to_numpy()
        return values[: len(self.starts)]

    @cached_property
    def position(self) -> Position:
        return Position(
            "dam",
            self["energy_mw"],
            self["imbalance_up_mw"],
            self["imbalance_down_mw"],
            self._system_price("imbalance_up"),
            self._system_price("imbalance_down"),
        )


@dataclass(frozen=True, eq=False)
class Outturn:
    """Every market's schedules and the meters, in five-minute intervals, or day-ahead ones until meters arrive."""

    day: MarketDay
    starts: pd.DatetimeIndex
    parts: int  # of a day-ahead interval
    positions: tuple[Position, ...]  # day-ahead first
    meter_mw: Floats

    @classmethod
    def as_scheduled(cls, cleared: Cleared) -> "Outturn":
        return cls(cleared.day, cleared.starts, 1, (cleared.position,), cleared.position.energy_mw)

    @property
    def hours(self) -> float:
        return self.day.settings.horizon.interval_minutes / 60 / self.parts

    @property
    def market(self) -> str:
        """The ledger's `market` for what is allocated on this grid."""
        return "dam" if len(self.positions) == 1 else "meter"

    @property
    def scheduled_mw(self) -> Floats:
        return self.positions[0].energy_mw

    @cached_property
    def physical(self) -> Flags:
        return of_kind(self.day, *PHYSICAL_KINDS)

    @cached_property
    def forecast_mw(self) -> Floats:
        return np.repeat(self.day.demand_mw[: self.day.horizon.trading_intervals], self.parts)

    @cached_property
    def uninstructed_mw(self) -> Floats:
        """Uninstructed imbalance energy of physical resources: UIE = metered energy − EN of the last market."""
        return np.asarray(self.physical * (self.meter_mw - self.positions[-1].energy_mw))

    @cached_property
    def demand_mwh(self) -> Floats:
        """Metered demand, as a positive weight."""
        return of_kind(self.day, *METERED_DEMAND_KINDS) * above_zero(-self.meter_mw) * self.hours
