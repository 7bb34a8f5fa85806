"""Which cost a start has, by the time that the unit has been offline."""

from bisect import bisect_right

from pyomo.core import Var

from dayahead.tasks.scuc.formulation.terms import Model, Relation, Terms
from dayahead.tasks.scuc.units.unit import SOON, Commitment

BEFORE = -1  # the stop of a unit that is initially off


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
    """Each start is of one tier, and a tier needs a stop of its age.

    Σ_k tier_{k,t} = y_t
    tier_{k,t} ≤ Σ z_s over the stops s that are of tier k's age at t
    tier_{k,t} + z_s ≤ 1 for a later stop s, where that would cost more
    """
    m, begins = terms.model, terms.time.begins
    stopped_at = dict(enumerate(begins)) | ({} if rules.times.initially_on else {BEFORE: -rules.times.initial_minutes})
    stops: dict[tuple[int, int], list[int]] = {}
    for t in terms.intervals:
        for s, minute in stopped_at.items():
            if s < t:
                tier = max(0, bisect_right(from_minutes, begins[t] - minute + SOON) - 1)
                stops.setdefault((tier, t), []).append(s)
    m.tier = Var(list(stops), bounds=(0, 1))

    @m.Constraint(terms.intervals)
    def one_tier(_: Model, t: int) -> Relation:
        return sum(m.tier[k, t] for k in range(len(costs)) if (k, t) in stops) == terms.start[t]

    # The dearest tier needs no proof.
    @m.Constraint([(k, t) for (k, t), ages in stops.items() if costs[k] < max(costs) and BEFORE not in ages])
    def tier_needs_stop(_: Model, k: int, t: int) -> Relation:
        return m.tier[k, t] <= sum(terms.stop[s] for s in stops[k, t])

    dearer = [(k, s, t) for k, t in stops for j in range(k) if costs[j] > costs[k] for s in stops.get((j, t), ())]

    @m.Constraint([(k, s, t) for k, s, t in dearer if s != BEFORE])
    def last_stop_counts(_: Model, k: int, s: int, t: int) -> Relation:
        return m.tier[k, t] + terms.stop[s] <= 1
