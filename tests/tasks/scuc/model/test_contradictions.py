"""Where a resource's data contradict themselves, its own limit gives way by the least amount, and is listed."""

from tasks.scuc.helpers import peaker, resource, run


def test_a_derate_that_cannot_be_ramped_to_is_approached_at_full_speed():
    # 150 MW must go in two hours, and the ramp covers 120.
    steam = resource("Steam", {200: 10}, initial_mw=200, ramp_down_mw_per_min=1, max_mw=[200, 50])
    market = run(steam, peaker(), load_mw=[300, 300])
    assert (market.mw("Steam"), market.lmp()) == ([140, 50], [100, 100])
    assert market.relaxed() == {("ramp_down", "Steam", None, 1, 30)}


def test_an_energy_limit_gives_way_to_the_self_schedule_and_no_further():
    hydro = resource("Hydro", {100: 1}, self_schedule_mw=[50, 50], max_daily_mwh=60)
    market = run(hydro, peaker(), load_mw=[300, 300])
    assert market.mw("Hydro") == [50, 50]
    assert market.relaxed() == {("max_daily_energy", "Hydro", None, 0, 40)}


def test_must_run_outranks_the_minimum_down_time():
    resting = {"initial_status": "off", "initial_minutes": 60, "min_down_minutes": 180}
    market = run(resource("Steam", {100: 200}, min_mw=20, must_run=True, **resting), peaker(), load_mw=[300] * 3)
    assert market.mw("Steam") == [20] * 3
    assert market.relaxed() == {("min_down", "Steam", None, 0, 1), ("min_down", "Steam", None, 1, 1)}


def test_a_derate_below_minimum_load_stops_a_unit_unless_it_must_run():
    derated = {"min_mw": 50, "max_mw": [30]}
    free, held = resource("Free", {100: 10}, **derated), resource("Held", {100: 10}, must_run=True, **derated)
    market = run(free, held, peaker(), load_mw=[300])
    assert (market.mw("Free"), market.mw("Held")) == ([0], [30])
    assert market.relaxed() == {("min_mw", "Held", None, 0, 20)}


def test_a_minimum_time_is_listed_only_while_it_is_broken():
    # Both units have three hours to serve in their initial status, are forced out of it for one, and go back.
    # In the other two hours they are within two minimum times at once, and keep to both.
    unit = {"min_mw": 20, "initial_minutes": 0, "start_minutes": 10, "reserves": {"non_spin": 1, "imbalance_down": 1}}
    market = run(
        resource("Up", {100: 200}, initial_status="on", min_up_minutes=180, status=["off", None, None], **unit),
        resource("Down", {100: 10}, initial_status="off", min_down_minutes=180, status=["on", None, None], **unit),
        peaker(reserves={"non_spin": 0, "imbalance_down": 0}),
        load_mw=[300] * 3,
        requirements="product,mw  non_spin,10  imbalance_down,10",
    )
    assert (market.mw("Up"), market.mw("Down")) == ([0, 20, 20], [100, 0, 0])
    assert market.relaxed() == {("min_up", "Up", None, 0, 1), ("min_down", "Down", None, 0, 1)}
