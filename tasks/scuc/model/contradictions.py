"""Resources whose own data contradict themselves: their limits give way by the least amount, and that is listed."""

from dataclasses import replace
from math import inf

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException

from dayahead.schemas.faults import MarketError
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.formulation.terms import SERVICES
from dayahead.tasks.scuc.model.block import Block, compile_unit
from dayahead.tasks.scuc.units.unit import Breach, Stage, Timeline, Unit

STATUS_RULES = ("min_up", "min_down", "start_notice", "transition")
STATUS_WEIGHT_MW = 1e4  # a rule on status gives way only where no limit in MW can instead
# Where either would do, a goal gives way before what the machine can physically do.
GOALS = {"final_soc": 0.01, "min_daily_energy": 0.01, "max_daily_energy": 0.01}
LATER_IS_CHEAPER = 1e-3  # so that a unit keeps to its limits for as long as it can
NOISE = 1e-7


def feasible_block(unit: Unit, time: Timeline, solver: Solver) -> Block:
    try:
        block = compile_unit(unit, time)
    except InfeasibleConstraintException:
        return _relax(unit, time, solver)
    if _can_stand_still(unit, time):
        return block
    return _relax(unit, time, solver) if solver.solve_small(block.program).status == "infeasible" else block


def _can_stand_still(unit: Unit, time: Timeline) -> bool:
    """A quick proof of feasibility for most resources: nothing links intervals, or the initial state can last."""
    if unit.storage is not None or any(limits != (-inf, inf) for limits in unit.daily_mwh):
        return False
    rules = unit.commitment
    if rules is not None and not rules.times.initially_on:
        return not any(rules.must_be_on)
    stage = next((stage for stage in unit.stages if stage.times.initially_on), unit.stages[0])
    if rules is not None and not all(stage.usable):
        return False
    unlimited = stage.ramp_up_mw_per_min == stage.ramp_down_mw_per_min == inf and unit.ramp_curve is None
    if unlimited and not unit.hourly:
        return True
    if not _ramp_covers_initial_awards(unit, stage, time):
        return False
    least, most = max(stage.floor_mw), min(*stage.ceiling_mw, *stage.high_mw)
    return least <= (least if unit.initial_mw is None else unit.initial_mw) <= most and least >= max(stage.low_mw)


def _ramp_covers_initial_awards(unit: Unit, stage: Stage, time: Timeline) -> bool:
    """At most half of each initial service falls on the ramp into the first interval."""
    curve = unit.ramp_curve
    rates = {
        1: stage.ramp_up_mw_per_min if curve is None else min(curve.up_mw_per_min),
        -1: stage.ramp_down_mw_per_min if curve is None else min(curve.down_mw_per_min),
    }
    held_mw = {direction: sum(unit.initial_awards.of(services).values()) for direction, services in SERVICES.items()}
    return all(held_mw[direction] / 2 <= rate * time.minutes[0] for direction, rate in rates.items())


def _relax(unit: Unit, time: Timeline, solver: Solver) -> Block:
    block = compile_unit(unit, time, elastic=True)
    program, breach = block.program, block.family("breach")
    weights = np.array([STATUS_WEIGHT_MW if kind in STATUS_RULES else GOALS.get(kind, 1.0) for kind, _ in breach.keys])
    cost, integer = np.zeros_like(program.cost), program.integer.copy()
    cost[breach.columns] = weights * (1 - LATER_IS_CHEAPER * block.interval[breach.columns] / len(time.minutes))
    integer[breach.columns] = weights == STATUS_WEIGHT_MW
    least = solver.solve_small(replace(program, cost=cost, integer=integer))
    if least.values is None:
        raise MarketError("A resource has no schedule at all, even with its own limits relaxed.")
    # Solve again with whole decisions, so that the amounts carry none of the integer tolerance.
    whole = np.where(integer, least.values.round(), np.nan)
    exact = replace(
        program.relaxed(), cost=cost, lower=np.fmax(program.lower, whole), upper=np.fmin(program.upper, whole)
    )
    values = solver.solve_small(exact).values
    amounts = (least.values if values is None else values)[breach.columns]
    amounts[amounts < NOISE] = 0.0

    lower, upper = program.lower.copy(), program.upper.copy()
    lower[breach.columns] = upper[breach.columns] = amounts
    found = [Breach(kind, t, amount) for (kind, t), amount in zip(breach.keys, amounts.tolist(), strict=True) if amount]
    return replace(block, program=replace(program, lower=lower, upper=upper), breaches=(*block.breaches, *found))
