"""Multi-stage generators: one configuration at a time, and only the listed transitions between them."""

from itertools import permutations

from pyomo.core import Binary, Var

from dayahead.schemas.terms import ANCILLARY_PRODUCTS
from dayahead.tasks.scuc.formulation.commitment import add_switching
from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms
from dayahead.tasks.scuc.units.unit import SOON, Transition, Unit


def transitions_of(unit: Unit, elastic: bool) -> list[Transition]:
    """The listed ones, followed in an elastic model by all the others."""
    listed = list(unit.commitment.transitions) if unit.commitment else []
    known = {(move.source, move.target) for move in listed}
    others = permutations([None, *range(len(unit.stages))], 2) if elastic and unit.multi_stage else ()
    return listed + [Transition(*pair, 0.0, 0.0) for pair in others if pair not in known]


def add_configurations(terms: Terms) -> None:
    """Each configuration switches like a unit, by the transitions into it and out of it.

    Σ_c u_{c,t} = u_t,  Σ moves from offline = y_t,  Σ moves to offline = z_t
    """
    m, unit = terms.model, terms.unit
    if unit.commitment is None or not unit.multi_stage:
        return
    stages, moves = range(len(unit.stages)), transitions_of(unit, terms.elastic)
    m.configured = Var(
        stages, terms.intervals, within=Binary, bounds=lambda _, c, t: (0, int(unit.stages[c].usable[t]))
    )
    m.move = Var(range(len(moves)), terms.intervals, within=Binary)

    def moving(sources: set[int | None], targets: set[int | None]) -> list[Linear]:
        chosen = [x for x, move in enumerate(moves) if move.source in sources and move.target in targets]
        return [sum(m.move[x, t] for x in chosen) for t in terms.intervals]

    anywhere = {None, *stages}
    terms.in_stage = [[m.configured[c, t] for t in terms.intervals] for c in stages]
    terms.start_in, terms.stop_from = [moving({None}, {c}) for c in stages], [moving({c}, {None}) for c in stages]
    terms.leave = [moving({c}, anywhere) for c in stages]
    for c, stage in enumerate(unit.stages):
        enter = moving(anywhere, {c})
        add_switching(terms, f"configuration_{c}", stage.times, terms.in_stage[c], enter, terms.leave[c])
    terms.reports["stage"] = {t: terms.when_online(stages, t) for t in terms.intervals}

    @m.Constraint(terms.intervals)
    def one_configuration(_: Model, t: int) -> Relation:
        return sum(series[t] for series in terms.in_stage) == terms.online[t]

    @m.Constraint(terms.intervals)
    def plant_starts(_: Model, t: int) -> Relation:
        return sum(series[t] for series in terms.start_in) == terms.start[t]

    @m.Constraint(range(len(unit.commitment.transitions), len(moves)), terms.intervals)
    def unlisted_transition(_: Model, x: int, t: int) -> Relation:
        return m.move[x, t] <= terms.give("transition", t)


def add_transition_times(terms: Terms) -> None:
    """A transition is spent in the old configuration, and sells no ancillary service.

    Σ moves out of c that are under way in s ≤ u_{c,s}
    RU + RD + SR + NR ≤ most · (u_s − Σ moves under way in s), and in RUC no such move under an award of the IFM

    One that begins before the horizon must begin after the plant entered c, and after its last ancillary award.
    """
    m, unit, time = terms.model, terms.unit, terms.time
    under_way: dict[tuple[int, int], list[Linear]] = {}
    too_soon = []
    for x, move in enumerate(transitions_of(unit, elastic=False)):
        if move.source is None or move.minutes <= 0:
            continue
        clock = unit.stages[move.source].times
        head_start = (
            min(clock.initial_minutes, unit.initial_awards.minutes_since_ancillary) if clock.initially_on else 0
        )
        for t in terms.intervals:
            begun = time.begins[t] - move.minutes + SOON
            if begun < -head_start:
                too_soon.append((x, t))
            for s in range(t):
                if time.begins[s] + time.minutes[s] > begun:
                    under_way.setdefault((move.source, s), []).append(m.move[x, t])
    if not under_way and not too_soon:
        return

    @m.Constraint(too_soon)
    def transition_not_begun(_: Model, x: int, t: int) -> Relation:
        return m.move[x, t] <= terms.give("transition", t)

    @m.Constraint(list(under_way))
    def transition_time(_: Model, c: int, s: int) -> Relation:
        return sum(under_way[c, s]) <= terms.in_stage[c][s] + terms.give("transition", s)

    @m.Constraint(sorted({s for _, s in under_way if terms.most(ANCILLARY_PRODUCTS, s)}))
    def no_service_in_transition(_: Model, s: int) -> Relation:
        moving = sum(sum(under_way.get((c, s), ())) for c in range(len(unit.stages)))
        steady = terms.online[s] - moving + terms.give("transition", s)
        return terms.awards(ANCILLARY_PRODUCTS, s) <= terms.most(ANCILLARY_PRODUCTS, s) * steady

    awarded = [s for s, holds in enumerate(unit.commitment.holds_awards if unit.commitment else ()) if holds]

    @m.Constraint([(c, s) for c, s in under_way if s in awarded])
    def no_transition_under_award(_: Model, c: int, s: int) -> Relation:
        return sum(under_way[c, s]) <= terms.give("transition", s)
