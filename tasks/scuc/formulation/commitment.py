"""On or off: the three-binary model, with minimum times, notice and the initial state."""

from collections.abc import Sequence

from pyomo.core import Binary, Block, Constraint, Var

from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms
from dayahead.tasks.scuc.units.unit import SOON, Commitment, MinimumTimes


def add_commitment(terms: Terms) -> None:
    """u_t − u_{t−1} = y_t − z_t, with u = 1 where the unit is kept online and 0 on outage."""
    m, unit, rules = terms.model, terms.unit, terms.unit.commitment
    if rules is None:
        m.always = Var(terms.intervals, bounds=(1, 1))
        terms.online = list(m.always.values())
    else:
        m.online = Var(
            terms.intervals, within=Binary, bounds=lambda _, t: (int(rules.must_be_on[t]), int(unit.available[t]))
        )
        m.start = Var(terms.intervals, within=Binary)
        m.stop = Var(terms.intervals, within=Binary)
        terms.online, terms.start[:], terms.stop[:] = list(m.online.values()), m.start.values(), m.stop.values()
        add_switching(terms, "unit", rules.times, terms.online, terms.start, terms.stop)
        add_notice(terms, rules)
        add_readiness(terms, rules)
    terms.in_stage = [terms.online]
    terms.reports["online"] = {t: terms.online[t] for t in terms.intervals if unit.available[t]}


def add_switching(
    terms: Terms, name: str, times: MinimumTimes, on: Sequence[Linear], enter: Sequence[Linear], leave: Sequence[Linear]
) -> None:
    """The status of a unit or a configuration follows its moves, and respects its minimum times.

    u_t − u_{t−1} = y_t − z_t
    Σ y over the last min_up minutes ≤ u_t
    Σ z over the last min_down minutes ≤ 1 − u_t
    """
    rows: Model = Block(concrete=True)
    terms.model.add_component(name, rows)

    @rows.Constraint(terms.intervals)
    def status(_: Model, t: int) -> Relation:
        return on[t] - (on[t - 1] if t else int(times.initially_on)) == enter[t] - leave[t]

    @rows.Constraint(terms.intervals)
    def min_up(_: Model, t: int) -> Relation:
        return within_min_up(terms, times, enter, t) <= on[t] + terms.give("min_up", t)

    @rows.Constraint(terms.intervals)
    def min_down(_: Model, t: int) -> Relation:
        return within_min_down(terms, times, leave, t) <= 1 - on[t] + terms.give("min_down", t)

    if terms.elastic:
        # The rows above say this too, unless they give way.
        rows.enters_on = Constraint(terms.intervals, rule=lambda _, t: enter[t] <= on[t])
        rows.leaves_off = Constraint(terms.intervals, rule=lambda _, t: leave[t] <= 1 - on[t])


def within_min_up(terms: Terms, times: MinimumTimes, enter: Sequence[Linear], t: int) -> Linear:
    """1 while the last start still holds the unit online, which includes the interval of the start."""
    carried = times.initially_on and times.initial_minutes + terms.time.begins[t] < times.up_minutes - SOON
    return _any_of(terms, [enter[s] for s in terms.time.recent(t, times.up_minutes)], carried, t)


def within_min_down(terms: Terms, times: MinimumTimes, leave: Sequence[Linear], t: int) -> Linear:
    """1 while the last stop still holds the unit offline, which includes the interval of the stop."""
    carried = not times.initially_on and times.initial_minutes + terms.time.begins[t] < times.down_minutes - SOON
    return _any_of(terms, [leave[s] for s in terms.time.recent(t, times.down_minutes)], carried, t)


def _any_of(terms: Terms, moves: Sequence[Linear], carried: bool, t: int) -> Linear:
    """held ≥ each move. Their sum is as good and tighter, unless a minimum time gives way and lets two fall in one."""
    if not terms.elastic or len(moves) + carried == 1:
        return sum(moves) + int(carried)
    held = terms.model.held[len(terms.model.held), t]
    for move in [1] if carried else moves:
        terms.model.holds.add(held >= move)
    return held


def add_notice(terms: Terms, rules: Commitment) -> None:
    """y_t = 0 until start_minutes have passed since the results appeared."""

    @terms.model.Constraint([t for t in terms.intervals if not rules.may_start[t]])
    def start_notice(_: Model, t: int) -> Relation:
        return terms.start[t] <= terms.give("start_notice", t)


def add_readiness(terms: Terms, rules: Commitment) -> None:
    """In RUC: Σ z over the last min_down minutes ≤ 0 wherever the IFM has bought reserve from the unit offline."""

    @terms.model.Constraint([t for t, holds in enumerate(rules.holds_awards) if holds and not rules.must_be_on[t]])
    def ready_to_start(_: Model, t: int) -> Relation:
        return within_min_down(terms, rules.times, terms.stop, t) <= terms.give("min_down", t)
