"""The objective: what each of a resource's variables costs.

No other rule reads a price. Resources that differ only in their prices therefore share one compiled model, and so do
a resource's bids before and after mitigation.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from dayahead.tasks.scuc.formulation.start_costs import reachable_tiers
from dayahead.tasks.scuc.units.unit import Commitment, Offer, Series, Timeline, Unit

COSTS = ("energy_cost", "min_load_cost", "reserve_cost", "start_cost", "transition_cost", "cut_penalty")


class CostTerm(NamedTuple):
    part: str  # one of COSTS
    variable: str  # the resource need not have it
    dollars: Callable[..., float]  # for one unit of the variable, given its index


def cost_terms(unit: Unit, time: Timeline, elastic: bool) -> Iterator[CostTerm]:
    """Energy and awards cost the area under their bids. A self-schedule gives way at its penalty."""
    hours, stages, offers = time.hours, unit.stages, {offer.product: offer for offer in unit.offers}

    def flat_award(product: str, t: int) -> float:
        offer = offers[product]
        return 0.0 if offer.in_steps(t) else hours[t] * offer.price[t]

    def cut(t: int) -> float:
        return hours[t] * unit.cut_penalties[unit.cut_direction[t] > 0].scheduling

    yield CostTerm("energy_cost", "segment", lambda c, k, t: hours[t] * stages[c].prices[k][t])
    yield _while_online(unit, hours, "energy_cost", [stage.floor_cost for stage in stages])
    yield _while_online(unit, hours, "min_load_cost", [stage.min_load_cost for stage in stages])
    yield CostTerm("cut_penalty", "cut", cut)
    yield CostTerm("reserve_cost", "award", flat_award)
    yield CostTerm("reserve_cost", "offline_award", flat_award)
    yield CostTerm("reserve_cost", "award_step", lambda product, k, t: hours[t] * offers[product].steps(t)[k][2])
    if (rules := unit.commitment) is not None:
        tiers, listed = reachable_tiers(rules, elastic), rules.transitions
        yield CostTerm("start_cost", "start", lambda t: tiers[0][1][t] if len(tiers) == 1 else 0.0)
        yield CostTerm("start_cost", "tier", lambda k, t: tiers[k][1][t])
        yield CostTerm("transition_cost", "move", lambda x, _: listed[x].cost if x < len(listed) else 0.0)


def _while_online(unit: Unit, hours: Series, part: str, rates: list[Series]) -> CostTerm:
    """`rates` are $/h, by stage."""
    if unit.commitment is not None and unit.multi_stage:
        return CostTerm(part, "configured", lambda c, t: hours[t] * rates[c][t])
    return CostTerm(part, "always" if unit.commitment is None else "online", lambda t: hours[t] * rates[0][t])


def without_prices(unit: Unit) -> Unit:
    """The same for all resources whose variables and constraints are the same."""
    blank: dict[str, Any] = {"prices": (), "floor_cost": (), "min_load_cost": ()}
    return replace(
        unit,
        stages=tuple(replace(stage, **blank) for stage in unit.stages),
        offers=tuple(map(_unpriced_offer, unit.offers)),
        commitment=unit.commitment and _unpriced_commitment(unit.commitment),
    )


def _unpriced_offer(offer: Offer) -> Offer:
    free = (0.0,) * len(offer.price)
    return offer._replace(price=free, later_steps=tuple(step._replace(price=free) for step in offer.later_steps))


def _unpriced_commitment(rules: Commitment) -> Commitment:
    """The rows on start costs depend only on which tier is the dearer."""
    order = sorted({costs for _, costs in rules.start_costs})
    return replace(
        rules,
        start_costs=tuple((minutes, (float(order.index(costs)),)) for minutes, costs in rules.start_costs),
        transitions=tuple(move._replace(cost=0.0) for move in rules.transitions),
    )
