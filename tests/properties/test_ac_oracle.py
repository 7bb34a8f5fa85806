"""The nonlinear oracle against answers worked on paper, and its comparison against results that are made wrong.

Far, at A, sends power over one line to the load and to Local, at B. Both ends hold 1 pu unless a test says otherwise.
With the admittance g − jb and the angle d, Far sends g(1 − cos d) + b sin d, and b sin d − g(1 − cos d) arrives.
"""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from markets import clear
from properties.ac_comparison import AcReference, compare_result
from properties.ac_oracle import AcOracle
from random_cases import MIDNIGHT

from dayahead.tasks.validation.frames import build_case

WEAK = {"r_pu": 0.2, "x_pu": 0.4}  # 1 − 2j
STRONG = {"r_pu": 0.02, "x_pu": 0.06}  # 5 − 15j


def two_buses(line, far, local, load_mw, local_mw=500, local_pu=1, load_mvar=0, far_ramp=None):
    """`load_mw` has an item for each hour, and `load_mvar` is for 100 MW."""
    edges = [str(MIDNIGHT + pd.Timedelta(hours=hour)) for hour in range(len(load_mw) + 1)]
    spans = {"start": edges[:-1], "end": edges[1:]}
    tables = {
        "buses": {"bus": ["A", "B"], "load_mw": [0, 100], "load_mvar": [0, load_mvar]},
        "branches": [{"branch": "AB", "from_bus": "A", "to_bus": "B", **line}],
        "resources": [
            {"resource": "Far", "kind": "generator", "node": "A", "voltage_pu": 1, "ramp_up_mw_per_min": far_ramp},
            {"resource": "Local", "kind": "generator", "node": "B", "voltage_pu": local_pu},
            {"resource": "L", "kind": "load", "node": "B"},
        ],
        "energy_bids": {"resource": ["Far", "Local"], "to_mw": [500, local_mw], "price": [far, local]},
        "availability": {"resource": "L", "self_schedule_mw": load_mw, **spans},
        "forecast": {"demand_mw": load_mw, **spans},
    }
    settings = {
        "timezone": "America/Los_Angeles",
        "horizon": {"interval_minutes": 60, "extension_days": 0, "hours": len(load_mw)},
        "solver": {"name": "highs", "gap": 0, "threads": 1},
    }
    return build_case(settings, **{name: pd.DataFrame(rows) for name, rows in tables.items()})


def solved(case):
    oracle = AcOracle(case)
    return oracle, oracle.best()


def near(values):
    return pytest.approx(np.array(values), abs=0.01)


def test_a_weak_line_is_loaded_until_its_marginal_losses_use_up_the_saving():
    """One more MW sent delivers (2 − tan d)/(2 + tan d), which is 20/40 at tan d = 2/3."""
    oracle, best = solved(two_buses(WEAK, 20, 40, [330]))
    assert oracle.energy_mw(best.point, "Far") == near([100 + 100 / math.sqrt(13)])
    assert oracle.energy_mw(best.point, "Local") == near([430 - 700 / math.sqrt(13)])
    assert best.prices == near([[20, 40]])


def test_load_is_cut_just_short_of_the_peak_of_a_line():
    """The peak delivers √5 − 1 = 123.61 MW. The optimum is at (2 − tan d)/(2 + tan d) = 20/1,800, 0.01 MW below it."""
    oracle, best = solved(two_buses(WEAK, 20, 40, [300], local_mw=100))
    angle = math.atan(2 * 89 / 91)
    assert oracle.energy_mw(best.point, "L") == near([200 - 100 * (2 * math.sin(angle) - 1 + math.cos(angle))])
    assert best.prices == near([[20, 1800]])
    low, high = AcReference(oracle, best).tolerated_prices
    assert low[0, 1] < 1000 < 1800 < high[0, 1]


def test_a_cut_that_no_unit_can_avoid_is_priced_at_the_pricing_penalty_alone():
    oracle, best = solved(two_buses(STRONG, 20, 40, [700], local_mw=100))
    reference = AcReference(oracle, best)
    assert best.prices[0, 1] == near(1800)
    assert [end[0, 1] for end in reference.prices] == near([1000, 1000])
    assert [end[0, 1] for end in reference.tolerated_prices] == near([1000 - 2 * 2.5, 1000 + 2 * 2.5])


def test_a_limit_holds_at_the_sending_end():
    """5(1 − cos d) + 15 sin d = 1."""
    oracle, best = solved(two_buses({**STRONG, "limit_mw": 100}, 20, 45, [300]))
    angle = math.atan(1 / 3) - math.asin(4 / math.sqrt(250))
    assert oracle.energy_mw(best.point, "Far") == near([100])
    assert oracle.energy_mw(best.point, "Local") == near([200 + 1000 * (1 - math.cos(angle))])
    assert best.prices == near([[20, 45]])


def test_negative_bids_have_a_local_optimum_at_each_corner():
    """All from Local costs 200 × −20.5, and all from Far 209.35 × −20."""
    oracle, best = solved(two_buses(STRONG, -20, -20.5, [200]))
    assert best.cost == pytest.approx(-4187, abs=0.1)
    all_local = np.r_[2.0 * (oracle.blocks["resource"] == "Local"), oracle.grid.flat]
    other = oracle.descend(all_local)
    assert other.cost == near(-4100)
    assert other.prices == near([[-20.5, -20.5]])


def test_a_price_is_for_one_more_mw_with_reactive_load_unchanged():
    """With no voltage control at B, the squared current i solves |z|²i² − (1 − 2rP − 2xQ)i + P² + Q² = 0."""

    def sent_pu(p, q=0.3):
        half = 0.5 - 0.02 * p - 0.06 * q
        return p + 0.02 * (half - math.sqrt(half**2 - 0.004 * (p**2 + q**2))) / 0.004

    oracle, best = solved(two_buses(STRONG, 20, 90, [150], local_pu=None, load_mvar=20))
    assert oracle.energy_mw(best.point, "Far") == near([100 * sent_pu(1.5)])
    assert best.prices == near([[20, 20 * (sent_pu(1.501) - sent_pu(1.499)) / 0.002]])


def test_a_ramp_limit_carries_a_price_into_the_hour_before():
    """With no losses, one more MW in the first hour lets Far replace one of Local's in the second: 20 − 10."""
    oracle, best = solved(two_buses({"x_pu": 0.06}, 20, 30, [100, 200], far_ramp=1))
    assert oracle.energy_mw(best.point, "Far") == near([100, 160])
    assert best.prices == near([[10, 10], [30, 30]])


def test_a_price_may_be_off_by_its_own_tolerance_and_that_of_the_marginal_bid():
    """ε = 0.5 + 0.002 × 40, and each bus has a marginal unit."""
    low, high = AcReference(*solved(two_buses(WEAK, 20, 40, [330]))).tolerated_prices
    assert low == near([[20 - 1.16, 40 - 1.16]])
    assert high == near([[20 + 1.16, 40 + 1.16]])


def test_the_comparison_passes_a_right_result_and_finds_a_wrong_price_or_cost():
    case = two_buses({**STRONG, "limit_mw": 100}, 20, 45, [300])
    result = clear(case)
    assert compare_result(case, result).faults == []

    wrong = dataclasses.replace(
        result,
        tables={**result.tables, "prices": result["prices"].assign(lmp=result["prices"]["lmp"] + 1.3)},
        summary={**result.summary, "objective": 1.01 * result.summary["objective"]},
    )
    found = compare_result(case, wrong)
    assert found.price_error == near(1.3)
    assert [fault.split(":")[0] for fault in found.faults] == [
        "cost",
        "price",
        "price",
    ]
