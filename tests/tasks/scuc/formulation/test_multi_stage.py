"""A plant whose energy costs $20 in both configurations, minimum load included, beside a peaker at $100."""

from tasks.scuc.helpers import peaker, resource, run


def run_plant(load_mw, *, up="1000,", large=",", plant=None, reserves=None, **parts):
    """`up` is the cost and minutes of going from Small to Large, and `large` the minimum up and down times there."""
    running = {"initial_status": "on", "initial_configuration": "Small"}
    return run(
        resource("Plant", **running | (plant or {})),
        peaker(reserves=reserves or {}),
        load_mw=load_mw,
        configurations=f"""resource,configuration,min_mw,max_mw,min_load_cost,min_up_minutes,min_down_minutes
            Plant,Small,50,100,1000,,  Plant,Large,150,250,3000,{large}""",
        transitions=f"""resource,from_configuration,to_configuration,cost,minutes
            Plant,,Small,300,  Plant,Small,,0,  Plant,Small,Large,{up}  Plant,Large,Small,0,""",
        energy_bids="resource,configuration,to_mw,price  Plant,Small,100,20  Plant,Large,250,20",
        **parts,
    )


def test_the_cost_of_a_transition_is_recovered():
    # Moving saves 100 × (100 − 20) = $8,000. At $20 the plant earns back all but the transition.
    market = run_plant([80, 200], up="7900,")
    assert (market.mw("Plant"), market.lmp()) == ([80, 200], [20, 20])
    assert market.transitions() == {(1, "Small", "Large", 7900)}
    assert (market.paid("Plant", "bid_cost_recovery"), market.paid("Load", "bid_cost_recovery_cost")) == (7900, -7900)


def test_a_transition_that_costs_more_than_it_saves_is_not_made():
    market = run_plant([80, 200], up="8100,")
    assert (market.mw("Plant"), market.lmp()) == ([80, 100], [20, 100])
    assert market.transitions() == set()


def test_the_forbidden_region_is_never_used_and_takes_no_ramp_to_cross():
    # 120 MW lies between the ranges. From 100 MW, an hour's ramp of 30 and the gap of 50 reach 180.
    market = run_plant([120, 240], plant={"initial_mw": 100, "ramp_up_mw_per_min": 0.5})
    assert (market.mw("Plant"), market.mw("Peaker")) == ([100, 180], [20, 60])


def test_a_transition_takes_its_time_and_sells_no_reserve():
    # The plant has only just entered Small, so an hour's transition ends at 01:00 at the earliest.
    # It has 20 MW to spare in the first half hour, but is already under way.
    market = run_plant(
        [80, 200, 200, 200],
        minutes=30,
        up="1000,60",
        plant={"initial_minutes": 0, "reserves": {"spin": 1}},
        reserves={"spin": 30},
        requirements="product,mw  spin,10",
    )
    assert market.mw("Plant") == [80, 100, 200, 200]
    assert (market.mw("Plant", "spin"), market.price("spin")) == ([0, 0, 10, 10], [30, 30, 1, 1])


def test_a_configurations_minimum_up_time_rules_out_a_short_peak():
    # Large can't run below 150 MW, so it serves only the peak that lasts two hours.
    market = run_plant([200, 80, 200, 200, 80], large="120,")
    assert market.of("Plant", "configuration") == ["Small", "Small", "Large", "Large", "Small"]


def test_a_configurations_minimum_down_time_makes_the_plant_choose():
    # Large in hour 0 saves 140 × 80 − 1,000 = $10,200, and rules out hour 2, which would save $8,000.
    market = run_plant([240, 80, 200, 200], large=",120")
    assert market.mw("Plant") == [240, 80, 100, 200]


def test_a_plant_starts_only_through_a_listed_transition():
    market = run_plant([200, 200], plant={"initial_status": "off", "initial_configuration": None, "start_cost": 200})
    assert market.mw("Plant") == [100, 200]
    assert market.starts() == {("Plant", 0, True, 200)}
    assert market.transitions() == {(0, None, "Small", 300), (1, "Small", "Large", 1000)}
