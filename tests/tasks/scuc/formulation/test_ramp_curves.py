"""Below 100 MW the unit ramps 1 MW a minute up and 0.5 down. Above, 4 up and 2 down."""

from tasks.scuc.helpers import peaker, resource, run

CURVE = "resource,to_mw,ramp_up_mw_per_min,ramp_down_mw_per_min  Steam,100,1,0.5  Steam,300,4,2"


def test_ramping_up_walks_through_the_bands():
    # From 95 MW: 5 minutes to the edge, then 10 × 4.
    market = run(resource("Steam", {300: 10}, initial_mw=80), peaker(), load_mw=[400] * 4, minutes=15, ramp_rates=CURVE)
    assert market.mw("Steam") == [95, 140, 200, 260]


def test_ramping_down_walks_through_the_bands():
    # From 120 MW: 10 minutes to the edge, then 5 × 0.5.
    steam = resource("Steam", {300: 500}, initial_mw=150)
    market = run(steam, peaker(), load_mw=[400] * 4, minutes=15, ramp_rates=CURVE)
    assert market.mw("Steam") == [120, 97.5, 90, 82.5]


def test_ten_minute_reserve_depends_on_output_and_shows_in_the_lmp():
    # From 96 MW: 4 minutes to the edge and 6 × 4 beyond it, so 28 MW of spin.
    # One more MW of load makes that 31, so it costs 10 − 3 × (20 − 1).
    market = run(
        resource("Steam", {300: 10}, reserves={"spin": 1}),
        peaker(reserves={"spin": 20}),
        load_mw=[96],
        ramp_rates=CURVE,
        requirements="product,mw  spin,50",
    )
    assert (market.mw("Steam", "spin"), market.mw("Peaker", "spin")) == ([28], [22])
    assert (market.lmp(), market.price("spin")) == ([-47], [20])


def test_energy_and_imbalance_reserve_share_the_curve():
    # From 70 MW an hour reaches 100 + 30 × 4 = 220. IRU displaces energy: ρ = 1 + (100 − 10), and λ + ρ = 100.
    market = run(
        resource("Steam", {300: 10}, initial_mw=70, reserves={"imbalance_up": 1}),
        peaker(),
        load_mw=[400],
        ramp_rates=CURVE,
        requirements="product,mw  imbalance_up,20",
    )
    assert (market.mw("Steam"), market.mw("Steam", "imbalance_up")) == ([200], [20])
    assert (market.lmp(), market.price("imbalance_up")) == ([9], [91])


def test_start_up_and_shutdown_levels_follow_the_curve():
    # Half an hour up from 90 MW: 10 minutes to the edge, then 20 × 4, so 180.
    # Half an hour down to 90 MW: 20 minutes below the edge and 10 × 2 above it, so 120. An hour before: 120 + 120.
    steam = resource("Steam", {300: 10}, min_mw=90, status=[None, None, None, "off"])
    market = run(steam, peaker(), load_mw=[400] * 4, ramp_rates=CURVE)
    assert market.mw("Steam") == [180, 240, 120, 0]
