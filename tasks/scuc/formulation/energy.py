"""Energy: the bid staircase and the self-schedule."""

from pyomo.core import Var

from dayahead.tasks.scuc.formulation.reach import shortfall, shutdown_mw, startup_mw
from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms


def add_energy(terms: Terms) -> None:
    """output = LEL·u + Σ segments ∓ cut"""
    m, unit = terms.model, terms.unit
    widths = {
        (c, k, t): width
        for c, stage in enumerate(unit.stages)
        for k, series in enumerate(stage.widths_mw)
        for t, width in enumerate(series)
        if width > 0 and stage.usable[t]
    }
    m.segment = Var(list(widths), bounds=lambda _, c, k, t: (0, widths[c, k, t]))
    cleared: list[Linear] = [0] * len(terms.intervals)
    for (_, _, t), segment in m.segment.items():
        cleared[t] = cleared[t] + segment

    cuts = _add_cuts(terms)
    for t in terms.intervals:
        floor, ceiling = terms.level("floor_mw", t), terms.level("ceiling_mw", t)
        room = terms.when_online([top - bottom for top, bottom in zip(ceiling, floor, strict=True)], t) - cleared[t]
        # Always an expression, so that a row on a fixed output is still a row.
        base = terms.when_online(floor, t) if any(floor) else 0 * terms.online[t]
        direction = unit.cut_direction[t]
        terms.output.append(base + cleared[t] + direction * cuts[t] if direction else base + cleared[t])
        # The part of a self-schedule that lies beyond the operating limits is no room, though it is cut.
        above = terms.when_online(shortfall(ceiling, terms.level("high_mw", t)), t)
        below = terms.when_online(shortfall(terms.level("low_mw", t), floor), t)
        terms.headroom.append(room + cuts[t] - above if direction < 0 else room)
        terms.footroom.append(cleared[t] + cuts[t] - below if direction > 0 else cleared[t])
    terms.reports["energy"] = {t: output if unit.sign > 0 else -output for t, output in enumerate(terms.output)}
    if unit.counts_online:
        terms.reports["online_mw"] = {t: terms.when_online(terms.level("max_mw", t), t) for t in terms.intervals}
    if unit.commitment is not None:
        _add_segment_limits(terms, widths)


def _add_cuts(terms: Terms) -> dict[int, Linear]:
    """A self-schedule gives way as far as the operating limit and at least to within the other."""
    m, unit = terms.model, terms.unit

    def cut_range(_: Model, t: int) -> tuple[float, float]:
        low, high = min(terms.level("low_mw", t)), max(terms.level("high_mw", t))
        if unit.cut_direction[t] > 0:
            duty = unit.stages[0].ceiling_mw[t]
            return max(0.0, low - unit.stages[0].floor_mw[t]), high - duty
        floors = terms.level("floor_mw", t)
        return max(0.0, min(floors) - high), max(floors) - low

    m.cut = Var([t for t in terms.intervals if unit.cut_direction[t]], bounds=cut_range)
    return dict(m.cut.items())


def stops_after_running(terms: Terms, t: int) -> bool:
    """Whether a start in t rules out a stop in t + 1, so that one row can hold the limits of both."""
    rules = terms.unit.commitment
    if rules is None or t + 1 == len(terms.intervals):
        return False
    return len(terms.time.recent(t + 1, rules.times.up_minutes)) > 1


def _add_segment_limits(terms: Terms, widths: dict[tuple[int, int, int], float]) -> None:
    """segment ≤ width·u − (its part above the start-up level)·y_t − (its part above the shutdown level)·z_{t+1}

    The last two terms only tighten the relaxation, since segments fill in order.
    """
    m, unit = terms.model, terms.unit
    levels = [(startup_mw(terms, t), shutdown_mw(terms, t)) for t in terms.intervals]

    @m.Constraint(list(widths))
    def segment_limit(_: Model, c: int, k: int, t: int) -> Relation:
        stage, width = unit.stages[c], widths[c, k, t]
        room = width * terms.in_stage[c][t]
        if not terms.elastic and not unit.cut_direction[t]:
            top = stage.floor_mw[t] + sum(series[t] for series in stage.widths_mw[: k + 1])
            starting, stopping = (min(width, top - level[c]) for level in levels[t])
            if starting > 0:
                room = room - starting * terms.start_in[c][t]
            if stopping > 0 and stops_after_running(terms, t):
                room = room - stopping * terms.stop_from[c][t + 1]
        return m.segment[c, k, t] <= room
