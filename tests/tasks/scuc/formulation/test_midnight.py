"""What one day's result carries into the next."""

from tasks.scuc.helpers import peaker, resource, run

NEXT_DAY = "2020-07-07"


def test_a_binding_start_is_kept_although_the_next_day_has_no_use_for_it():
    # Both units are needed from 02:00. After results at 13:00, 15 hours' notice ends at 04:00, and 13 hours' at 02:00.
    unit = {"min_mw": 40, "min_load_cost": 1000}
    fleet = (
        resource("Base", {100: 10}),
        resource("Slow", {100: 20}, start_minutes=15 * 60, **unit),
        resource("Quicker", {100: 20}, start_minutes=13 * 60, **unit),
        peaker(),
    )
    first = run(*fleet, load_mw=[50] * 26 + [290] * 2)
    assert first.starts() == {("Slow", 26, True, 0), ("Quicker", 26, False, 0)}

    second = run(*fleet, load_mw=[50] * 4, day=NEXT_DAY, after=first)
    assert (second.mw("Slow"), second.mw("Quicker")) == ([0, 0, 40, 0], [0] * 4)
    assert second.paid("Slow", "bid_cost_recovery") == 1000 - 40 * 10


def test_time_offline_and_the_shutdown_ramp_cross_midnight_in_minutes():
    # The first day is in half hours and the second in hours, so a count of periods would show.
    # Steam stops at 22:00. It may return at 02:00, after 240 minutes, which is a warm start.
    # Coal ends the day at 200 MW and then wants to stop: 60 MW an hour, down to 50 + 30.
    steam = resource("Steam", {100: 20}, min_mw=10, min_down_minutes=240, initial_status="on")
    coal = resource("Coal", {200: 5}, min_mw=50, ramp_down_mw_per_min=1, initial_mw=200)
    tiers = "resource,offline_minutes,cost  Steam,0,100  Steam,240,500  Steam,300,900"
    outage = {"status": [None] * 44 + ["off"] * 4}
    first = run(steam | outage, coal, peaker(), load_mw=[400] * 48, minutes=30, start_costs=tiers)

    dear = {"bid": {200: 500}, "min_load_cost": 25000}
    second = run(steam, coal | dear, peaker(), load_mw=[400] * 4, start_costs=tiers, day=NEXT_DAY, after=first)
    assert (second.mw("Steam"), second.mw("Coal")) == ([0, 0, 100, 100], [140, 80, 0, 0])
    assert second.starts() == {("Steam", 2, True, 500)}
