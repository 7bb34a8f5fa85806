"""Day-ahead payments, and the costs that they leave to allocate in each interval."""

from dataclasses import dataclass

import numpy as np

from dayahead.schemas.terms import (
    ANCILLARY_PRODUCTS,
    MILEAGE_PRODUCTS,
    PHYSICAL_KINDS,
    UPWARD_PRODUCTS,
    Floats,
    Ints,
)
from dayahead.tasks.settlement.book import Book, Heading
from dayahead.tasks.settlement.cents import Tally
from dayahead.tasks.settlement.positions import DIRECTIONS, Cleared, Direction, of_kind

SAME_PRICE = 1e-9  # $/MWh


@dataclass(frozen=True, eq=False)
class Costs:
    """What the payments leave to allocate, by day-ahead interval. A surplus is a negative cost."""

    on_demand: dict[str, Ints]  # cents, by charge
    imbalance: dict[Direction, Tally]  # at the system's prices
    reliability: dict[Direction, Tally]  # RUC's awards; empty without RUC


def pay_day_ahead(book: Book, cleared: Cleared) -> Costs:
    """Buyers of reserves pay the price before congestion, on interties or in deployment. The rest is rent."""
    congestion, loss = _pay_energy(book, cleared)
    ancillary = np.zeros(len(cleared.starts), dtype=np.int64)
    for product in (*ANCILLARY_PRODUCTS, *MILEAGE_PRODUCTS):
        ancillary += _pay(book, cleared, product, cleared[f"{product}_mw"], cleared[f"{product}_price"]).cents
    for product in ANCILLARY_PRODUCTS:
        rent = _intertie_rent(cleared, product)
        ancillary += rent.cents
        congestion -= rent.cents
    imbalance = {}
    for direction in DIRECTIONS:
        rent = _imbalance_rent(cleared, direction)
        imbalance[direction] = _pay_imbalance(book, cleared, direction) + rent
        congestion -= rent.cents
    on_demand = {
        "ancillary_cost": ancillary,
        "corrective_cost": _pay_corrective(book, cleared),
        "congestion_rent": congestion,
        "loss_surplus": loss,
    }
    reliability = {
        way: _pay(
            book,
            cleared,
            f"reliability_{way.name}",
            *(cleared[f"reliability_{way.name}_{end}"] for end in ("mw", "price")),
        )
        for way in DIRECTIONS
        if cleared.day.settings.design.has_ruc
    }
    return Costs(on_demand, imbalance, reliability)


def _pay(book: Book, cleared: Cleared, charge: str, mw: Floats, price: Floats) -> Tally:
    return book.pay(Heading("dam", charge, cleared.starts), mw * cleared.hours, price)


def _pay_energy(book: Book, cleared: Cleared) -> tuple[Ints, Ints]:
    """EN·lmp·h. Returns its parts Σ EN·(lmp − energy − loss)·h and Σ EN·(energy + loss)·h.

    The larger of the two keeps the rounding cents, so a lossless grid shows no loss surplus beside its rent.
    """
    energy_mw, lmp = cleared.position.energy_mw, cleared["lmp"]
    paid = _pay(book, cleared, "energy", energy_mw, lmp)
    uncongested = cleared.node_price("energy") + cleared.node_price("loss")
    congestion = Tally.of((energy_mw * (lmp - uncongested)).sum(axis=0) * cleared.hours)
    loss = Tally.of((energy_mw * uncongested).sum(axis=0) * cleared.hours)
    rounding = paid.left_for("loss_surplus", loss.dollars, congestion) - loss.cents
    to_congestion = np.abs(congestion.cents) > np.abs(loss.cents)
    return congestion.cents + rounding * to_congestion, loss.cents + rounding * ~to_congestion


def _pay_imbalance(book: Book, cleared: Cleared, direction: Direction) -> Tally:
    """(EN + IRU)·ρ·h and (IRD − EN)·(−σ)·h. An award at another price gets a line of its own.

    Where RUC covers the forecast, only the awards are paid.
    """
    product = f"imbalance_{direction.name}"
    position = cleared.position
    price, own_price = position.price(direction), cleared[f"{product}_price"]
    energy_mw = direction.sign * position.energy_mw * of_kind(cleared.day, *PHYSICAL_KINDS)
    energy_mw = energy_mw * cleared.day.energy_earns_imbalance[: len(cleared.starts)]
    award_mw = position.award_mw(direction)
    apart = np.abs(own_price - price) > SAME_PRICE
    bundled = _pay(book, cleared, product, energy_mw + award_mw * ~apart, price)
    return bundled + _pay(book, cleared, product, award_mw * apart, own_price)


def _imbalance_rent(cleared: Cleared, direction: Direction) -> Tally:
    product = f"imbalance_{direction.name}"
    if not cleared.day.settings.design.deployment_factor:
        return _intertie_rent(cleared, product)
    taken_off = cleared.position.price(direction) - cleared[f"{product}_price"]
    return Tally.of((cleared[f"{product}_mw"] * taken_off).sum(axis=0) * cleared.hours)


def _intertie_rent(cleared: Cleared, product: str) -> Tally:
    taken_off = cleared["intertie_up_price" if product in UPWARD_PRODUCTS else "intertie_down_price"]
    return Tally.of((cleared[f"{product}_mw"] * taken_off).sum(axis=0) * cleared.hours)


def _pay_corrective(book: Book, cleared: Cleared) -> Ints:
    """ΔP·price·h, with a line for each contingency."""
    rows, resources, intervals = cleared.locate("corrective")
    cents = np.zeros(len(cleared.starts), dtype=np.int64)
    for chosen in rows.groupby("contingency").indices.values():
        mw, price = np.zeros((2, len(cleared.day.resources), len(cleared.starts)))
        cells = resources[chosen], intervals[chosen]
        mw[cells] = rows["mw"].to_numpy()[chosen]
        price[cells] = rows["price"].to_numpy()[chosen]
        cents += _pay(book, cleared, "corrective", mw, price).cents
    return cents
