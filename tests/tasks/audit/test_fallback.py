"""A DC fallback passes only where the audit's own power flow finds no way round it."""

from functools import cache

import numpy as np
import pytest
from scipy import sparse
from tasks.audit.helpers import cleared

from dayahead.tasks.audit.model.ac_network import AcEquations, BusTargets

SOLVABLE, AVOIDABLE = "its schedules have an AC power flow", "other schedules within the resources' limits"


@cache
def stranded():
    """A line of 1 pu carries at most 100 MW, and `far` must make 300. Virtual supply fills its bus's limit of 310."""
    tables = {
        "buses": "bus,load_mw\nA,0\nB,100",
        "branches": "branch,from_bus,to_bus,x_pu\nAB,A,B,1",
        "resources": """
            resource,kind,node,min_mw,max_mw,voltage_pu,must_run,initial_mw
            far,generator,A,300,310,1,yes,300
            near,generator,B,0,500,1
            ghost,virtual_supply,A
            load,load,B""",
        "availability": "resource,self_schedule_mw\nload,400",
        "forecast": "demand_mw\n400",
        "energy_bids": "resource,to_mw,price\nfar,310,20\nnear,500,50\nghost,500,10",
    }
    return cleared(tables, "ac", interval_minutes=60, hours=1)


def test_an_honest_fallback_passes_and_is_held_to_its_nodal_limits():
    good = stranded()
    assert (good.summary["converged"], good.findings()) == (True, [])
    assert set(good.tables["constraints"]["kind"]) == {"nodal"}
    assert good.available("far", 0, max_mw=305).breaks("over its limit", "nodal A forward")
    assert good.published("shift_factors", {}, factor=0.5).breaks("not the network's", "nodal A forward")


def test_a_fallback_has_its_notice_and_none_of_the_ac_tolerances():
    good = stranded()
    assert good.without("notices", kind="dc_fallback").breaks("no dc_fallback notice", "system")
    assert good.scheduled("near", 0, energy_mw=lambda mw: mw + 0.1).breaks("do not balance", "system")
    assert good.given("branches", {}, limit_mw=309.5).breaks("over its limit", "branch AB forward")
    assert good.scheduled("near", 0, lmp=50.2).stating(move_limit_price=0.5).breaks("would earn more", "near")


def test_a_fallback_on_a_line_that_could_carry_the_schedules_is_found():
    assert stranded().given("branches", {}, x_pu=0.1).breaks(SOLVABLE, "system")


def test_a_fallback_is_found_if_a_unit_could_have_backed_down_but_not_if_its_own_limits_forbid_it():
    free = stranded().available("far", 0, min_mw=50)
    assert free.breaks(AVOIDABLE, "system")
    assert not free.unit("far", ramp_down_mw_per_min=2).breaks(AVOIDABLE, "system")  # down to 180 MW
    assert not free.available("near", 0, max_mw=200).breaks(AVOIDABLE, "system")


@pytest.mark.parametrize(
    ("mw", "most_mvar", "magnitude"),
    [
        (50, np.inf, 1),  # both ends held: sin δ = 0.5
        (40, 0, np.sqrt(0.8)),  # no reactive power at B: V = cos δ and V·sin δ = 0.4, so V² = 0.8
        (60, 0, None),  # that line peaks at 50 MW
        (101, np.inf, None),
    ],
)
def test_the_power_flow_of_a_lossless_line_of_1_pu(mw, most_mvar, magnitude):
    line = AcEquations(sparse.csr_array([[-1j, 1j], [1j, -1j]]), np.ones((1, 2), dtype=bool), np.array([[0.0, 1.0]]))
    injection, most = np.array([mw, -mw]) / 100, np.array([np.inf, most_mvar])
    voltage = line.solve(BusTargets(injection, np.zeros(2), np.ones(2), np.full(2, -np.inf), most))
    if magnitude is None:
        assert voltage is None
    else:
        assert np.abs(voltage) == pytest.approx([1, magnitude])
        assert -voltage[1].imag == pytest.approx(mw / 100)
