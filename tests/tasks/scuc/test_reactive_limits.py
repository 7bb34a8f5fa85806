"""A dispatch at the point where a bus can no longer hold its voltage.

With both ends at 1 pu and z = 0.1 + 0.4j, at an angle d the line takes in (10·(1 − cos d) + 40 sin d) / 0.17 MW and
(40·(1 − cos d) − 10 sin d) / 0.17 MVAr. One more MW sent delivers (4 − tan d) / (4 + tan d). Far's 23 MVAr run out at
d = 0.75 and 176.2 MW, and there its delivery factor jumps from 0.622 to 0.376.
"""

import pytest
from tasks.scuc.helpers import TWO_BUSES, resource, run


def behind_the_line(local_price, *others, **network):
    return run(
        resource("Far", {500: 20}, node="A", voltage_pu=1.0, max_mvar=23),
        resource("Local", {500: local_price}, node="B", voltage_pu=1.0),
        *others,
        load_mw=[330],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,r_pu,x_pu  AB,A,B,0.1,0.4",
        settings={"network": {"model": "ac", **network}, "solver": {"name": "highs", "threads": 1}},
    )


def standby(name="Standby", min_load_cost=25, **columns):
    return resource(name, node="A", min_mw=1, max_mw=1, min_load_cost=min_load_cost, voltage_pu=1.0, **columns)


def test_a_dispatch_stays_short_of_the_jump_if_its_prices_pass_there():
    # Far would gain only 0.622 × 32.45 − 20 = 0.19 $/MWh by going on.
    market = behind_the_line(32.45)
    assert market.result.summary["converged"]
    assert 175 < market.mw("Far")[0] <= 176.2
    assert market.lmp("A") == pytest.approx([20], abs=0.5)


def test_an_idle_unit_is_started_where_a_bid_falls_within_the_jump():
    # Far earns 24.9 $/MWh on one side, and 15.0 on the other. With no limit, A sends 211.8 MW (tan d = 4/3).
    market = behind_the_line(40, standby())
    assert (market.result.summary["converged"], market.mw("Standby")) == (True, [1])
    assert market.mw("Far") == pytest.approx([210.8], abs=1.5)
    assert market.lmp("A") == pytest.approx([20], abs=0.5)


def test_a_unit_that_costs_more_than_the_gap_is_passed_over():
    market = behind_the_line(40, standby("Dear", 500), standby("Modest"))
    assert (market.result.summary["converged"], market.mw("Dear"), market.mw("Modest")) == (True, [0], [1])


def test_a_start_that_does_not_help_is_taken_back():
    market = behind_the_line(40, standby(min_mvar=0, max_mvar=0.5))
    assert (market.result.summary["converged"], market.mw("Standby")) == (False, [0])


def test_no_unit_is_started_for_a_loop_that_was_cut_short():
    market = behind_the_line(40, standby(), max_iterations=10)
    assert (market.result.summary["converged"], market.mw("Standby")) == (False, [0])
