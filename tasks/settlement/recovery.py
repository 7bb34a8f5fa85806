"""Bid cost recovery (BCR, or make-whole payments): no generator loses money over the day by following the market."""

import numpy as np

from dayahead.schemas.terms import CONSUMING_KINDS, Flags, Floats
from dayahead.tasks.settlement.book import Book, Heading
from dayahead.tasks.settlement.cents import to_cents
from dayahead.tasks.settlement.positions import Cleared, above_zero, of_kind


def recover_bid_costs(book: Book, cleared: Cleared, demand_mwh: Floats) -> None:
    """Pay max(0, bid cost − day-ahead revenue), and charge it to scheduled load and virtual demand over the day.

    The book must hold the day-ahead payments, and no others.
    """
    shortfall_cents = (to_cents(_bid_costs(cleared)) - book.revenue_cents)[:, None]
    is_short = of_kind(cleared.day, "generator") & (shortfall_cents > 0)
    midnight = cleared.starts[:1]
    paid = book.pay(Heading("dam", "bid_cost_recovery", midnight), is_short.astype(float), shortfall_cents / 100)

    heading = Heading("dam", "bid_cost_recovery_cost", midnight)
    bought_mwh = of_kind(cleared.day, *CONSUMING_KINDS) * above_zero(-cleared.position.energy_mw) * cleared.hours
    left = book.charge(heading, paid.cents, bought_mwh.sum(axis=1, keepdims=True), book.resources)
    book.charge_demand(heading, left, demand_mwh.sum(axis=1, keepdims=True))


def _bid_costs(cleared: Cleared) -> Floats:
    """Each resource's, in $. A move between two configurations is the market's choice even in a must-run plant."""
    chosen = ~_self_committed(cleared)
    running = cleared["energy_cost"] + cleared["reserve_cost"] + cleared["min_load_cost"] * chosen
    costs: Floats = running.sum(axis=1)

    starts, resources, intervals = cleared.locate("starts")
    np.add.at(costs, resources, starts["cost"].to_numpy() * chosen[resources, intervals])

    moves, resources, intervals = cleared.locate("transitions")
    stays_online = (moves["from_configuration"].notna() & moves["to_configuration"].notna()).to_numpy()
    np.add.at(costs, resources, moves["cost"].to_numpy() * (stays_online | chosen[resources, intervals]))
    return costs


def _self_committed(cleared: Cleared) -> Flags:
    day = cleared.day
    must_run = day["resources"]["must_run"].to_numpy(dtype=bool)[:, None]
    status_on = (day["availability"]["status"] == "on").to_numpy().reshape(len(day.resources), -1)
    held: Flags = must_run | status_on | (day.availability("self_schedule_mw") > 0)
    return held[:, : len(cleared.starts)]
