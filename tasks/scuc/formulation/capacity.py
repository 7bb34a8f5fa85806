"""Capacity limits (paper, 3.12), with regulating limits and IRD across minimum load."""

from pyomo.core import Binary, Var

from dayahead.schemas.terms import ANCILLARY_PRODUCTS
from dayahead.tasks.scuc.formulation.awards import may_span_min_load, sells_services
from dayahead.tasks.scuc.formulation.commitment import within_min_up
from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms

REGULATION = ("reg_up", "reg_down")


def add_regulating_choice(terms: Terms) -> None:
    """RU + RD ≤ most·g and g ≤ u, where the regulating limits are narrower than the operating ones."""
    m, unit = terms.model, terms.unit

    def narrower(t: int) -> bool:
        low, high = min(terms.level("low_mw", t)), max(terms.level("high_mw", t))
        return unit.reg_min_mw[t] > low or unit.reg_max_mw[t] < high

    choices = [t for t in terms.intervals if terms.most(REGULATION, t) and narrower(t)]
    m.regulating = Var(choices, within=Binary)
    terms.regulating = terms.reports["regulating"] = dict(m.regulating.items())

    @m.Constraint([(product, t) for product in REGULATION for t in choices if terms.most_mw[product][t]])
    def regulates(_: Model, product: str, t: int) -> Relation:
        return terms.award[product][t] <= terms.most_mw[product][t] * m.regulating[t]

    @m.Constraint(choices if unit.commitment else [])
    def regulates_online(_: Model, t: int) -> Relation:
        return m.regulating[t] <= terms.online[t]


def add_min_load_choice(terms: Terms) -> None:
    """η = 1 lets IRD reach below minimum load, for a unit that could shut down and holds no ancillary award.

    η ≤ u − (1 within the minimum up time)
    RU + RD + SR + NR ≤ most·(u − η)
    """
    m, rules = terms.model, terms.unit.commitment
    if rules is None:
        return
    free_to_stop = {
        t: terms.online[t] - within_min_up(terms, rules.times, terms.start, t)
        for t in terms.intervals
        if terms.most_mw["imbalance_down"][t] and may_span_min_load(terms, t)
    }
    # With no service to give up, η is as large as it may be, and needs no binary.
    choices = [t for t in free_to_stop if sells_services(terms, t) or terms.elastic]
    m.spans_min_load = Var(choices, within=Binary)
    terms.spans_min_load = terms.reports["spans_min_load"] = free_to_stop | dict(m.spans_min_load.items())

    @m.Constraint(choices)
    def could_stop(_: Model, t: int) -> Relation:
        return m.spans_min_load[t] <= free_to_stop[t] + terms.give("min_up", t)

    @m.Constraint([t for t in choices if sells_services(terms, t)])
    def no_service_across_min_load(_: Model, t: int) -> Relation:
        most = min(terms.most(ANCILLARY_PRODUCTS, t), terms.span_mw(t))
        return terms.awards(ANCILLARY_PRODUCTS, t) <= most * (terms.online[t] - m.spans_min_load[t])


def add_operating_limits(terms: Terms) -> None:
    """Energy and all awards stay within the operating limits, or the regulating ones.

    EN + RU + SR + NR + IRU ≤ UOL·u,  and ≤ URL if regulating
    EN − RD − IRD ≥ LOL·(u − η),  and ≥ LRL if regulating
    """
    m, unit = terms.model, terms.unit
    raising = (*terms.raising_services, terms.raising_imbalance)
    lowering = (*terms.lowering_services, terms.lowering_imbalance)

    def top(t: int) -> Linear:
        return terms.output[t] + terms.awards(raising, t)

    def bottom(t: int) -> Linear:
        return terms.output[t] - terms.awards(lowering, t)

    # With no ancillary award and no self-schedule the economic limits imply these.
    def needs_upper(t: int) -> bool:
        return bool(terms.most(terms.raising_services, t)) or (unit.cut_direction[t] != 0 and _beyond_limits(terms, t))

    def needs_lower(t: int) -> bool:
        return bool(terms.most(terms.lowering_services, t)) or (unit.cut_direction[t] != 0 and _beyond_limits(terms, t))

    @m.Constraint([t for t in terms.intervals if needs_upper(t)])
    def upper_operating_limit(_: Model, t: int) -> Relation:
        return top(t) <= terms.when_online(terms.level("high_mw", t), t)

    @m.Constraint([t for t in terms.intervals if needs_lower(t)])
    def lower_operating_limit(_: Model, t: int) -> Relation:
        return bottom(t) >= terms.when_online(terms.level("low_mw", t), t) - _below_min_load(terms, t)

    @m.Constraint([t for t in terms.regulating if unit.reg_max_mw[t] < max(terms.level("high_mw", t))])
    def upper_regulating_limit(_: Model, t: int) -> Relation:
        high = max(terms.level("high_mw", t))
        return top(t) <= high * terms.online[t] - (high - unit.reg_max_mw[t]) * terms.regulating[t]

    @m.Constraint([t for t in terms.regulating if unit.reg_min_mw[t] > min(terms.level("low_mw", t))])
    def lower_regulating_limit(_: Model, t: int) -> Relation:
        low = min(terms.level("low_mw", t))
        floor = low * terms.online[t] - _below_min_load(terms, t)
        return bottom(t) >= floor + (unit.reg_min_mw[t] - low) * terms.regulating[t]


def add_economic_limits(terms: Terms) -> None:
    """Imbalance reserve needs an energy bid behind it.

    EN + IRU ≤ UEL·u
    EN − IRD ≥ LEL·u − LOL·η
    """
    m = terms.model

    def needed(imbalance: str, services: tuple[str, ...], economic: str, operating: str, t: int) -> bool:
        implied = terms.most(services, t) and terms.level(economic, t) == terms.level(operating, t)
        return bool(terms.most_mw[imbalance][t]) and (not implied or terms.unit.cut_direction[t] != 0)

    upper = terms.raising_imbalance, terms.raising_services, "ceiling_mw", "high_mw"
    lower = terms.lowering_imbalance, terms.lowering_services, "floor_mw", "low_mw"

    @m.Constraint([t for t in terms.intervals if needed(*upper, t)])
    def upper_economic_limit(_: Model, t: int) -> Relation:
        return terms.award[terms.raising_imbalance][t] <= terms.headroom[t]

    @m.Constraint([t for t in terms.intervals if needed(*lower, t)])
    def lower_economic_limit(_: Model, t: int) -> Relation:
        return terms.award[terms.lowering_imbalance][t] <= terms.footroom[t] + _below_min_load(terms, t)


def _below_min_load(terms: Terms, t: int) -> Linear:
    return terms.unit.stages[0].low_mw[t] * terms.spans_min_load[t] if t in terms.spans_min_load else 0


def _beyond_limits(terms: Terms, t: int) -> bool:
    """Whether the bounds on a self-schedule's cut are not enough to keep output within the operating limits."""
    stage = terms.unit.stages[0]
    return terms.unit.multi_stage or stage.floor_mw[t] < stage.low_mw[t] or stage.ceiling_mw[t] > stage.high_mw[t]
