"""The imbalance products after the day-ahead market: deviations, no-pay, and the three pools that pay for it all.

The formulas are the upward ones. Downward, energy and UIE change sign, and IRD, FRD and −σ stand for IRU, FRU and ρ.
"""

from itertools import pairwise

import numpy as np

from dayahead.schemas.terms import METERED_DEMAND_KINDS, VIRTUAL_KINDS, Floats, Ints
from dayahead.tasks.settlement.book import Book, Heading
from dayahead.tasks.settlement.cents import Tally, to_cents
from dayahead.tasks.settlement.payments import Costs
from dayahead.tasks.settlement.positions import Cleared, Direction, Outturn, above_zero, of_kind
from dayahead.tasks.settlement.uncertainty import category_members, charge_uncertainty, movement


def settle_imbalance(book: Book, outturn: Outturn, direction: Direction, day_ahead: Tally) -> None:
    """reliability + uncertainty + scheduled energy = the payments of every market + no-pay."""
    paid = day_ahead.split(outturn.parts) + _pay_deviations(book, outturn, direction)
    reliability = Tally.of(_reliability_cost(outturn, direction))
    uncertainty = uncertainty_cost(outturn, direction)
    scheduled = _heading(outturn, f"scheduled_energy_{direction.name}")
    scheduled_cents = paid.left_for(scheduled.charge, _energy_cost(outturn, direction), reliability, uncertainty)

    _charge_reliability(book, outturn, direction, reliability.cents, outturn.positions[0].price(direction))
    _charge_by_movement(book, outturn, direction, uncertainty.cents)
    book.charge_demand(scheduled, scheduled_cents, outturn.demand_mwh)


def charge_awards(book: Book, cleared: Cleared, outturn: Outturn, direction: Direction, costs: Costs) -> None:
    """With RUC, each product's awards are a pool of their own, and real time changes only who bears it.

    Reliability capacity has nodal prices, so its first tier is capped at their mean over the awards.
    """
    paid, awarded_mwh = (
        costs.reliability[direction],
        cleared[f"reliability_{direction.name}_mw"].sum(axis=0) * cleared.hours,
    )
    mean_price = np.repeat(paid.dollars / np.where(awarded_mwh > 0, awarded_mwh, 1), outturn.parts)
    _charge_reliability(book, outturn, direction, paid.split(outturn.parts).cents, mean_price)
    _charge_by_movement(book, outturn, direction, costs.imbalance[direction].split(outturn.parts).cents)


def _charge_by_movement(book: Book, outturn: Outturn, direction: Direction, cost_cents: Ints) -> None:
    heading, moved = _heading(outturn, f"uncertainty_{direction.name}"), movement(outturn, direction)
    charge_uncertainty(book, heading, cost_cents, moved, category_members(outturn), outturn.demand_mwh)


def _heading(outturn: Outturn, charge: str) -> Heading:
    return Heading(outturn.market, charge, outturn.starts)


def _pay_deviations(book: Book, outturn: Outturn, direction: Direction) -> Tally:
    """Each later market pays its change in EN + FRU at its own ρ. No-pay follows the meter."""
    no_pay_mw = _undelivered_mw(outturn, direction) - _converted_mw(outturn, direction)
    paid = book.pay(_heading(outturn, "no_pay"), no_pay_mw * outturn.hours, outturn.positions[-1].price(direction))
    for before, after in pairwise(outturn.positions):
        energy_mw = direction.sign * (after.energy_mw - before.energy_mw) * outturn.physical
        change_mw = energy_mw + after.award_mw(direction) - before.award_mw(direction)
        heading = Heading(after.market, f"imbalance_{direction.name}", outturn.starts)
        paid += book.pay(heading, change_mw * outturn.hours, after.price(direction))
    return paid


def _undelivered_mw(outturn: Outturn, direction: Direction) -> Floats:
    """min(0, UIE)"""
    return np.minimum(0, direction.sign * outturn.uninstructed_mw)


def _converted_mw(outturn: Outturn, direction: Direction) -> Floats:
    """min(max(0, UIE), FRU): the part of an award that became energy."""
    return np.clip(direction.sign * outturn.uninstructed_mw, 0, outturn.positions[-1].award_mw(direction))


def _across_markets(outturn: Outturn, direction: Direction, held_mw: list[Floats], metered_mw: Floats) -> Floats:
    """$ by interval: each market's change in the total held, at its ρ, and the meter's at the last ρ."""
    totals = np.stack([mw.sum(axis=0) for mw in held_mw])
    prices = np.stack([position.price(direction) for position in outturn.positions])
    markets = (np.diff(totals, axis=0, prepend=0) * prices).sum(axis=0)
    return np.asarray((markets + metered_mw.sum(axis=0) * prices[-1]) * outturn.hours)


def uncertainty_cost(outturn: Outturn, direction: Direction) -> Tally:
    """(Σ IRU − max(0, RC))·ρ + Σ (FRU − IRU)·ρ in the FMM + (Σ ΔFRU − Σ min(max(0, UIE), FRU))·ρ in the RTD"""
    awards_mw = [position.award_mw(direction) for position in outturn.positions]
    awards = _across_markets(outturn, direction, awards_mw, -_converted_mw(outturn, direction))
    return Tally.of(awards - _reliability_cost(outturn, direction))


def _energy_cost(outturn: Outturn, direction: Direction) -> Floats:
    """USEC = Σ EN·ρ + Σ ΔEN·ρ in each later market + Σ min(0, UIE)·ρ"""
    energy_mw = [direction.sign * position.energy_mw * outturn.physical for position in outturn.positions]
    return _across_markets(outturn, direction, energy_mw, _undelivered_mw(outturn, direction))


def _reliability_cost(outturn: Outturn, direction: Direction) -> Floats:
    """max(0, RC)·ρ, where RC = D − Σ EN"""
    capacity_mw = outturn.forecast_mw - (outturn.scheduled_mw * outturn.physical).sum(axis=0)
    return above_zero(direction.sign * capacity_mw) * outturn.positions[0].price(direction) * outturn.hours


def _charge_reliability(book: Book, outturn: Outturn, direction: Direction, cost_cents: Ints, price: Floats) -> None:
    """Tier 1, by owner and at most at `price`: max(0, metered − scheduled load) + max(0, net virtual supply)."""
    extra_load_mw = (outturn.scheduled_mw - outturn.meter_mw) * of_kind(outturn.day, *METERED_DEMAND_KINDS)
    virtual_mw = outturn.scheduled_mw * of_kind(outturn.day, *VIRTUAL_KINDS)
    causes_mw = [above_zero(direction.sign * book.by_owner(mw)) for mw in (extra_load_mw, virtual_mw)]
    caused_mwh = np.add(*causes_mw) * outturn.hours
    cap_cents = to_cents(caused_mwh.sum(axis=0) * price)
    tier1_cents = np.clip(cost_cents, 0, np.maximum(0, cap_cents))
    charge = f"reliability_{direction.name}"
    book.charge(_heading(outturn, f"{charge}_tier1"), tier1_cents, caused_mwh, book.owners)
    book.charge_demand(_heading(outturn, f"{charge}_tier2"), cost_cents - tier1_cents, outturn.demand_mwh)
