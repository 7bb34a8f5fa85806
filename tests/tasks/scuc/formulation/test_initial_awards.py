"""The awards held at midnight bind the next day. The audit refuses the result that forgets them."""

import pytest
from markets import clear
from tasks.scuc.helpers import DAY, audited, peaker, resource, run

from dayahead.flows import load_result
from dayahead.tasks.publishing.store import publish

NEXT_DAY = "2020-07-07"
PLANT = {
    "configurations": "resource,configuration,min_mw,max_mw  Plant,Small,50,100  Plant,Large,150,250",
    "transitions": "resource,from_configuration,to_configuration,minutes  Plant,,Small,  Plant,Small,Large,120",
    "energy_bids": "resource,configuration,to_mw,price  Plant,Small,100,20  Plant,Large,250,22",
}


def held(**columns):
    return f"day,resource,{','.join(columns)}  {DAY},Unit,{','.join(map(str, columns.values()))}"


def with_and_without(awards, *resources, **parts):
    """The market with these initial awards, and what the audit finds in the one that ignored them."""
    findings = audited(run(*resources, **parts), *resources, initial_awards=awards, **parts)
    return run(*resources, initial_awards=awards, **parts), {rule for rule, _ in findings}


@pytest.mark.parametrize(("spin_until", "large_from"), [(24, 2), (23, 1), (22, 0)])
def test_a_transition_is_not_dated_back_over_yesterdays_spin(spin_until, large_from, tmp_path):
    plant = resource("Plant", initial_configuration="Small", reserves={"spin": 1})
    required = f"product,mw,start,end  spin,20,{DAY}T00:00,{DAY}T{spin_until}:00"
    first = run(plant, peaker(), load_mw=[70] * 24, requirements=required, **PLANT)
    second = run(plant, peaker(), load_mw=[200] * 3, day=NEXT_DAY, after=first, **PLANT)
    assert second.mw("Plant") == [100] * large_from + [200] * (3 - large_from)

    publish(second.result, tmp_path)
    alone = clear(load_result(tmp_path / NEXT_DAY).inputs, NEXT_DAY)
    assert alone["schedules"].equals(second.result["schedules"])


@pytest.mark.parametrize("awards", [{"spin_mw": 20}, {"reg_down_mw": 1}, {"minutes_since_ancillary": 59}])
def test_the_audit_finds_a_transition_that_is_dated_back(awards):
    fleet = resource("Plant", initial_configuration="Small"), peaker()
    rows = held(**awards).replace("Unit", "Plant")
    market, found = with_and_without(rows, *fleet, load_mw=[200] * 3, **PLANT)
    assert market.mw("Plant") == [100, 100, 200]
    assert found == {"the transition is not listed, or has too little time"}


def test_half_of_each_initial_service_takes_the_first_ramp_up():
    # Of 60 MW an hour, 10 / 2 go to regulation and (24 + 12) / 6 / 2 to spin and non-spin. IRU is not averaged.
    unit = resource("Unit", {300: 10}, ramp_up_mw_per_min=1, initial_mw=100)
    awards = held(reg_up_mw=10, spin_mw=24, non_spin_mw=12, imbalance_up_mw=30)
    market, found = with_and_without(awards, unit, peaker(), load_mw=[300] * 2)
    assert market.mw("Unit") == [152, 212]
    assert found == {"energy and awards exceed the ramp up"}


def test_half_of_the_initial_regulation_down_takes_the_first_ramp_down():
    unit = resource("Unit", {300: 200}, ramp_down_mw_per_min=1, initial_mw=200)
    market, found = with_and_without(held(reg_down_mw=10), unit, peaker(), load_mw=[300] * 2)
    assert market.mw("Unit") == [145, 85]
    assert found == {"energy and awards exceed the ramp down"}


@pytest.mark.parametrize(
    ("limit", "awards", "stays_on"),
    [
        ({"shutdown_limit_mw": 80}, {"spin_mw": 15, "imbalance_up_mw": 6}, True),
        ({"shutdown_limit_mw": 80}, {"spin_mw": 15, "imbalance_up_mw": 5}, False),
        ({"ramp_down_mw_per_min": 2}, {"spin_mw": 99}, False),
        ({"ramp_down_mw_per_min": 1}, {"reg_down_mw": 8, "imbalance_down_mw": 3}, True),
        ({"ramp_down_mw_per_min": 1}, {"reg_down_mw": 8, "imbalance_down_mw": 2}, False),
    ],
)
def test_a_stop_at_midnight_needs_the_awards_within_the_shutdown_level(limit, awards, stays_on):
    # From 60 MW, against a stated limit of 80, or else 40 + half an hour's ramp. Only the first caps upward awards.
    unit = resource("Unit", {300: 200}, min_mw=40, min_load_cost=9000, initial_mw=60, **limit)
    market, found = with_and_without(held(**awards), unit, peaker(), load_mw=[100] * 2)
    assert market.mw("Unit") == [40 * stays_on, 0]
    assert found == ({"off at once from above its shutdown level"} if stays_on else set())


def test_initial_non_spin_takes_from_an_offline_units_first_ramp():
    # A start reaches 20 + 10 · 2 MW in a quarter hour, and ⅔ · 30 / 2 of that is taken.
    quick = {"min_mw": 20, "start_minutes": 5, "ramp_up_mw_per_min": 2, "start_cost": 9000}
    unit = resource("Unit", {100: 200}, reserves={"imbalance_up": 1}, **quick)
    parts = {"load_mw": [100] * 4, "minutes": 15, "requirements": "product,mw  imbalance_up,50"}
    market, found = with_and_without(held(non_spin_mw=30), unit, peaker(reserves={"imbalance_up": 9}), **parts)
    assert market.mw("Unit", "imbalance_up") == [30, 40, 40, 40]
    assert found == {"offline reserves exceed what a start reaches"}


def test_awards_that_the_ramp_cannot_carry_are_a_contradiction():
    # It can't fall below 100 MW, and half of 150 MW is 15 more than its ramp.
    unit = resource("Unit", {300: 10}, kind="import", min_mw=100, ramp_up_mw_per_min=1, initial_mw=100)
    market = run(unit, peaker(), load_mw=[100] * 2, initial_awards=held(reg_up_mw=150))
    assert market.relaxed() == {("ramp_up", "Unit", None, 0, 15)}
