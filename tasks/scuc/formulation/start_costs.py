"""Which cost a start has, by the time that the unit has been offline."""

from bisect import bisect_right

from pyomo.core import Var

from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms
from dayahead.tasks.scuc.units.unit import SOON, Commitment

BEFORE = -1  # the stop of a unit that is initially off

Stops = dict[tuple[int, int], list[int]]  # by tier and interval: the stops that would give a start there that tier


def add_start_tiers(terms: Terms) -> None:
    rules = terms.unit.commitment
    if rules is None:
        return
    tiers = reachable_tiers(rules, terms.elastic)
    if len(tiers) > 1:
        _add_tiers(terms, rules, [minutes for minutes, _ in tiers], [costs[0] for _, costs in tiers])


def reachable_tiers(rules: Commitment, elastic: bool) -> list[tuple[float, tuple[float, ...]]]:
    """Without the tiers that end within the minimum down time, or cost the same as the one before."""
    least = 0.0 if elastic else rules.times.down_minutes
    tiers = rules.start_costs
    first = max(0, bisect_right([minutes for minutes, _ in tiers], least + SOON) - 1)
    return [tier for k, tier in enumerate(tiers) if k == first or (k > first and tier[1] != tiers[k - 1][1])]


def _add_tiers(terms: Terms, rules: Commitment, from_minutes: list[float], costs: list[float]) -> None:
    """Each start is of one tier, and it is the last stop that counts.

    Σ_k tier_{k,t} = y_t
    tier_{k,t} + z_s ≤ 1 for a later stop s, where that would cost more
    """
    m, stops = terms.model, _stops_by_tier(terms, rules, from_minutes)
    m.tier = Var(list(stops), bounds=(0, 1))

    @m.Constraint(terms.intervals)
    def one_tier(_: Model, t: int) -> Relation:
        return sum(m.tier[k, t] for k in range(len(costs)) if (k, t) in stops) == terms.start[t]

    dearer = [(k, s, t) for k, t in stops for j in range(k) if costs[j] > costs[k] for s in stops.get((j, t), ())]

    @m.Constraint([(k, s, t) for k, s, t in dearer if s != BEFORE])
    def last_stop_counts(_: Model, k: int, s: int, t: int) -> Relation:
        return m.tier[k, t] + terms.stop[s] <= 1

    _add_unused_stops(terms, stops)


def _stops_by_tier(terms: Terms, rules: Commitment, from_minutes: list[float]) -> Stops:
    begins, down_minutes = terms.time.begins, 0.0 if terms.elastic else rules.times.down_minutes
    before = {} if rules.times.initially_on else {BEFORE: -rules.times.initial_minutes}
    stops: Stops = {}
    for t in terms.intervals:
        for s, minute in (before | dict(enumerate(begins[: terms.time.recent(t, down_minutes).start]))).items():
            tier = max(0, bisect_right(from_minutes, begins[t] - minute + SOON) - 1)
            stops.setdefault((tier, t), []).append(s)
    return stops


def _add_unused_stops(terms: Terms, stops: Stops) -> None:
    """A start of tier k or an earlier one uses up a stop of such an age. `unused` counts those that are left.

    unused_{k,t} + Σ_{j≤k} tier_{j,t} ≤ unused_{k,t−1} + Σ z_s over the stops s whose minimum down time ends at t
    unused_{k,t} + Σ_{j≤k} tier_{j,t} ≤ Σ z_s over the stops s that are of such an age at t

    The second row is the rule. Without the first, a tenth of a stop would make ten tenths of a start hot.
    """
    m, last = terms.model, max((k for k, _ in stops), default=0)
    recent = {
        (k, t): {s for j in range(k + 1) for s in stops.get((j, t), ())} for k in range(last) for t in terms.intervals
    }
    recent = {key: ages for key, ages in recent.items() if ages}
    m.unused = Var(list(recent), bounds=(0, 1))

    def kept_or_used(k: int, t: int) -> Linear:
        return m.unused[k, t] + sum(m.tier[j, t] for j in range(k + 1) if (j, t) in stops)

    def stopped(ages: set[int]) -> Linear:
        return sum(1 if s == BEFORE else terms.stop[s] for s in sorted(ages))

    @m.Constraint(list(recent))
    def stop_is_used_once(_: Model, k: int, t: int) -> Relation:
        left = m.unused[k, t - 1] if (k, t - 1) in recent else 0
        return kept_or_used(k, t) <= left + stopped(recent[k, t] - recent.get((k, t - 1), set()))

    # Until a stop grows too old, the rows above imply this.
    @m.Constraint([(k, t) for k, t in recent if recent.get((k, t - 1), set()) - recent[k, t]])
    def tier_needs_stop(_: Model, k: int, t: int) -> Relation:
        return kept_or_used(k, t) <= stopped(recent[k, t])
