"""The ledger of a trading day."""

from collections.abc import Mapping

import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.tasks.settlement.book import Book, Heading
from dayahead.tasks.settlement.imbalance import charge_awards, settle_imbalance
from dayahead.tasks.settlement.payments import pay_day_ahead
from dayahead.tasks.settlement.positions import Cleared, Outturn
from dayahead.tasks.settlement.recovery import recover_bid_costs


def settle_day_ahead(day: MarketDay, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The ledger before real time, with schedules standing in for meters. `tables` are the final pass's."""
    cleared = Cleared(day, tables)
    return write_book(cleared, Outturn.as_scheduled(cleared)).ledger()


def write_book(cleared: Cleared, outturn: Outturn, published: pd.DataFrame | None = None) -> Book:
    """Every payment and allocation but real-time energy."""
    book = Book(cleared.day["resources"])
    costs = pay_day_ahead(book, cleared)
    demand_mwh = outturn.demand_mwh.reshape(-1, len(cleared.starts), outturn.parts).sum(axis=2)
    recover_bid_costs(book, cleared, demand_mwh, published)
    for charge, cents in costs.on_demand.items():
        book.charge_demand(Heading("dam", charge, cleared.starts), cents, demand_mwh)
    for direction, paid in costs.imbalance.items():
        if costs.reliability:
            charge_awards(book, cleared, outturn, direction, costs)
        else:
            settle_imbalance(book, outturn, direction, paid)
    return book
