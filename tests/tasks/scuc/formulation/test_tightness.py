"""The model is no larger than a case needs, and its linear relaxation no looser than on paper."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from tasks.scuc.helpers import DAY, case_of, peaker, resource

from dayahead.tasks.scuc.model.block import QUANTITY, compile_unit, priced
from dayahead.tasks.scuc.units.from_day import units_of
from dayahead.tasks.scuc.units.unit import Timeline
from dayahead.tasks.validation.day.layout import lay_out

STEAM = resource("Steam", {100: 10}, min_mw=50, max_mw=100, min_load_cost=1000, start_cost=600)


def blocks_of(*resources, **parts):
    day, _ = lay_out(case_of(*resources, **parts), dt.date.fromisoformat(DAY))
    time = Timeline.of(day.horizon)
    units = zip(day.resources, units_of(day), strict=True)
    return {name: priced(compile_unit(unit, time), unit, time) for name, unit in units}


def energy_of(block, intervals):
    return block.quantities[QUANTITY["energy"] * intervals + np.arange(intervals)]


def least_cost(program, *more_rows):
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    bounds = Bounds(program.lower, program.upper)
    exact = {"mip_rel_gap": 0}
    return milp(
        program.cost, constraints=[rows, *more_rows], bounds=bounds, integrality=program.integer, options=exact
    ).fun


def test_plain_resources_build_no_variable_of_any_other_feature():
    # Regulation up counts as spin. Regulation down counts in no row, so it has no award.
    seller = STEAM | {"ramp_up_mw_per_min": 1, "min_up_minutes": 120, "reserves": {"reg_up": 1, "reg_down": 1}}
    blocks = blocks_of(seller, peaker(), load_mw=[100] * 3, requirements="product,mw  spin,10")
    steam, always_on, load = (blocks[name] for name in ("Steam", "Peaker", "Load"))
    assert set(steam.families) == {"online", "start", "stop", "segment", "award"}
    assert {product for product, _ in steam.families["award"].keys} == {"reg_up"}
    assert steam.program.integer.sum() == 3 * 3
    assert (set(always_on.families), set(load.families)) == ({"always", "segment"}, {"always", "cut"})
    assert always_on.program.matrix.shape[0] == load.program.matrix.shape[0] == 0


@pytest.mark.parametrize(
    ("columns", "output_mw", "cost"),
    [
        # A share u of the unit costs 1,600·u + 10·(output − 50·u), and makes at most 100·u.
        ({}, [75], 1100 * 0.75 + 750),
        # In the hour of its start it makes at most 80·u.
        ({"startup_limit_mw": 80}, [60], 1100 * 0.75 + 600),
        # Likewise before a stop; here it is on already, so there is no start to pay.
        ({"shutdown_limit_mw": 80, "initial_status": "on"}, [60, 0], 500 * 0.75 + 600),
        # The 0.75 that started stays on, where 0.4 could make the output.
        ({"min_up_minutes": 120}, [75, 40], 600 * 0.75 + 500 * 1.5 + 1150),
        # The cheap segment shrinks with u, so the whole unit is best. With fixed widths u = 0.75 would cost 1,825.
        ({"bid": {75: 10, 100: 30}}, [75], 1600 + 250),
    ],
    ids=["capacity", "start-up", "shutdown", "minimum up time", "segments"],
)
def test_the_relaxed_cost_of_a_given_output(columns, output_mw, cost):
    block = blocks_of(STEAM | columns, load_mw=output_mw)["Steam"]
    given = LinearConstraint(energy_of(block, len(output_mw)), output_mw, output_mw)
    assert least_cost(block.program.relaxed(), given) == pytest.approx(cost)


def test_against_any_prices_the_relaxation_of_one_unit_gains_nothing():
    # With no ramp between intervals, minimum times and switching levels have a known convex hull.
    times = {"min_up_minutes": 180, "min_down_minutes": 120, "startup_limit_mw": 70, "shutdown_limit_mw": 60}
    block = blocks_of(STEAM | times, load_mw=[100] * 10)["Steam"]
    random = np.random.default_rng(0)
    for prices in random.uniform(-20, 60, (15, 10)):
        program = replace(block.program, cost=block.program.cost - prices @ energy_of(block, 10))
        assert least_cost(program.relaxed()) == pytest.approx(least_cost(program), abs=1e-6)


def test_a_share_of_a_stop_makes_only_that_share_of_a_start_hot():
    # Half of the unit starts cold, stops, and starts again hot. The other half then starts too, and is still cold.
    tiers = "resource,offline_minutes,cost  Steam,0,100  Steam,600,900"
    steam = resource("Steam", {100: 0}, min_mw=100, initial_status="off", initial_minutes=6000)
    block = blocks_of(steam, load_mw=[100] * 4, start_costs=tiers)["Steam"]
    output_mw = [50, 0, 50, 100]
    given = LinearConstraint(energy_of(block, 4), output_mw, output_mw)
    assert least_cost(block.program.relaxed(), given) == pytest.approx((900 + 100 + 900) / 2)


@pytest.mark.parametrize("costs", [(100, 400, 900), (400, 900, 100), (900, 100, 400)])
def test_each_start_costs_what_its_time_offline_says(costs):
    hours = (0, 2, 4)
    tiers = "resource,offline_minutes,cost " + " ".join(
        f"Steam,{60 * h},{c}" for h, c in zip(hours, costs, strict=True)
    )
    steam = resource("Steam", {100: 0}, min_mw=100, initial_status="off", initial_minutes=60)
    block = blocks_of(steam, load_mw=[100] * 12, start_costs=tiers)["Steam"]
    for online in np.random.default_rng(0).random((12, 12)) < 0.35:
        expected, offline_hours = 0, 1
        for is_on in online:
            expected += costs[np.searchsorted(hours, offline_hours, "right") - 1] * (is_on and offline_hours > 0)
            offline_hours = 0 if is_on else offline_hours + 1
        given = LinearConstraint(energy_of(block, 12), 100 * online, 100 * online)
        assert least_cost(block.program, given) == pytest.approx(expected)
