"""What a real-time market may still decide about each unit's status."""

from dataclasses import replace
from math import inf

import numpy as np

from dayahead.schemas.terms import Flags
from dayahead.tasks.scuc.units.unit import Commitment, MinimumTimes, Unit
from dayahead.tasks.studies.replay.plan import Plan

NOISE_MW = 1e-6


def in_the_fmm(unit: Unit, plan: Plan, member: int, quick_start_minutes: float) -> Unit:
    """A multi-stage generator counts as quick only where it has sold IRU offline."""
    quick = np.array(unit.commitment.start_minutes if unit.commitment else inf) <= quick_start_minutes
    if unit.multi_stage:
        quick = quick & plan.offline_iru[member]
    if not quick.any():
        return held(unit, plan, member)
    return _free_to_start(_within_plan(unit, plan, member) if unit.multi_stage else unit, plan, member, quick)


def _within_plan(unit: Unit, plan: Plan, member: int) -> Unit:
    """A plant keeps its planned configuration. Otherwise it may run in one that it can start into and stop from."""
    assert unit.commitment is not None
    stops_from = {move.source for move in unit.commitment.transitions if move.target is None}
    stages = []
    for c, stage in enumerate(unit.stages):
        spare = c in unit.start_stages and c in stops_from
        allowed = np.where(plan.online[member], _is_in(plan, member, stage.name), spare)
        stages.append(replace(stage, usable=_mask(allowed & stage.usable)))
    return replace(unit, stages=tuple(stages))


def _free_to_start(unit: Unit, plan: Plan, member: int, quick: Flags) -> Unit:
    """It may start where it is quick. It stays on where the plan has it on, unless it sold IRD across minimum load."""
    rules = unit.commitment
    assert rules is not None
    may_stop = (plan.lowest_mw[member] < np.array(unit.stages[0].low_mw) - NOISE_MW) & (not unit.multi_stage)
    kept_on = _mask((plan.online[member] & ~may_stop & unit.available) | rules.self_committed)
    rules = replace(rules, must_be_on=kept_on, self_committed=kept_on, may_start=_mask(quick | plan.online[member]))
    return _leaving_as_planned(replace(unit, commitment=rules), plan, member)


def held(unit: Unit, plan: Plan, member: int) -> Unit:
    """It has the plan's status and configuration, which have met its minimum times and its notice already."""
    rules = unit.commitment
    if rules is None:
        return unit
    unit = _leaving_as_planned(unit, plan, member)
    runs = [plan.online[member] & stage.usable & _is_in(plan, member, stage.name) for stage in unit.stages]
    online: Flags = np.any(runs, axis=0)
    if online.all() and rules.times.initially_on and not unit.multi_stage:
        return replace(unit, commitment=None)
    stages = tuple(
        replace(stage, usable=_mask(usable), times=_no_minimum(stage.times))
        for stage, usable in zip(unit.stages, runs, strict=True)
    )
    offers = tuple(
        offer._replace(most_mw=tuple(np.where(online, offer.most_mw, 0.0).tolist())) for offer in unit.offers
    )
    if not online.any():
        return _idle(unit)
    return replace(unit, stages=stages, commitment=_fixed(rules, online), available=_mask(online), offers=offers)


def without_start_costs(unit: Unit) -> Unit:
    """For a market that starts nothing: the tiers of a start cost are slow to build."""
    if unit.commitment is None:
        return unit
    nothing = (0.0,) * len(unit.available)
    return replace(unit, commitment=replace(unit.commitment, start_costs=((0.0, nothing),)))


def _is_in(plan: Plan, member: int, configuration: str | None) -> Flags:
    return np.asarray((configuration is None) | (plan.configuration[member] == configuration))


def _leaving_as_planned(unit: Unit, plan: Plan, member: int) -> Unit:
    """A stop or a transition at midnight was ramped into on the day before, over the plan's longer interval."""
    running = next((stage for stage in unit.stages if stage.times.initially_on), None)
    if running is None or (plan.online[member, 0] and _is_in(plan, member, running.name)[0]):
        return unit
    return replace(unit, initial_mw=None)


def _fixed(rules: Commitment, online: Flags) -> Commitment:
    return replace(
        rules,
        times=_no_minimum(rules.times),
        must_be_on=_mask(online),
        self_committed=_mask(online),
        may_start=(True,) * len(online),
        transitions=tuple(move._replace(minutes=0.0) for move in rules.transitions),
    )


def _idle(unit: Unit) -> Unit:
    """Off all day, with nothing left to model. Such units are equal, and so share one block."""
    nothing, never = (0.0,) * len(unit.available), (False,) * len(unit.available)
    levels = ("low_mw", "high_mw", "max_mw", "floor_mw", "ceiling_mw", "floor_cost", "min_load_cost")
    stage = replace(
        unit.stages[0],
        **dict.fromkeys(levels, nothing),
        name=None,
        widths_mw=(),
        prices=(),
        usable=never,
        has_bid=never,
        ramp_up_mw_per_min=inf,
        ramp_down_mw_per_min=inf,
        times=MinimumTimes(0.0, 0.0, False, inf),
    )
    unlimited = {"ramp_curve": None, "daily_mwh": ((-inf, inf),), "cut_direction": (0,) * len(never)}
    return replace(unit, stages=(stage,), commitment=None, available=never, offers=(), initial_mw=None, **unlimited)  # type: ignore[arg-type]


def _no_minimum(times: MinimumTimes) -> MinimumTimes:
    return replace(times, up_minutes=0.0, down_minutes=0.0)


def _mask(flags: Flags) -> tuple[bool, ...]:
    return tuple(flags.tolist())
