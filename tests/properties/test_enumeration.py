"""Tiny multi-stage and ramp-curve cases against every schedule that the rules allow.

One unit shares four hours of load with a backup whose price changes by the hour, so a schedule's cost is the unit's own
plus the backup's for the rest. All data are multiples of the step in which outputs are tried, and so is some optimum.
"""

import random
from functools import cache
from itertools import groupby, product
from math import inf

import pandas as pd
import pytest
from markets import clear
from properties.helpers import SEEDS

from dayahead.tasks.validation.frames import build_case

HOURS, LOAD_MW = 4, 300
OFF = None


def optimum_of_market(backup_prices, **tables):
    spans = [{"start": f"2020-07-06 0{hour}:00", "end": f"2020-07-06 0{hour + 1}:00"} for hour in range(HOURS)]
    backup = [
        {"resource": "backup", "to_mw": LOAD_MW, "price": price, **span}
        for price, span in zip(backup_prices, spans, strict=True)
    ]
    tables["resources"] += [{"resource": "backup", "kind": "import"}, {"resource": "load", "kind": "load"}]
    tables["energy_bids"] += backup
    tables |= {
        "forecast": [{"demand_mw": LOAD_MW}],
        "availability": [{"resource": "load", "self_schedule_mw": LOAD_MW}],
    }
    settings = {
        "timezone": "America/Los_Angeles",
        "horizon": {"interval_minutes": 60, "extension_days": 0, "hours": HOURS},
        "solver": {"name": "highs", "gap": 0},
    }
    case = build_case(settings, **{name: pd.DataFrame(rows) for name, rows in tables.items()})
    return clear(case).summary["objective"]


def cheapest_path(initial, options, allowed, cost):
    """The least total of cost(hour, point), over one of options(hour) in each hour with each step allowed."""
    best = {initial: 0}
    for hour in range(HOURS):
        best = {
            new: cost(hour, new) + min((paid for old, paid in best.items() if allowed(old, new)), default=inf)
            for new in options(hour)
        }
    return min(best.values())


def spells_last(states, least_hours):
    """Each spell that begins and ends within the horizon is long enough."""
    spells = [(state, len(list(hours))) for state, hours in groupby(states)]
    return all(length >= least_hours(state) for state, length in spells[1:-1])


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_multi_stage_generator(seed):
    pick = random.Random(seed).choice
    ranges = {"a": (20, 50), "b": (pick((40, 70)), 110), "c": (130, 170)}
    mw_per_hour, price = ({stage: pick(options) for stage in ranges} for options in ((20, 40, 60), (20, 30, 40)))
    up_hours, down_hours = ({stage: pick((1, 1, 2)) for stage in (*ranges, "plant")} for _ in range(2))
    moves = [(OFF, "a"), ("a", OFF), ("a", "b"), ("b", "a"), ("b", "c"), ("c", "b"), pick(((OFF, "b"), ("c", "a")))]
    move_cost = {move: pick((0, 100, 400)) for move in moves}
    move_hours = {move: pick((0, 0, 2)) if all(move) else 0 for move in moves}
    backup = [pick(options) for options in ((5, 60), (10, 90, 120), (5, 80), (0, 100))]
    initial = pick(((OFF, 0), ("a", 40), ("b", 90)))

    def allowed(old, new):
        (before, from_mw), (after, to_mw) = old, new
        if before is OFF or after is OFF:
            stage, mw = new if before is OFF else old
            return stage is OFF or mw <= ranges[stage][0] + mw_per_hour[stage] / 2
        jump_up, jump_down = ranges[after][0] - ranges[before][1], ranges[before][0] - ranges[after][1]
        return -mw_per_hour[after] - max(0, jump_down) <= to_mw - from_mw <= mw_per_hour[after] + max(0, jump_up)

    def cost_of(states):
        history = [initial[0], initial[0], *states]
        made = [
            (hour, move)
            for hour in range(2, len(history))
            if len(set(move := tuple(history[hour - 1 : hour + 1]))) == 2
        ]
        if any(move not in moves or set(history[hour - move_hours[move] : hour]) - {move[0]} for hour, move in made):
            return inf
        for stage in (*ranges, "plant"):
            running = [state is not OFF if stage == "plant" else state == stage for state in history]
            if not spells_last(running, lambda on, stage=stage: (up_hours if on else down_hours)[stage]):
                return inf
        return sum(move_cost[move] for _, move in made) + cheapest_path(
            initial,
            lambda hour: (
                [(stage, mw) for mw in range(ranges[stage][0], ranges[stage][1] + 1, 10)]
                if (stage := states[hour])
                else [(OFF, 0)]
            ),
            allowed,
            lambda hour, point: price.get(point[0], 0) * point[1] + backup[hour] * (LOAD_MW - point[1]),
        )

    def times(stage):
        return {"min_up_minutes": 60 * up_hours[stage], "min_down_minutes": 60 * down_hours[stage]}

    def configuration(stage):
        (low, high), rate = ranges[stage], mw_per_hour[stage] / 60
        limits = {"min_mw": low, "max_mw": high, "ramp_up_mw_per_min": rate, "ramp_down_mw_per_min": rate}
        return {
            "resource": "plant",
            "configuration": stage,
            "min_load_cost": low * price[stage],
            **limits,
            **times(stage),
        }

    def transition(move):
        ends = dict(zip(("from_configuration", "to_configuration"), move, strict=True))
        return {"resource": "plant", **ends, "cost": move_cost[move], "minutes": 60 * move_hours[move] or None}

    state = {"initial_configuration": initial[0], "initial_mw": initial[1]}
    market = optimum_of_market(
        backup,
        resources=[{"resource": "plant", "kind": "generator", **state, **times("plant")}],
        configurations=[configuration(stage) for stage in ranges],
        transitions=[transition(move) for move in moves],
        energy_bids=[
            {"resource": "plant", "configuration": stage, "to_mw": 200, "price": price[stage]} for stage in ranges
        ],
    )
    assert market == pytest.approx(min(map(cost_of, product((OFF, *ranges), repeat=HOURS))), abs=0.01)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_unit_with_a_ramp_curve(seed):
    # Limits are multiples of 32 MW and rates are 32 or 64 MW/h. Each hour can halve the step once, so 1 MW is enough.
    pick = random.Random(seed).choice
    low, high, price, start_cost = 32, 160, 40, pick((0, 500))
    tops = (64, 96, 128, 160)
    up, down = ({top: pick((32, 64)) for top in tops} for _ in range(2))
    backup = [pick(options) for options in ((0, 70), (20, 90), (0, 30, 100), (10, 80))]
    initial = pick((0, 64, 96))

    def hours_between(from_mw, to_mw):
        rates = up if to_mw > from_mw else down
        bottom, top = sorted((from_mw, to_mw))
        return sum(max(0, min(top, edge) - max(bottom, edge - 32)) / rates[edge] for edge in tops)

    @cache
    def allowed(old, new):
        if old and new:
            return hours_between(old, new) <= 1
        return hours_between(old or low, new or low) <= 0.5

    def cost_of(online):
        starts = sum(now and not before for before, now in zip((initial, *online), online, strict=False))
        return starts * start_cost + cheapest_path(
            initial,
            lambda hour: range(low, high + 1) if online[hour] else [0],
            allowed,
            lambda hour, mw: price * mw + backup[hour] * (LOAD_MW - mw),
        )

    costs = {"start_cost": start_cost, "min_load_cost": low * price}
    market = optimum_of_market(
        backup,
        resources=[
            {"resource": "unit", "kind": "generator", "min_mw": low, "max_mw": high, "initial_mw": initial, **costs}
        ],
        ramp_rates=[
            {
                "resource": "unit",
                "to_mw": top,
                "ramp_up_mw_per_min": up[top] / 60,
                "ramp_down_mw_per_min": down[top] / 60,
            }
            for top in tops
        ],
        energy_bids=[{"resource": "unit", "to_mw": high, "price": price}],
    )
    assert market == pytest.approx(min(map(cost_of, product((False, True), repeat=HOURS))), abs=0.01)
