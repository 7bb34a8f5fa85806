"""The payments that are due to each resource, before they are rounded to cents."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dayahead.schemas.terms import BID_PRODUCTS, Floats
from dayahead.tasks.audit.model.arrays import filled
from dayahead.tasks.audit.model.deliveries import WAYS, Deliveries
from dayahead.tasks.audit.model.own_commitment import chosen_commitment_costs
from dayahead.tasks.audit.model.position import PublishedPosition

HALF_CENT = 0.005  # $


@dataclass(frozen=True, eq=False)
class PaymentDue:
    """Resources × the intervals of the trading day."""

    mwh: Floats
    dollars: Floats
    rounding: Floats  # $: half a cent for each line that is due

    @classmethod
    def of(cls, shape: tuple[int, ...], lines: Iterable[tuple[Floats, Floats]]) -> "PaymentDue":
        """From each line's MWh and price, which may run on past the trading day."""
        mwh, dollars, rounding = np.zeros((3, *shape))
        for quantity, price in lines:
            amount = (quantity * price)[:, : shape[1]]
            mwh += quantity[:, : shape[1]]
            dollars += amount
            rounding += np.minimum(np.abs(amount), HALF_CENT)
        return cls(mwh, dollars, rounding)


Payments = dict[tuple[str, str], PaymentDue]  # by market and charge


def day_ahead_payments(position: PublishedPosition) -> Payments:
    """Under the paper's design physical energy also earns ρ and σ, in the lines of the imbalance products."""
    result = position.fleet.result
    hours = result.day.horizon.hours
    lines = {name: [(result.award_mw(name) * hours, result.scheduled(f"{name}_price"))] for name in BID_PRODUCTS}
    for way, sign in WAYS.items():
        physical_mwh = sign * result.energy_mw * position.fleet.physical * result.day.energy_earns_imbalance * hours
        lines[f"imbalance_{way}"].append((physical_mwh, result.system_price(f"imbalance_{way}")))
    lines["energy"] = [(result.energy_mw * hours, result.scheduled("lmp"))]
    lines["corrective"] = [(one.change.value * hours, filled(one.price, 0)) for one in position.correctives]
    shape = len(result.day.resources), result.day.horizon.trading_intervals
    return {("dam", charge): PaymentDue.of(shape, due) for charge, due in lines.items()}


def recovery_due(position: PublishedPosition, day_ahead: Payments) -> tuple[Floats, Floats]:
    """max(0, bid cost − day-ahead revenue) for each generator, and how far the rounding of its revenue may move it."""
    fleet, result = position.fleet, position.fleet.result
    running = (
        sum(map(result.scheduled, ("energy_cost", "reserve_cost", "reliability_cost"))) @ ~fleet.day.horizon.advisory
    )
    cost = running + chosen_commitment_costs(position.offers.stages)
    revenue = sum(due.dollars.sum(axis=1) for due in day_ahead.values())
    rounding = sum(due.rounding.sum(axis=1) for due in day_ahead.values()) + HALF_CENT
    generator = fleet.of_kind(["generator"])[:, 0]
    return np.maximum(cost - revenue, 0) * generator, np.asarray(rounding * generator)


def real_time_payments(deliveries: Deliveries) -> Payments:
    """Each step settles its change from the step before. With RUC, that is so of energy alone."""
    if deliveries.realtime is None:
        return {}
    hours, physical, shape = deliveries.hours, deliveries.fleet.physical, deliveries.uninstructed_mw.shape
    settles_reserve = not deliveries.fleet.day.settings.design.has_ruc
    due = {("meter", "no_pay"): PaymentDue.of(shape, _no_pay(deliveries))} if settles_reserve else {}
    for before, after in pairwise([*deliveries.markets, deliveries.meters]):
        change_mw = after.energy_mw - before.energy_mw
        if deliveries.has_lmps:
            due[after.market, "energy"] = PaymentDue.of(shape, [(change_mw * hours, deliveries.lmp(after.market))])
        for way, sign in WAYS.items() if settles_reserve and after is not deliveries.meters else ():
            mwh = (sign * change_mw * physical + after.award_mw[way] - before.award_mw[way]) * hours
            due[after.market, f"imbalance_{way}"] = PaymentDue.of(shape, [(mwh, after.price[way])])
    return due


def _no_pay(deliveries: Deliveries) -> Iterator[tuple[Floats, Floats]]:
    """A deviation pays for the ramping that it calls for, and gives back the award that it used up."""
    last = deliveries.markets[-1]
    for way, sign in WAYS.items():
        deviation_mw = sign * deliveries.uninstructed_mw
        lost_mw = np.where(deviation_mw > 0, np.minimum(deviation_mw, last.award_mw[way]), -deviation_mw)
        yield -lost_mw * deliveries.hours, last.price[way]
