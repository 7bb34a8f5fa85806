"""Reserve awards: their bounds (paper, 3.9), their ten-minute limits (3.10) and mileage."""

from pyomo.core import Var

from dayahead.schemas.terms import ANCILLARY_PRODUCTS, IMBALANCE_PRODUCTS, MILEAGE_PRODUCTS
from dayahead.tasks.scuc.formulation.ramp_curves import Capability
from dayahead.tasks.scuc.formulation.terms import IMBALANCE, SERVICES, Model, Relation, Terms
from dayahead.tasks.scuc.units.offers import REGULATION_OF


def add_awards(terms: Terms, capability: Capability) -> None:
    """0 ≤ award ≤ min(the MW bid, the certified MW)."""
    m, unit = terms.model, terms.unit
    for offer in unit.offers:  # regulation comes before its mileage
        for t in terms.intervals:
            if offer.most_mw[t]:
                terms.most_mw[offer.product][t] = min(
                    offer.most_mw[t], _most_possible(terms, capability, offer.product, t)
                )
    possible = [(offer.product, t) for offer in unit.offers for t in terms.intervals if terms.most_mw[offer.product][t]]
    m.award = Var(possible, bounds=lambda _, product, t: (0, terms.most_mw[product][t]))
    for (product, t), award in m.award.items():
        terms.award[product][t] = terms.reports[product][t] = award


def add_award_steps(terms: Terms) -> None:
    """For a bid in steps, online or offline: award = Σ steps, with 0 ≤ step ≤ its width."""
    m = terms.model
    stepped = {
        (offer.product, t): offer.steps(t)
        for offer in terms.unit.offers
        for t in terms.reports.get(offer.product, {})
        if offer.in_steps(t)
    }
    if not stepped:
        return
    parts = {(product, k, t): step for (product, t), steps in stepped.items() for k, step in enumerate(steps)}
    m.award_step = Var(list(parts), bounds=lambda _, *key: (0, parts[key][1] - parts[key][0]))

    @m.Constraint(list(stepped))
    def steps_make_award(_: Model, product: str, t: int) -> Relation:
        return terms.reports[product][t] == sum(m.award_step[product, k, t] for k in range(len(stepped[product, t])))


def _most_possible(terms: Terms, capability: Capability, product: str, t: int) -> float:
    if product in MILEAGE_PRODUCTS:
        return terms.unit.mileage_multiplier * terms.most_mw[REGULATION_OF[product]][t]
    if product in IMBALANCE_PRODUCTS:
        most_mw = max(terms.level("high_mw", t)) if may_span_min_load(terms, t) else terms.span_mw(t)
        minutes, direction = terms.unit.imbalance_minutes, 1 if product == "imbalance_up" else -1
        return most_mw if minutes is None else min(most_mw, capability.most_mw(minutes, direction))
    direction = -1 if product == "reg_down" else 1
    return min(terms.span_mw(t), capability.most_mw(terms.unit.rules.ancillary_minutes, direction))


def may_span_min_load(terms: Terms, t: int) -> bool:
    """A short-start unit that the market may shut down can sell IRD down to zero."""
    unit, rules = terms.unit, terms.unit.commitment
    if rules is None or unit.multi_stage or rules.self_committed[t]:
        return False
    return rules.start_minutes[t] <= unit.rules.short_start_minutes and unit.stages[0].low_mw[t] > 0


def add_ten_minute_limits(terms: Terms, capability: Capability) -> None:
    """Ancillary services must be deliverable together within ten minutes.

    RU + SR + NR ≤ RRU_10(EN)·u
    RD ≤ RRD_10(EN)·u
    """
    unit, minutes = terms.unit, terms.unit.rules.ancillary_minutes

    def can_bind(direction: int, t: int) -> bool:
        most, least_reach = terms.most(SERVICES[direction], t), capability.least_mw(minutes, direction)
        # A committable unit's row also ties small bids to u, which tightens the relaxation.
        tightens = unit.commitment is not None and 0 < most < terms.span_mw(t)
        return tightens or least_reach < min(most, terms.span_mw(t))

    @terms.model.Constraint(
        [(direction, t) for direction in SERVICES for t in terms.intervals if can_bind(direction, t)]
    )
    def ten_minute_limit(_: Model, direction: int, t: int) -> Relation:
        most = terms.most(SERVICES[direction], t)
        return terms.awards(SERVICES[direction], t) <= capability.from_output(t, minutes, direction, most)


def add_imbalance_ramp_limits(terms: Terms, capability: Capability) -> None:
    """IRU ≤ RRU(EN, imbalance_minutes)·u and IRD ≤ RRD(EN, imbalance_minutes)·u, where the design has that limit.

    With one flat rate the award's bound says as much, but for tying it to u.
    """
    minutes = terms.unit.imbalance_minutes
    if minutes is None:
        return

    def can_bind(direction: int, t: int) -> bool:
        most_mw = terms.most_mw[IMBALANCE[direction]][t]
        tightens = terms.unit.commitment is not None and 0 < most_mw < terms.span_mw(t)
        return tightens or capability.least_mw(minutes, direction) < most_mw

    @terms.model.Constraint([(way, t) for way in IMBALANCE for t in terms.intervals if can_bind(way, t)])
    def imbalance_ramp_limit(_: Model, direction: int, t: int) -> Relation:
        product = IMBALANCE[direction]
        return terms.award[product][t] <= capability.from_output(t, minutes, direction, terms.most_mw[product][t])


def add_mileage(terms: Terms) -> None:
    """regulation ≤ mileage ≤ multiplier·regulation, where mileage is required."""
    m = terms.model
    required = [(product, t) for product in MILEAGE_PRODUCTS for t in terms.intervals if terms.most_mw[product][t]]

    @m.Constraint(required)
    def least_mileage(_: Model, product: str, t: int) -> Relation:
        return terms.award[REGULATION_OF[product]][t] <= terms.award[product][t]

    @m.Constraint(required)
    def most_mileage(_: Model, product: str, t: int) -> Relation:
        return terms.award[product][t] <= terms.unit.mileage_multiplier * terms.award[REGULATION_OF[product]][t]


def sells_services(terms: Terms, t: int) -> bool:
    return terms.most(ANCILLARY_PRODUCTS, t) > 0
