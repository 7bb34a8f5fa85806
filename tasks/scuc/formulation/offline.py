"""Reserve from units that are offline but quick to start (paper, 3.10 to 3.12)."""

from math import inf
from typing import NamedTuple

from pyomo.core import Binary, Var

from dayahead.tasks.scuc.formulation.commitment import within_min_down
from dayahead.tasks.scuc.formulation.reach import above_minimum_mw, dispatch_minutes, ramp_share
from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms
from dayahead.tasks.scuc.units.unit import Commitment

OFFLINE_PRODUCTS = ("non_spin", "imbalance_up")


class StartReach(NamedTuple):
    """What a start into one stage can deliver in one interval."""

    most_mw: dict[str, float]  # of each product on offer
    together_mw: float
    ramp_mw: float


Reaches = dict[int, dict[int, StartReach]]  # by interval, then stage


def add_offline_reserve(terms: Terms) -> None:
    """While a unit could start, which is not within its minimum down time:

    NR ≤ LOL + RRU(10 − start_minutes)
    IRU ≤ UEL, and ≤ LOL + RRU(imbalance_minutes − start_minutes) where the design has that limit
    NR + IRU ≤ UOL
    γ·avg(NR) + δ·IRU ≤ LOL + RRU(T − start_minutes)

    A multi-stage generator has the limits of one configuration that it could start into.
    """
    m, unit, rules = terms.model, terms.unit, terms.unit.commitment
    if rules is None:
        return
    stages = unit.start_stages
    slowest = max(unit.rules.ancillary_minutes, unit.rules.short_start_minutes)
    reaches = {
        t: by_stage
        for t in terms.intervals
        if rules.start_minutes[t] <= slowest and not rules.must_be_on[t]
        if (by_stage := {c: _start_reach(terms, rules, c, t) for c in stages if unit.stages[c].usable[t]})
    }
    most: dict[tuple[str, int], float] = {}
    for product in OFFLINE_PRODUCTS:
        for t, by_stage in reaches.items():
            if offered := [reach.most_mw[product] for reach in by_stage.values() if product in reach.most_mw]:
                most[product, t] = max(offered)
    m.offline_award = Var(list(most), bounds=lambda _, product, t: (0, most[product, t]))
    for (product, t), award in m.offline_award.items():
        terms.reports[product][t] = terms.award[product][t] + award
    if len(stages) > 1:
        _add_standby_choice(terms, rules, {t: reaches[t] for t in sorted({t for _, t in most})})
    else:
        _add_only_stage(terms, rules, reaches)


def _start_reach(terms: Terms, rules: Commitment, c: int, t: int) -> StartReach:
    """The first interval's average takes in the initial non-spin, which can at most use up the whole ramp."""
    unit, stage, notice, shares = terms.unit, terms.unit.stages[c], rules.start_minutes[t], ramp_share(terms, t)

    def reach_mw(minutes: float) -> float:
        return above_minimum_mw(unit, stage, t, max(0.0, minutes - notice))

    held_mw = 0.0 if t or rules.times.initially_on else sum(unit.initial_awards.of(["non_spin"]).values())
    ramp_mw = max(0.0, reach_mw(dispatch_minutes(terms, t)) - shares["non_spin"] * held_mw / 2)
    bid_mw = {offer.product: offer.most_mw[t] for offer in unit.offers}
    most = {}
    if bid_mw.get("non_spin") and notice <= unit.rules.ancillary_minutes:
        most["non_spin"] = min(bid_mw["non_spin"], stage.high_mw[t], reach_mw(unit.rules.ancillary_minutes))
    if bid_mw.get("imbalance_up") and notice <= unit.rules.short_start_minutes and stage.has_bid[t]:
        share = shares["imbalance_up"]
        most["imbalance_up"] = min(stage.ceiling_mw[t], ramp_mw / share if share else inf)
        if unit.imbalance_minutes is not None:
            most["imbalance_up"] = min(most["imbalance_up"], reach_mw(unit.imbalance_minutes))
    return StartReach(most, min(stage.high_mw[t], sum(most.values())), ramp_mw)


def _held(terms: Terms, product: str, t: int) -> Linear:
    if (product, t) not in terms.model.offline_award:
        return 0
    return terms.model.offline_award[product, t]


def _most_mw(terms: Terms, product: str, t: int) -> float:
    awards = terms.model.offline_award
    return awards[product, t].ub if (product, t) in awards else 0.0


def _ramp_taken(terms: Terms, t: int) -> tuple[Linear, float, float]:
    """γ·avg(NR) + δ·IRU, the most that it can be, and the part of that which comes from t − 1."""
    shares = ramp_share(terms, t)
    half = shares["non_spin"] / 2
    weights = {("non_spin", t - 1): half, ("non_spin", t): half, ("imbalance_up", t): shares["imbalance_up"]}
    taken = sum(weight * _held(terms, *award) for award, weight in weights.items())
    most_mw = sum(weight * _most_mw(terms, *award) for award, weight in weights.items())
    return taken, most_mw, half * _most_mw(terms, "non_spin", t - 1)


def _free_to_start(terms: Terms, rules: Commitment, t: int) -> list[Linear]:
    """Each is 1 if the unit is offline and has served its minimum down time."""
    rested = 1 - terms.online[t] - within_min_down(terms, rules.times, terms.stop, t) + terms.give("min_down", t)
    # A plant's minimum down time gives way together with those of its configurations.
    return [rested, 1 - terms.online[t]] if terms.elastic and terms.unit.multi_stage else [rested]


def _free_to_enter(terms: Terms, c: int, t: int) -> Linear:
    return 1 - within_min_down(terms, terms.unit.stages[c].times, terms.leave[c], t)


def _add_only_stage(terms: Terms, rules: Commitment, reaches: Reaches) -> None:
    """With one way to start, the bounds on the awards are two of the four limits."""
    only = {t: reach for t, by_stage in reaches.items() for reach in by_stage.values()}
    free = {t: _free_to_start(terms, rules, t) for t, reach in only.items() if reach.most_mw}
    if terms.unit.multi_stage:
        free = {t: [*plant, _free_to_enter(terms, terms.unit.start_stages[0], t)] for t, plant in free.items()}

    @terms.model.Constraint([(k, t) for t, conditions in free.items() for k in range(len(conditions))])
    def offline_capacity(_: Model, k: int, t: int) -> Relation:
        return _held(terms, "non_spin", t) + _held(terms, "imbalance_up", t) <= only[t].together_mw * free[t][k]

    ramps = {t: _ramp_taken(terms, t) for t in only}

    @terms.model.Constraint([t for t, (_, most_mw, _) in ramps.items() if most_mw > only[t].ramp_mw])
    def offline_ramp(_: Model, t: int) -> Relation:
        taken, _most, earlier_mw = ramps[t]
        return taken <= only[t].ramp_mw * (1 - terms.online[t]) + earlier_mw * terms.start[t]


def _add_standby_choice(terms: Terms, rules: Commitment, reaches: Reaches) -> None:
    """With several, the market picks the configuration that stands by, and each limit is Σ_c limit_c·standby_c.

    Σ_c standby_c ≤ 1 while the plant could start
    standby_c ≤ 1 − (1 within the minimum down time of c)
    """
    m = terms.model
    m.standby = Var([(c, t) for t, by_stage in reaches.items() for c in by_stage], within=Binary)

    def chosen(by_stage: dict[int, float], t: int) -> Linear:
        return sum(value * m.standby[c, t] for c, value in by_stage.items())

    standing_by = {t: chosen(dict.fromkeys(by_stage, 1.0), t) for t, by_stage in reaches.items()}
    terms.reports["standby"] = {t: chosen({c: c + 1.0 for c in by_stage}, t) - 1 for t, by_stage in reaches.items()}
    free = {t: _free_to_start(terms, rules, t) for t in reaches}

    @m.Constraint([(k, t) for t, conditions in free.items() for k in range(len(conditions))])
    def one_standby(_: Model, k: int, t: int) -> Relation:
        return standing_by[t] <= free[t][k]

    @m.Constraint(list(m.standby))
    def standby_is_rested(_: Model, c: int, t: int) -> Relation:
        return m.standby[c, t] <= _free_to_enter(terms, c, t)

    @m.Constraint(list(m.offline_award))
    def standby_delivery(_: Model, product: str, t: int) -> Relation:
        most_mw = {c: reach.most_mw.get(product, 0.0) for c, reach in reaches[t].items()}
        return m.offline_award[product, t] <= chosen(most_mw, t)

    @m.Constraint(list(reaches))
    def standby_capacity(_: Model, t: int) -> Relation:
        together_mw = {c: reach.together_mw for c, reach in reaches[t].items()}
        return _held(terms, "non_spin", t) + _held(terms, "imbalance_up", t) <= chosen(together_mw, t)

    ramps = {t: _ramp_taken(terms, t) for t in reaches}

    @m.Constraint([t for t in reaches if any(ramps[t][1] > reach.ramp_mw for reach in reaches[t].values())])
    def standby_ramp(_: Model, t: int) -> Relation:
        taken, most_mw, earlier_mw = ramps[t]
        ramp_mw = {c: min(reach.ramp_mw, most_mw) for c, reach in reaches[t].items()}
        return taken <= chosen(ramp_mw, t) + earlier_mw * (1 - standing_by[t])
