"""Shared ramping (paper, 3.11): online, starting and stopping."""

from collections.abc import Collection, Iterable
from math import inf

from dayahead.schemas.terms import DOWNWARD_PRODUCTS, UPWARD_CASCADE, UPWARD_PRODUCTS
from dayahead.tasks.scuc.formulation.energy import stops_after_running
from dayahead.tasks.scuc.formulation.multi_stage import transitions_of
from dayahead.tasks.scuc.formulation.ramp_curves import Capability
from dayahead.tasks.scuc.formulation.reach import (
    beyond_range_mw,
    dispatch_minutes,
    ramp_minutes,
    ramp_share,
    shortfall,
    shutdown_mw,
    startup_mw,
)
from dayahead.tasks.scuc.formulation.terms import IMBALANCE, SERVICES, Linear, Model, Relation, Terms

LIMIT = {1: "ramp_up", -1: "ramp_down"}
ROUNDING_MW = 1e-6  # a schedule that ended yesterday at its shutdown level may add up to this much more


def _shared(terms: Terms, products: Iterable[str], t: int, shares: dict[str, float], scale: float = 1.0) -> Linear:
    return sum(scale * shares[p] * terms.award[p][t] for p in products if terms.most_mw[p][t])


def _most_shared(terms: Terms, products: Iterable[str], t: int, shares: dict[str, float]) -> float:
    return sum(shares[product] * terms.most_mw[product][t] for product in products)


def _initially_shared(terms: Terms, products: Collection[str], shares: dict[str, float]) -> float:
    return sum(shares[product] * mw for product, mw in terms.unit.initial_awards.of(products).items())


def _most_held_before(terms: Terms, direction: int, t: int, steps: float) -> float:
    """The most that the services of t − 1 take of the ramp into t. Before the first interval they are known."""
    shares, services = ramp_share(terms, t), SERVICES[direction]
    if t:
        return steps / 2 * _most_shared(terms, services, t - 1, shares)
    return _initially_shared(terms, services, shares) / 2


def add_online_ramps(terms: Terms, capability: Capability) -> None:
    """Energy and awards share the ramp between two intervals online.

    EN_t − EN_{t−1} + α·avg(RU) + β·avg(SR) + γ·avg(NR) + δ·IRU_t ≤ RRU(EN_{t−1})
    EN_{t−1} − EN_t + α·avg(RD) + δ·IRD_t ≤ RRD(EN_{t−1})

    The averages in the first interval take in the initial awards.
    Terms in y and z make each row idle, by as little as can be, at a start or a stop.
    """
    unit = terms.unit
    initially_on = unit.commitment is None or unit.commitment.times.initially_on
    first = 0 if initially_on and unit.initial_mw is not None else 1
    # An hour that stands for several intervals holds its awards in each of them.
    steps = [ramp_minutes(terms, t) / dispatch_minutes(terms, t) for t in terms.intervals]
    greatest = {
        (direction, t): _greatest_move(terms, direction, t, steps[t])
        for direction in SERVICES
        for t in terms.intervals[first:]
        if capability.least_mw(ramp_minutes(terms, t), direction) < inf
    }
    can_bind = [(d, t) for (d, t), most in greatest.items() if capability.least_mw(ramp_minutes(terms, t), d) < most]

    @terms.model.Constraint(can_bind)
    def shared_ramp(_: Model, direction: int, t: int) -> Relation:
        shares, services = ramp_share(terms, t), SERVICES[direction]
        before = terms.output[t - 1] if t else unit.initial_mw
        change = terms.output[t] - before if direction == unit.sign else before - terms.output[t]
        awards = _shared(terms, services, t, shares, steps[t] / 2)
        awards = awards + _shared(terms, [IMBALANCE[direction]], t, shares, steps[t])
        if t:
            awards = awards + _shared(terms, services, t - 1, shares, steps[t] / 2)
        else:
            awards = awards + _most_held_before(terms, direction, t, steps[t])
        allowed = capability.into(t, direction, greatest[direction, t]) + _switching(terms, direction, t, steps[t])
        return change + awards <= allowed + terms.give(LIMIT[direction], t)


def _range_before(terms: Terms, t: int) -> tuple[list[float], list[float]]:
    """By stage, the least and the most output in t − 1."""
    if t:
        return terms.level("low_mw", t - 1), terms.level("high_mw", t - 1)
    initial = [terms.unit.initial_mw or 0.0] * len(terms.unit.stages)
    return initial, initial


def _greatest_move(terms: Terms, direction: int, t: int, steps: float) -> float:
    """The most that the left side of a ramp row can come to, by the capacity limits alone."""
    shares, services = ramp_share(terms, t), SERVICES[direction]
    low_before, high_before = _range_before(terms, t)
    if direction == terms.unit.sign:
        move = max(terms.level("high_mw", t)) - min(low_before)
    else:
        move = max(high_before) - (0.0 if t in terms.spans_min_load else min(terms.level("low_mw", t)))
    move += beyond_range_mw(terms, IMBALANCE[direction], t)
    held_before = _most_held_before(terms, direction, t, steps)
    return move + held_before + (steps - 1) * _most_shared(terms, [*services, IMBALANCE[direction]], t, shares)


def _most_with_upward(terms: Terms, t: int) -> list[float]:
    """By stage, the most that EN + α·RU + β·SR + γ·NR + δ·IRU can come to."""
    return [high + beyond_range_mw(terms, "imbalance_up", t) for high in terms.level("high_mw", t)]


def _switching(terms: Terms, direction: int, t: int, steps: float) -> Linear:
    """The most that the left side can be at a start or a stop, and the forbidden region that a transition crosses."""
    if terms.unit.commitment is None:
        return 0
    low_before, high_before = _range_before(terms, t)
    held_before = _most_held_before(terms, direction, t, steps)
    low, high = terms.level("low_mw", t), _most_with_upward(terms, t)
    if direction > 0:
        starting = high if terms.elastic else list(map(min, high, startup_mw(terms, t)))
        stopping = [held_before - level for level in low_before]
    else:
        starting = [beyond_range_mw(terms, "imbalance_down", t) - level for level in low]
        stopping = [level + held_before for level in high_before]
        if t and not terms.elastic:
            # The shutdown row counts RD at the α of t − 1, which may be the smaller.
            uncounted = max(0.0, ramp_share(terms, t)["reg_down"] / 2 - ramp_share(terms, t - 1)["reg_down"])
            levels = [level + uncounted * terms.most_mw["reg_down"][t - 1] for level in shutdown_mw(terms, t - 1)]
            stopping = list(map(min, stopping, levels))
    allowance = terms.when_starting(starting, t) + terms.when_stopping(stopping, t)

    stages, before = terms.unit.stages, max(t - 1, 0)
    for x, move in enumerate(transitions_of(terms.unit, terms.elastic)):
        if move.source is not None and move.target is not None:
            old, new = stages[move.source], stages[move.target]
            gap = new.low_mw[t] - old.high_mw[before] if direction > 0 else old.low_mw[before] - new.high_mw[t]
            if gap > 0:
                allowance = allowance + gap * terms.model.move[x, t]
    return allowance


def add_startup_ramp(terms: Terms) -> None:
    """In the first interval online: EN + α·RU + β·SR + γ·NR + δ·IRU ≤ LOL + RRU(T/2), or startup_limit_mw.

    As a row for all intervals, the right side is UOL·u less what a start takes off it.
    """
    if terms.unit.commitment is None:
        return
    lost = [shortfall(_most_with_upward(terms, t), startup_mw(terms, t)) for t in terms.intervals]

    @terms.model.Constraint([t for t in terms.intervals if any(lost[t])])
    def startup_ramp(_: Model, t: int) -> Relation:
        room = terms.when_online(_most_with_upward(terms, t), t) - terms.when_starting(lost[t], t)
        awards = _shared(terms, UPWARD_PRODUCTS, t, ramp_share(terms, t))
        return terms.output[t] + awards <= room - _tightening(terms, t) + terms.give("startup_limit", t)


def _tightening(terms: Terms, t: int) -> Linear:
    """What a stop in t + 1, or a start shortly before t, also takes off the start-up row. No rule, only speed."""
    unit, rules = terms.unit, terms.unit.commitment
    if rules is None or terms.elastic:
        return 0
    high, taken = terms.level("high_mw", t), 0
    stops = rules.shutdown_limit_mw is not None or not terms.most(UPWARD_PRODUCTS, t)
    stops = stops and stops_after_running(terms, t)
    if stops:
        taken = terms.when_stopping(shortfall(high, shutdown_mw(terms, t)), t + 1)
    if unit.multi_stage or unit.ramp_curve is not None or terms.most(UPWARD_CASCADE, t):
        return taken
    # A unit that started within its minimum up time is still online, and still climbing.
    climbed = 0.0
    for s in reversed(range(terms.time.recent(t + stops, rules.times.up_minutes).start, t)):
        climbed += unit.stages[0].ramp_up_mw_per_min * ramp_minutes(terms, s + 1)
        short = high[0] - startup_mw(terms, s)[0] - climbed
        if short <= 0:
            break
        taken = taken + short * terms.start[s]
    return taken


def add_shutdown_ramp(terms: Terms) -> None:
    """In the last interval online: EN + α·RD + δ·IRD ≤ LOL + RRD(T/2), or shutdown_limit_mw.

    That limit also caps EN + RU + SR + NR + IRU. To be off at once, a unit must meet both with its initial output and
    awards.
    """
    m, unit, rules = terms.model, terms.unit, terms.unit.commitment
    if rules is None:
        return

    def within_level(t: int, awards: Linear, most_mw: list[float]) -> Relation:
        lost = shortfall(most_mw, shutdown_mw(terms, t))
        room = terms.when_online(most_mw, t) - terms.when_stopping(lost, t + 1)
        return terms.output[t] + awards <= room + terms.give("shutdown_limit", t)

    def with_downward(t: int) -> list[float]:
        most = min(terms.most(DOWNWARD_PRODUCTS, t), max(terms.level("high_mw", t)))
        return [high + most + beyond_range_mw(terms, "imbalance_down", t) for high in terms.level("high_mw", t)]

    last_online = terms.intervals[:-1]

    @m.Constraint([t for t in last_online if any(shortfall(with_downward(t), shutdown_mw(terms, t)))])
    def shutdown_ramp(_: Model, t: int) -> Relation:
        return within_level(t, _shared(terms, DOWNWARD_PRODUCTS, t, ramp_share(terms, t)), with_downward(t))

    capped = last_online if rules.shutdown_limit_mw is not None else ()

    @m.Constraint([t for t in capped if terms.most(UPWARD_PRODUCTS, t)])
    def shutdown_limit(_: Model, t: int) -> Relation:
        return within_level(t, terms.awards(UPWARD_PRODUCTS, t), terms.level("high_mw", t))

    if unit.initial_mw is None:
        return
    held_mw = _initially_shared(terms, DOWNWARD_PRODUCTS, ramp_share(terms, 0))
    if rules.shutdown_limit_mw is not None:
        held_mw = max(held_mw, sum(unit.initial_awards.of(UPWARD_PRODUCTS).values()))
    above = shortfall([unit.initial_mw + held_mw] * len(unit.stages), shutdown_mw(terms, 0))
    excess = [mw if mw > ROUNDING_MW else 0.0 for mw in above]

    @m.Constraint([0] if any(excess) else [])
    def initial_shutdown(_: Model, t: int) -> Relation:
        return terms.when_stopping(excess, t) + 0 * terms.stop[t] <= terms.give("shutdown_limit", t)
