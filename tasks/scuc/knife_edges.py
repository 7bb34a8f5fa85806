"""Say where a nearly equal commitment has very different prices. The gap can't tell such commitments apart."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.notices import KNIFE_EDGE
from dayahead.schemas.terms import PRODUCTS, Flags, Floats
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.network_loop import Schedule
from dayahead.tasks.scuc.pricing.prices import Prices
from dayahead.tasks.scuc.pricing.pricing_run import prices_only
from dayahead.tasks.scuc.search.cache import MetCommitment
from dayahead.tasks.scuc.search.local_search import NearbyCommitments
from dayahead.tasks.scuc.search.spikes import highest_prices, spike_price
from dayahead.tasks.scuc.verdict import Notice


class PriceChange(NamedTuple):
    what: str
    interval: int
    published: float
    other: float


def knife_edges(
    model: MarketModel, best: Schedule, published: OperatingPoint, met: list[MetCommitment]
) -> list[Notice]:
    """Each rival gets a dispatch and a pricing run on the published linearisation, which give the notice's figures."""
    scheduled, notices = best.point.outcome, list[Notice]()
    spike, margin = spike_price(highest_prices(scheduled)), tuning.NEARLY_EQUAL_COST_SHARE * scheduled.supply_cost
    with suppress(OutOfTimeError):
        for online, intervals in _rivals(model, scheduled, met, spike, margin):
            differs = online != (scheduled.commitment > 0.5)
            nearby = NearbyCommitments(best.subproblem, scheduled, differs)
            if (found := nearby.solve(online.astype(float))) is None:
                continue
            rival = nearby.candidate(found)
            priced = prices_only(model, rival.subproblem, rival.outcome)
            change = _largest_change(model, published, replace(published, outcome=priced), intervals, spike)
            if change and abs(extra_cost := rival.outcome.objective - scheduled.objective) <= margin:
                notices.append(_notice(model, online, differs, change, extra_cost))
    return notices


def _rivals(
    model: MarketModel, scheduled: Outcome, met: list[MetCommitment], spike: float, margin: float
) -> Iterator[tuple[Flags, Flags]]:
    """The nearest in cost come first, each with the trading intervals in which it is the first to differ much."""
    own, unnamed = highest_prices(scheduled).max(axis=0), ~model.day.horizon.advisory
    rivals = 0
    for other in sorted(met, key=lambda other: abs(other.cost - scheduled.objective)):
        intervals = unnamed & _very_different(own, other.highest_price, spike)
        near = abs(other.cost - scheduled.objective) <= margin and rivals < tuning.MAX_KNIFE_EDGES
        if near and intervals.any() and (other.online != (scheduled.commitment > 0.5)).any():
            unnamed, rivals = unnamed & ~intervals, rivals + 1
            yield other.online, intervals


def _very_different(one: Floats, other: Floats, spike: float) -> Flags:
    """The larger is a spike, and the other is less than half of it."""
    larger = np.maximum(np.abs(one), np.abs(other))
    return np.asarray((larger > spike) & (np.abs(one - other) > larger / 2))


def _largest_change(
    model: MarketModel, published: OperatingPoint, rival: OperatingPoint, intervals: Flags, spike: float
) -> PriceChange | None:
    """The energy price if that differs much, or else an LMP, or else a reserve's price."""
    day, both = model.day, (Prices(model, published), Prices(model, rival))
    system, nodal = ("the price of reliability_up",) * 2 if day.is_ruc else ("the energy price", "the LMP")
    kinds = [
        ([system], [prices.energy[None] for prices in both]),
        ([f"{nodal} at {node}" for node in day.nodes], [prices.lmp for prices in both]),
    ]
    for product in PRODUCTS:
        highest = [prices.earned(product, PRODUCTS).max(axis=0, keepdims=True) for prices in both]
        kinds.append(([f"the price of {product}"], highest))
    for names, (ours, theirs) in kinds:
        difference = np.abs(ours - theirs) * (_very_different(ours, theirs, spike) & intervals)
        if difference.any():
            row, t = np.unravel_index(difference.argmax(), difference.shape)
            return PriceChange(names[row], int(t), float(ours[row, t]), float(theirs[row, t]))
    return None


def _notice(model: MarketModel, online: Flags, differs: Flags, change: PriceChange, extra_cost: float) -> Notice:
    """It names the unit whose status differs nearest in time."""
    day, fleet = model.day, model.fleet
    rows, intervals = np.nonzero(differs)
    nearest = np.abs(intervals - change.interval).argmin()
    row, t, owner = rows[nearest], intervals[nearest], fleet.member[fleet.commitment[:, 0]]
    unit, others = day.resources[owner[row]], len(set(owner[rows].tolist())) - 1
    status = "online" if online[row, t] else "offline"
    status = status if fleet.commitment[row, t] in fleet.family("online") else "in another configuration"
    also = f", and other hours for {others} more unit{'s' * (others > 1)}" if others else ""
    message = (
        f"Here {change.what} is {change.published:,.2f} $/MWh. With {unit} {status} at "
        f"{day.horizon.local_starts[t]:%H:%M}{also}, it would be {change.other:,.2f}, and the day's cost would differ "
        f"by only {abs(extra_cost):,.2f} $."
    )
    return {"kind": KNIFE_EDGE, "name": unit, "start": day.horizon.starts[change.interval], "message": message}
