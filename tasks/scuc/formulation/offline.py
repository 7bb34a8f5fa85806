"""Reserve from units that are offline but quick to start (paper, 3.10 to 3.12)."""

from math import inf

from pyomo.core import Var

from dayahead.tasks.scuc.formulation.commitment import within_min_down
from dayahead.tasks.scuc.formulation.reach import above_minimum_mw, dispatch_minutes, ramp_share
from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms


def add_offline_reserve(terms: Terms) -> None:
    """While a unit could start, which is not within its minimum down time:

    NR ≤ LOL + RRU(10 − start_minutes)
    IRU ≤ UEL
    NR + IRU ≤ UOL
    γ·avg(NR) + δ·IRU ≤ LOL + RRU(T − start_minutes)

    In the first interval the average takes in the initial award, which can at most use up the whole ramp.
    """
    m, unit, rules = terms.model, terms.unit, terms.unit.commitment
    if rules is None or unit.multi_stage:
        return
    stage, notice = unit.stages[0], rules.start_minutes

    def reach_mw(t: int, minutes: float) -> float:
        return above_minimum_mw(unit, stage, t, max(0.0, minutes - notice[t]))

    def ramp_mw(t: int) -> float:
        held_mw = 0.0 if t or rules.times.initially_on else sum(unit.initial_awards.of(["non_spin"]).values())
        return max(0.0, reach_mw(t, dispatch_minutes(terms, t)) - ramp_share(terms, t)["non_spin"] * held_mw / 2)

    most: dict[tuple[str, int], float] = {}
    for offer in unit.offers:
        for t in terms.intervals:
            if rules.must_be_on[t] or not offer.most_mw[t]:
                continue
            if offer.product == "non_spin" and notice[t] <= unit.rules.ancillary_minutes:
                most["non_spin", t] = min(offer.most_mw[t], stage.high_mw[t], reach_mw(t, unit.rules.ancillary_minutes))
            if offer.product == "imbalance_up" and notice[t] <= unit.rules.short_start_minutes:
                share = ramp_share(terms, t)["imbalance_up"]
                most["imbalance_up", t] = min(stage.ceiling_mw[t], ramp_mw(t) / share if share else inf)
    m.offline_award = Var(list(most), bounds=lambda _, product, t: (0, most[product, t]))
    for (product, t), award in m.offline_award.items():
        terms.reports[product][t] = terms.award[product][t] + award

    def held(product: str, t: int) -> Linear:
        return m.offline_award[product, t] if (product, t) in most else 0

    def could_start(t: int) -> Linear:
        waiting = within_min_down(terms, rules.times, terms.stop, t)
        return 1 - terms.online[t] - waiting + terms.give("min_down", t)

    offered = sorted({t for _, t in most})
    together = {
        t: min(stage.high_mw[t], most.get(("non_spin", t), 0) + most.get(("imbalance_up", t), 0)) for t in offered
    }

    @m.Constraint(offered)
    def offline_capacity(_: Model, t: int) -> Relation:
        return held("non_spin", t) + held("imbalance_up", t) <= together[t] * could_start(t)

    def most_ramp(t: int) -> float:
        average = (most.get(("non_spin", t - 1), 0) + most.get(("non_spin", t), 0)) / 2
        shares = ramp_share(terms, t)
        return shares["non_spin"] * average + shares["imbalance_up"] * most.get(("imbalance_up", t), 0)

    slowest = max(unit.rules.ancillary_minutes, unit.rules.short_start_minutes)
    ready = [t for t in terms.intervals if notice[t] <= slowest and stage.usable[t] and not rules.must_be_on[t]]

    @m.Constraint([t for t in ready if most_ramp(t) > ramp_mw(t)])
    def offline_ramp(_: Model, t: int) -> Relation:
        half = ramp_share(terms, t)["non_spin"] / 2
        ramp = half * held("non_spin", t - 1) + half * held("non_spin", t)
        ramp = ramp + ramp_share(terms, t)["imbalance_up"] * held("imbalance_up", t)
        return ramp <= ramp_mw(t) * (1 - terms.online[t]) + half * most.get(("non_spin", t - 1), 0) * terms.start[t]
