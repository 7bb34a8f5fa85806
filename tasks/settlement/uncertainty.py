"""Allocate the cost of uncertainty by movement from day-ahead schedules. Upward movement calls for more supply."""

from typing import NamedTuple

import numpy as np

from dayahead.schemas.terms import INTERTIE_KINDS, Flags, Floats, Ints
from dayahead.tasks.settlement.book import Book, Heading
from dayahead.tasks.settlement.cents import share
from dayahead.tasks.settlement.positions import Direction, Outturn, above_zero, of_kind


class Movement(NamedTuple):
    """In one direction, by interval."""

    net_mwh: Floats  # of each category
    own_mwh: Floats  # of each resource


def category_members(outturn: Outturn) -> tuple[Flags, ...]:
    """In the order of `CATEGORIES`."""
    interties = of_kind(outturn.day, *INTERTIE_KINDS)
    return of_kind(outturn.day, "load"), outturn.physical & ~interties, interties


def movement(outturn: Outturn, direction: Direction) -> Movement:
    """A `load` or a `variable` moves by its day-ahead schedule less its meter, and any other resource by −UIE.

    Load as a category moves by metered physical supply less the forecast; the other two by their members' sum.
    """
    from_day_ahead = of_kind(outturn.day, "load", "variable")
    own_mw = np.where(from_day_ahead, outturn.scheduled_mw - outturn.meter_mw, -outturn.uninstructed_mw)
    _, supply, interties = category_members(outturn)
    load_mw = (outturn.meter_mw * outturn.physical).sum(axis=0) - outturn.forecast_mw
    net_mw = np.stack([load_mw, (own_mw * supply).sum(axis=0), (own_mw * interties).sum(axis=0)])
    return Movement(*(above_zero(direction.sign * mw) * outturn.hours for mw in (net_mw, own_mw)))


def charge_uncertainty(
    book: Book, heading: Heading, cost_cents: Ints, moved: Movement, members: tuple[Flags, ...], demand_mwh: Floats
) -> None:
    """Split among the categories by net movement, then within each by own movement. The rest is on metered demand."""
    by_category = share(cost_cents, moved.net_mwh)
    left = cost_cents - by_category.sum(axis=0)
    for cents, belongs in zip(by_category, members, strict=True):
        left += book.charge(heading, cents, moved.own_mwh * belongs, book.resources)
    book.charge_demand(heading, left, demand_mwh)
