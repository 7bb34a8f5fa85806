"""The ledger of a trading day once real-time schedules, prices and meters are known."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.realtime_tables import REALTIME_MARKETS, REALTIME_MINUTES
from dayahead.schemas.terms import VIRTUAL_KINDS, Floats, Ints
from dayahead.tasks.settlement.book import Book, Heading
from dayahead.tasks.settlement.day_ahead import write_book
from dayahead.tasks.settlement.positions import Cleared, Outturn, Position, denoised, of_kind


def settle_real_time(
    day: MarketDay,
    tables: Mapping[str, pd.DataFrame],
    realtime: Mapping[str, pd.DataFrame],
    published: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The whole ledger, day-ahead payments included. `realtime` comes from `read_realtime`.

    Bid cost recovery is kept from the `published` ledger, if one is given.
    """
    cleared = Cleared(day, tables)
    outturn = metered_outturn(cleared, realtime)
    book = write_book(cleared, outturn, published)
    if len(realtime["prices"]):
        _settle_energy(book, outturn, realtime["prices"])
    return book.ledger()


def metered_outturn(cleared: Cleared, realtime: Mapping[str, pd.DataFrame]) -> Outturn:
    """What a market or the meters leave out keeps its energy from the step before. Virtual awards end in the FMM."""
    day = cleared.day
    parts = day.settings.horizon.interval_minutes // REALTIME_MINUTES
    starts = pd.date_range(cleared.starts[0], periods=len(cleared.starts) * parts, freq=f"{REALTIME_MINUTES}min")
    positions = [cleared.position.split(parts)]
    energy_mw = positions[0].energy_mw * ~of_kind(day, *VIRTUAL_KINDS)
    for market in REALTIME_MARKETS:
        schedules = _Spans(realtime["schedules"].query(f"market == '{market}'"), "resource", day.resources, starts)
        prices = _Spans(realtime["ramp_prices"], "market", pd.Index([market]), starts)
        energy_mw = schedules.values("energy_mw", energy_mw)
        awards_mw = schedules.values("ramp_up_mw", 0), schedules.values("ramp_down_mw", 0)
        ramp_prices = prices.values("up_price")[0], prices.values("down_price")[0]
        positions.append(Position(market, energy_mw, *awards_mw, *ramp_prices))
    meter_mw = _Spans(realtime["meters"], "resource", day.resources, starts).values("energy_mw", energy_mw)
    return Outturn(day, starts, parts, tuple(positions), meter_mw)


class _Spans:
    """Lays rows with spans on a grid of names × five-minute intervals. Rows of other names are passed over."""

    def __init__(self, rows: pd.DataFrame, key: str, names: pd.Index, starts: pd.DatetimeIndex) -> None:
        self._rows = rows[rows[key].isin(names)]
        self._shape = len(names), len(starts)
        first, last = (np.asarray(starts.searchsorted(self._rows[edge])) for edge in ("start", "end"))
        self._sources: Ints = np.repeat(np.arange(len(self._rows)), last - first)
        ends = np.cumsum(last - first)
        intervals = np.arange(len(self._sources)) + (last - ends)[self._sources]
        self._cells = names.get_indexer(pd.Index(self._rows[key]))[self._sources], intervals

    def values(self, column: str, otherwise: Floats | float = np.nan) -> Floats:
        given = np.full(self._shape, np.nan)
        given[self._cells] = self._rows[column].to_numpy()[self._sources]
        return np.where(np.isnan(given), otherwise, given)


def _settle_energy(book: Book, outturn: Outturn, prices: pd.DataFrame) -> None:
    """Each market's change at its own LMP, and meter less last schedule at the RTD's. Metered demand bears the net."""
    day = outturn.day
    levels_mw = [*(position.energy_mw for position in outturn.positions), outturn.meter_mw]
    priced_by = {"fmm": "fmm", "rtd": "rtd", "meter": "rtd"}
    cents = np.zeros(len(outturn.starts), dtype=np.int64)
    unpriced: set[tuple[str, str]] = set()
    for (step, market), (before_mw, after_mw) in zip(priced_by.items(), pairwise(levels_mw), strict=True):
        by_node = _Spans(prices[prices["market"] == market], "node", day.nodes, outturn.starts).values("lmp")
        lmp = by_node[day.resource_nodes]
        change_mw = after_mw - before_mw
        lacking = (np.isnan(lmp) & (denoised(change_mw) != 0)).any(axis=1)
        unpriced.update((market, node) for node in day["resources"]["node"][lacking])
        cents += book.pay(Heading(step, "energy", outturn.starts), change_mw * outturn.hours, np.nan_to_num(lmp)).cents
    if unpriced:
        raise InputError(
            Fault("prices", f"node {node!r} has energy to settle but no {market} price", "Add its rows", column="node")
            for market, node in sorted(unpriced)
        )
    book.charge_demand(Heading("meter", "realtime_energy_offset", outturn.starts), cents, outturn.demand_mwh)
