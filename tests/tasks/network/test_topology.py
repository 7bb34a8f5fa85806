"""Small grids worked by hand: outages, islands, and the faults that tools of this kind have had."""

import numpy as np
import pytest
from tasks.network.helpers import dispatch_of, line, make_day

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.faults import InputError
from dayahead.tasks.network.study import Network

TRIANGLE = ("AB", "AC", "CB")
UNITS = ({"resource": "G", "node": "A", "voltage_pu": 1.0}, {"resource": "S", "node": "B", "voltage_pu": 1.0})
BOTH_MODELS = pytest.mark.parametrize("ac", [False, True], ids=["dc", "ac"])


def grid(branches, hours=1, lose=(), resources=UNITS, **tables):
    """G at A, and all the load at B. Branches have x = 0.1, no losses and 50 MW unless they say otherwise."""
    branches = [{"limit_mw": 50, **(line(b) if isinstance(b, str) else b)} for b in branches]
    names = sorted({branch[end] for branch in branches for end in ("from_bus", "to_bus")})
    tables.setdefault("buses", {"bus": names, "load_mw": [300 * (name == "B") for name in names]})
    if lose:
        tables["contingencies"] = [{"contingency": name, "branch": b} for name in lose for b in name.split("+")]
    return make_day(hours, resources=list(resources), branches=branches, **tables)


def flows_mw(day, contingency=None, interval=0, ac=False, energy_mw=None, **dispatch):
    flows = Network(day).analyse(dispatch_of(day, energy_mw or {"G": 90}, **dispatch), ac)
    rows = flows.rows([ConstraintKey("branch", b, contingency, "forward", interval) for b in day["branches"]["branch"]])
    return {limit.name: flow for limit, flow in zip(rows.limits, rows.flow_mw, strict=True)}


def outage(*branches, interval=0):
    return [{"branch": branch, "status": "off", "interval": interval} for branch in branches]


def test_a_branch_out_of_service_in_mid_table_shifts_no_outage_factor():
    day = grid(["AB", "AB2", "AC", "CB"], 2, lose=["AC"], branch_availability=outage("AB2"))
    assert flows_mw(day) == pytest.approx({"AB": 60, "AC": 30, "CB": 30})
    assert flows_mw(day, "AC") == pytest.approx({"AB": 90, "CB": 0})
    assert flows_mw(day, "AC", interval=1) == pytest.approx({"AB": 45, "AB2": 45, "CB": 0})


@BOTH_MODELS
def test_parallel_lines_in_opposite_directions(ac):
    day = grid(["AB", line("BA", x_pu=0.2)], lose=["AB", "BA"])
    assert flows_mw(day, ac=ac) == pytest.approx({"AB": 60, "BA": -30})
    assert flows_mw(day, "AB", ac=ac) == pytest.approx({"BA": -90})
    assert flows_mw(day, "BA", ac=ac) == pytest.approx({"AB": 90})


@BOTH_MODELS
def test_a_phase_shift_counts_until_its_branch_is_gone(ac):
    day = grid([line("AB", shift_deg=3), "AC", "CB"], 2, lose=["AB"], branch_availability=outage("AB", interval=1))
    loop_mw = 100 * np.deg2rad(3) / 0.3
    expected = {"AB": 60 - loop_mw, "AC": 30 + loop_mw, "CB": 30 + loop_mw}
    assert flows_mw(day, ac=ac) == pytest.approx(expected, abs=0.05 if ac else 1e-9)  # sin θ is not quite θ
    assert flows_mw(day, "AB", ac=ac) == pytest.approx({"AC": 90, "CB": 90})
    assert flows_mw(day, interval=1, ac=ac) == pytest.approx({"AC": 90, "CB": 90})


@BOTH_MODELS
@pytest.mark.parametrize("link_mw", [25, -25])
def test_a_dc_link_counts_once_and_relieves_the_line_beside_it(ac, link_mw):
    day = grid(["AB"], 2, dc_links=[{"link": "dc", "from_bus": "A", "to_bus": "B", "min_mw": -40, "max_mw": 40}])
    assert flows_mw(day, ac=ac, link_mw=[link_mw]) == pytest.approx({"AB": 90 - link_mw})


@BOTH_MODELS
@pytest.mark.parametrize(("branch", "side"), [("AB", "forward"), ("BA", "reverse")])
def test_a_limit_holds_in_both_directions(ac, branch, side):
    day = grid([branch])
    overloads = Network(day).analyse(dispatch_of(day, {"G": 90}), ac).overloads()
    assert overloads == {ConstraintKey("branch", branch, None, side, 0): pytest.approx((90, 50))}


@pytest.mark.parametrize("rating", [0, np.nan])
def test_a_zero_or_blank_rating_is_no_limit(rating):
    day = grid([line(name, limit_mw=rating, emergency_limit_mw=rating) for name in TRIANGLE], lose=TRIANGLE)
    flows = Network(day).analyse(dispatch_of(day, {"G": 9000}), ac=False)
    assert (flows.screen(0), flows.overloads(), flows_mw(day), flows_mw(day, "AC")) == ([], {}, {}, {})


def test_a_blank_emergency_limit_follows_the_rating_in_force():
    derate = [{"branch": "AB", "limit_mw": 20, "interval": 1}]
    day = grid(TRIANGLE, 2, lose=["AC"], branch_availability=derate)
    flows = Network(day).analyse(dispatch_of(day, {"G": 90}), ac=False)
    assert flows.rows([ConstraintKey("branch", "AB", "AC", "forward", t) for t in (0, 1)]).limit_mw.tolist() == [50, 20]


def test_contingencies_that_split_the_network_are_skipped_when_they_do():
    day = grid([*TRIANGLE, "BD"], 4, lose=["AB", "BD", "AC+CB"], branch_availability=outage("AC", interval=1))
    notices = Network(day).notices.set_index("name")
    assert set(notices["kind"]) == {"skipped_contingency"}
    assert notices["start"].isna().to_dict() == {"BD": True, "AC+CB": True, "AB": False}
    assert notices.loc["AB", "start"] == day.horizon.starts[1]
    assert "until 2020-07-06 02:00" in notices.loc["AB", "message"]
    assert [bool(flows_mw(day, "AB", interval)) for interval in range(3)] == [True, False, True]


def test_bridges_of_random_grids_match_a_search():
    rng = np.random.default_rng(0)
    size = 60
    ends = [(bus, int(rng.integers(bus))) for bus in range(1, size)]
    ends += [tuple(rng.choice(size, 2, replace=False)) for _ in range(10)] + [ends[-1][::-1]]
    branches = [{"branch": f"l{k}", "from_bus": f"b{a}", "to_bus": f"b{b}"} for k, (a, b) in enumerate(ends)]
    day = grid(branches, lose=[b["branch"] for b in branches], resources=[{"resource": "G", "node": "b0"}])
    incidence = np.eye(size)[[a for a, _ in ends]] - np.eye(size)[[b for _, b in ends]]
    bridges = {f"l{k}" for k in range(len(ends)) if np.linalg.matrix_rank(np.delete(incidence, k, 0)) < size - 1}
    assert 0 < len(bridges) < size - 1
    assert set(Network(day).notices["name"]) == bridges


@BOTH_MODELS
def test_a_bus_that_an_outage_cuts_off_leaves_the_load_reference(ac):
    buses = {"bus": ["A", "B", "D"], "load_mw": [0, 200, 100]}
    resting = [{"resource": "R", "status": "off", "interval": 0}]
    units = [*UNITS, {"resource": "R", "node": "D"}]
    day = grid(["AB", "AD"], 2, resources=units, buses=buses, availability=resting, branch_availability=outage("AD"))
    assert Network(day).notices[["kind", "name"]].to_numpy().tolist() == [["dead_bus", "D"]]
    assert flows_mw(day, ac=ac) == pytest.approx({"AB": 90})
    assert flows_mw(day, interval=1, ac=ac) == pytest.approx({"AB": 60, "AD": 30})


def test_an_outage_that_strands_a_resource_is_bad_input():
    with pytest.raises(InputError, match=r"branch_availability: node 'A' .* 2020-07-06 01:00"):
        Network(grid(["AB"], 2, branch_availability=outage("AB", interval=1)))


def test_reactances_that_cancel_are_bad_input():
    with pytest.raises(InputError, match="x_pu"):
        Network(grid(["AB", line("AB2", x_pu=-0.1)]))


def test_a_contingency_that_leaves_cancelling_reactances_is_skipped():
    day = grid(["AB", "AB2", line("AB3", x_pu=-0.1)], lose=["AB", "AB3"])
    assert Network(day).notices["name"].tolist() == ["AB"]
    assert flows_mw(day, "AB3") == pytest.approx({"AB": 45, "AB2": 45})


@pytest.mark.parametrize(("offline", "flow_mw"), [((), 90 + 0.6 * 100), (["P"], 90 + 100), (["G", "P"], 90)])
def test_a_lost_unit_is_picked_up_by_online_generators_or_else_the_load(offline, flow_mw):
    units = [{"resource": "G", "node": "A", "max_mw": 600}, {"resource": "W", "kind": "variable", "node": "A"}]
    units += [{"resource": "S", "node": "B", "max_mw": 200}, {"resource": "P", "node": "B"}]
    bids = [{"resource": resource, "to_mw": 400, "price": 1} for resource in ("P", "W")]  # P's stands in for max_mw
    day = grid(["AB"], resources=units, energy_bids=bids, contingencies=[{"contingency": "c", "resource": "S"}])
    assert flows_mw(day, "c", energy_mw={"W": 90, "S": 100}, offline=offline) == pytest.approx({"AB": flow_mw})


def test_a_contingency_that_changes_nothing_gets_no_row_beside_the_base_case():
    day = grid(["AC", "CB", "CB2"], lose=["CB2"])
    flows = Network(day).analyse(dispatch_of(day, {"G": 90}), ac=False)
    assert {limit[1:3] for limit in flows.screen(1)} == {("AC", None), ("CB", "CB2")}
    assert {limit[1:3] for limit in flows.overloads()} == {("AC", None), ("CB", "CB2")}


@BOTH_MODELS
def test_no_limits_give_no_rows(ac):
    day = grid(TRIANGLE)
    rows = Network(day).analyse(dispatch_of(day, {"G": 90}), ac).rows([])
    assert (rows.node_factors.shape, rows.resource_factors.shape, rows.flow_mw.shape) == ((0, 3), (0, 2), (0,))
