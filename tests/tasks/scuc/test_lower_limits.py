"""A branch's lower limits. The lines run from B to A, so cheap energy for the load at B is a negative flow."""

import pytest
from tasks.scuc.helpers import TWO_BUSES, resource, run

from dayahead.schemas.faults import InputError

CHEAP, DEAR = resource("Cheap", {500: 10}, node="A"), resource("Dear", {500: 40}, node="B", ramp_up_mw_per_min=1)
LIMITS = "limit_mw,emergency_limit_mw,lower_limit_mw,emergency_lower_limit_mw"


def two_lines(limits, ends="B,A", load_mw=(400,), **parts):
    branches = f"branch,from_bus,to_bus,x_pu,{LIMITS}  L1,{ends},0.1,{limits}  L2,{ends},0.1,{limits}"
    return run(CHEAP, DEAR, load_mw=list(load_mw), buses=TWO_BUSES, branches=branches, **parts)


@pytest.mark.parametrize(
    ("limits", "ends", "kind", "cheap_mw"),
    [
        ("100,,-30,", "B,A", None, 2 * 30),
        ("100,,-30,", "A,B", None, 2 * 100),
        ("0,,-30,", "A,B", None, 400),
        ("20,,-150,", "B,A", None, 2 * 150),
        (",,0,", "B,A", None, 0),
        ("100,130,,-110", "B,A", "preventive", 110),
        ("100,130,-70,", "B,A", "preventive", 70),
        ("100,130,-70,-90", "A,B", "preventive", 130),
        ("100,130,-70,-120", "B,A", "corrective", 70 + 20),
    ],
)
def test_each_direction_has_its_own_limits(limits, ends, kind, cheap_mw):
    lost = {"contingencies": f"contingency,branch,kind  K,L1,{kind}"} if kind else {}
    market = two_lines(limits, ends, **lost)
    assert market.mw("Cheap") == [cheap_mw]


def test_a_lower_limit_may_change_with_time_and_is_published_in_the_direction_of_its_side():
    changes = "branch,lower_limit_mw,start,end  L2,-95,2020-07-06T01:00,2020-07-06T02:00"
    market = two_lines("100,,,", load_mw=(400, 400), branch_availability=changes)
    assert market.mw("Cheap") == [200, 190]
    last = market.result["constraints"].sort_values("start").iloc[-1]
    assert (last["constraint"], last["side"], last["limit_mw"], last["shadow_price"]) == ("L2", "reverse", 95, 60)


@pytest.mark.parametrize("lower_mw", [-60, 0])
def test_under_ac_it_holds_where_the_flow_enters(lower_mw):
    market = run(
        CHEAP | {"voltage_pu": 1},
        DEAR | {"voltage_pu": 1},
        load_mw=[250],
        buses=TWO_BUSES,
        branches=f"branch,from_bus,to_bus,r_pu,x_pu,limit_mw,lower_limit_mw  L,B,A,0.02,0.1,200,{lower_mw}",
        settings={"network": {"model": "ac"}},
    )
    assert market.result.summary["converged"]
    assert market.mw("Cheap") == pytest.approx([-lower_mw], rel=0.005, abs=0.005)


def test_a_positive_lower_limit_is_refused():
    with pytest.raises(InputError, match=r"lower_limit_mw.*is above 0"):
        two_lines("100,,30,")
