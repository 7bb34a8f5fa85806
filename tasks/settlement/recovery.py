"""Bid cost recovery (BCR, or make-whole payments): no generator loses money over the day by following the market."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import CONSUMING_KINDS, Floats, Ints
from dayahead.tasks.settlement.book import Book, Heading
from dayahead.tasks.settlement.cents import to_cents
from dayahead.tasks.settlement.positions import Cleared, above_zero, of_kind
from dayahead.tasks.settlement.self_commitment import added_by_configurations, self_committed


def recover_bid_costs(book: Book, cleared: Cleared, demand_mwh: Floats, published: pd.DataFrame | None) -> None:
    """Pay max(0, bid cost − day-ahead revenue), and charge it to scheduled load and virtual demand over the day.

    The book must hold the day-ahead payments, and no others. The recoveries in a `published` ledger stand, since
    they follow the rules under which the day was cleared.
    """
    cents = _unrecovered_cents(book, cleared) if published is None else _published_cents(cleared, published)
    shortfall_cents = cents[:, None]
    is_short = shortfall_cents > 0
    midnight = cleared.starts[:1]
    paid = book.pay(Heading("dam", "bid_cost_recovery", midnight), is_short.astype(float), shortfall_cents / 100)

    heading = Heading("dam", "bid_cost_recovery_cost", midnight)
    bought_mwh = of_kind(cleared.day, *CONSUMING_KINDS) * above_zero(-cleared.position.energy_mw) * cleared.hours
    left = book.charge(heading, paid.cents, bought_mwh.sum(axis=1, keepdims=True), book.resources)
    book.charge_demand(heading, left, demand_mwh.sum(axis=1, keepdims=True))


def _unrecovered_cents(book: Book, cleared: Cleared) -> Ints:
    return np.where(of_kind(cleared.day, "generator")[:, 0], to_cents(_bid_costs(cleared)) - book.revenue_cents, 0)


def _published_cents(cleared: Cleared, ledger: pd.DataFrame) -> Ints:
    paid = ledger[ledger["charge"] == "bid_cost_recovery"].groupby("resource")["amount"].sum()
    return to_cents(paid.reindex(cleared.day.resources, fill_value=0).to_numpy(dtype=float))


def _bid_costs(cleared: Cleared) -> Floats:
    """Each resource's, in $. Commitment costs count where the market chose them."""
    chosen = ~self_committed(cleared)
    running = cleared["energy_cost"] + cleared["reserve_cost"] + cleared["min_load_cost"] * chosen
    if cleared.day.settings.design.has_ruc:
        running += cleared["reliability_cost"]
    costs: Floats = running.sum(axis=1) + added_by_configurations(cleared)
    for table in ("starts", "transitions"):
        rows, resources, intervals = cleared.locate(table)
        np.add.at(costs, resources, rows["cost"].to_numpy() * chosen[resources, intervals])
    return costs
