"""The AC power flow against a closed form and against pypowsybl, and what happens when it has no solution."""

from dataclasses import replace

import numpy as np
import pytest
from tasks.network.helpers import dispatch_of, line, make_day, random_tables
from tasks.network.oracle import BASE_KV, add_unit, load_slack_parameters, passive_grid

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.tasks.network.study import Network


def solved_by_pypowsybl(tables, energy_mw):
    powsybl = pytest.importorskip("pypowsybl")
    grid = passive_grid(tables["buses"], tables["branches"])
    for unit in tables["resources"].dropna(subset="voltage_pu").itertuples():
        add_unit(
            grid, unit.resource, unit.node, energy_mw[unit.resource][0], unit.voltage_pu, unit.min_mvar, unit.max_mvar
        )
    parameters = load_slack_parameters()
    # It leaves up to 0.001 MW at its slack bus, whatever is asked. Spread that over the loads too.
    for _ in range(3):
        assert powsybl.loadflow.run_ac(grid, parameters)[0].status.name == "CONVERGED"
        load_mw, ends_mw = grid.get_loads()["p"], grid.get_2_windings_transformers()[["p1", "p2"]].to_numpy()
        served_mw = -grid.get_generators()["p"].sum() - grid.get_shunt_compensators()["p"].sum() - ends_mw.sum()
        grid.update_loads(id=load_mw.index, p0=load_mw * served_mw / load_mw.sum())
        parameters.distributed_slack = False
    return grid


def end_flows_mw(flows, branches, side, interval=0):
    return flows.rows([ConstraintKey("branch", branch, None, side, interval) for branch in branches]).flow_mw


@pytest.mark.parametrize(("seed", "size"), [(0, 12), (1, 12), (3, 20), (5, 30)])
def test_it_agrees_with_pypowsybl_with_units_at_their_reactive_limits(seed, size):
    tables, energy_mw = random_tables(seed, size)
    tables["resources"].loc[1:, ["min_mvar", "max_mvar"]] *= 0.5
    day = make_day(**tables)
    flows = Network(day).analyse(dispatch_of(day, energy_mw), ac=True)
    oracle = solved_by_pypowsybl(tables, energy_mw)
    units = oracle.get_generators()
    assert (np.isclose(-units["q"], units["max_q"]) | np.isclose(-units["q"], units["min_q"])).any()

    voltages = flows.tables()["voltages"]
    expected = oracle.get_bus_breaker_view_buses().loc[voltages["bus"]]
    assert voltages["voltage_pu"].to_numpy() == pytest.approx(expected["v_mag"].to_numpy() / BASE_KV, abs=1e-7)
    assert np.diff(voltages["angle_deg"]) == pytest.approx(np.diff(expected["v_angle"]), abs=1e-5)
    branches = oracle.get_2_windings_transformers()
    assert end_flows_mw(flows, branches.index, "forward") == pytest.approx(branches["p1"].to_numpy(), abs=1e-5)
    assert end_flows_mw(flows, branches.index, "reverse") == pytest.approx(branches["p2"].to_numpy(), abs=1e-5)
    loads = oracle.get_loads()
    assert flows.slack_mw[0] == pytest.approx(loads["p"].sum() - tables["buses"]["load_mw"].sum(), abs=1e-5)
    assert flows.losses_mw[0] == pytest.approx(-units["p"].sum() - loads["p"].sum(), abs=1e-5)
    assert np.average(flows.delivery_factors[:, 0], weights=tables["buses"]["load_mw"]) == pytest.approx(1, abs=1e-12)


def two_buses(hours=1, unit=None, more=(), load_mvar=0, branch=None, **tables):
    """G at A holds 1 pu, and L is at B, across x = 0.1."""
    resources = [{"resource": "G", "node": "A", "voltage_pu": 1.0, "max_mw": 900, **(unit or {})}]
    resources += [{"resource": "L", "kind": "load", "node": "B"}, *more]
    buses = {"bus": ["A", "B"], "load_mw": [0, 200], "load_mvar": [0, load_mvar]}
    branches = [line("AB", limit_mw=1000, **(branch or {}))]
    return make_day(hours, resources=resources, buses=buses, branches=branches, **tables)


def receiving_pu(p, q, r=0.0, x=0.1, sending=1.0):
    """The high root of V⁴ + (2(rP + xQ) − E²)·V² + (r² + x²)(P² + Q²) = 0."""
    half = sending**2 / 2 - r * p - x * q
    return np.sqrt(half + np.sqrt(half**2 - (r * r + x * x) * (p * p + q * q)))


def voltages_pu(day, energy_mw, **dispatch):
    table = Network(day).analyse(dispatch_of(day, energy_mw, **dispatch), ac=True).tables()["voltages"]
    return table.pivot(index="start", columns="bus", values="voltage_pu")


def test_losses_and_delivery_factors_of_one_line():
    def sent_mw(load_mw):
        return load_mw + 100 * 0.02 * (load_mw / 100 / receiving_pu(load_mw / 100, 0, 0.02, 0.06)) ** 2

    day = two_buses(branch={"r_pu": 0.02, "x_pu": 0.06})
    flows = Network(day).analyse(dispatch_of(day, {"G": sent_mw(200), "L": -190}), ac=True)
    assert (flows.slack_mw[0], flows.losses_mw[0]) == pytest.approx((10, sent_mw(200) - 200))
    assert flows.delivery_factors[:, 0] == pytest.approx([0.02 / (sent_mw(200.01) - sent_mw(199.99)), 1])


def test_reactive_load_follows_consumption_and_on_extension_days_the_net_injection():
    day = two_buses(25, load_mvar=100, more=[{"resource": "V", "kind": "virtual_demand", "node": "B"}])
    trading = np.arange(25) < 24
    found = voltages_pu(day, {"G": 150, "L": -120 * trading, "V": -30 * trading})["B"]
    assert found.iloc[[0, 24]].tolist() == pytest.approx([receiving_pu(1.5, 0.6), receiving_pu(1.5, 0.75 * 0.98)])


def test_units_at_one_bus_pool_their_limits_while_online():
    # Holding 1 pu at B takes 100 MVAr for the load and 20 for the line, so both units end at their limits.
    helpers = [{"resource": name, "node": "B", "voltage_pu": 1.0, "max_mvar": 30} for name in ("C1", "C2")]
    day = two_buses(load_mvar=100, more=helpers)
    assert voltages_pu(day, {"G": 200, "L": -200})["B"].item() == pytest.approx(receiving_pu(2, 0.4))
    assert voltages_pu(day, {"G": 200, "L": -200}, offline=["C2"])["B"].item() == pytest.approx(receiving_pu(2, 0.7))


def test_a_unit_at_its_limit_holds_its_voltage_again_when_it_can():
    day = two_buses(load_mvar=100, more=[{"resource": "C", "node": "B", "voltage_pu": 1.0, "max_mvar": 30}])
    network = Network(day)
    heavy = network.analyse(dispatch_of(day, {"G": 200, "L": -200}), ac=True)
    light = network.analyse(dispatch_of(day, {"G": 20, "L": -20}), ac=True, previous=heavy)
    assert heavy.tables()["voltages"]["voltage_pu"].tolist() == pytest.approx([1, receiving_pu(2, 0.7)])
    assert light.tables()["voltages"]["voltage_pu"].tolist() == pytest.approx([1, 1])


def test_two_units_that_pull_against_each_other_leave_one_holding():
    # At their setpoints 100 MVAr would circulate, beyond both. C absorbs its 40, and G holds 1.1 with less than 50.
    other = {"resource": "C", "node": "B", "voltage_pu": 1.0, "min_mvar": -40}
    found = voltages_pu(two_buses(unit={"voltage_pu": 1.1, "max_mvar": 50}, more=[other]), {})
    assert found.iloc[0].tolist() == pytest.approx([1.1, receiving_pu(0, 0.4, sending=1.1)])


def test_with_no_unit_holding_voltage_the_largest_generator_bus_does():
    hub = {"resource": "H", "node": "hub", "voltage_pu": 1.1}  # at an aggregation, so it holds nothing
    day = two_buses(unit={"voltage_pu": None}, more=[hub], aggregations=[{"node": "hub", "bus": "B", "weight": 1}])
    assert voltages_pu(day, {"G": 200, "L": -200}).iloc[0].tolist() == pytest.approx([1, receiving_pu(2, 0)])


@pytest.mark.parametrize(("unit", "too_much_mw"), [({}, 505), ({"max_mvar": 100}, 400)])
def test_an_interval_with_no_solution_falls_back_to_dc_alone(unit, too_much_mw):
    # At unity power factor the line delivers at most E²/2x = 500 MW, and at 400 MW it absorbs 200 MVAr.
    day = two_buses(3, unit)
    mw = np.array([200, too_much_mw, 290])
    flows = Network(day).analyse(dispatch_of(day, {"G": mw, "L": 5 - mw}), ac=True)
    tables = flows.tables()
    assert tables["power_flows"]["model"].tolist() == ["ac", "dc", "ac"]
    assert tables["notices"][["kind", "start"]].to_numpy().tolist() == [["dc_fallback", day.horizon.starts[1]]]
    assert tables["voltages"].query("bus == 'B'")["voltage_pu"].tolist() == pytest.approx(
        receiving_pu(mw[::2] / 100, 0)
    )
    assert (flows.slack_mw[1], flows.losses_mw[1], *flows.delivery_factors[:, 1]) == (5, 0, 1, 1)
    assert end_flows_mw(flows, ["AB"], "forward", 1) == pytest.approx([too_much_mw])


def test_a_flow_just_inside_the_nose_is_found():
    assert voltages_pu(two_buses(), {"G": 499, "L": -499})["B"].item() == pytest.approx(receiving_pu(4.99, 0))


def test_a_singular_jacobian_is_a_fallback():
    # A shunt of 1/2x makes ∂Q/∂V zero at the flat start, and the load is far beyond what the line can serve.
    day = two_buses(2, load_mvar=9000)
    day = day.with_tables(buses=day["buses"].assign(shunt_mvar=[0, 500]))
    assert not Network(day).analyse(dispatch_of(day, {"L": -200}), ac=True).is_ac.any()


def test_a_tie_of_almost_no_reactance_solves():
    buses = {"bus": ["A", "B", "C"], "load_mw": [0, 0, 200]}
    resources = [{"resource": "G", "node": "A", "voltage_pu": 1.05}]
    day = make_day(resources=resources, buses=buses, branches=[line("AB", x_pu=1e-6), line("BC")])
    assert voltages_pu(day, {"G": 200})["C"].item() == pytest.approx(receiving_pu(2, 0, x=0.100001, sending=1.05))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_warm_start_on_a_large_grid_gives_the_cold_answer(threads):
    tables, energy_mw = random_tables(1, size=600, hours=12)
    tables["resources"][["min_mvar", "max_mvar"]] *= 3
    day = make_day(12, {"solver": {"threads": threads}}, **tables)
    network, first = Network(day), dispatch_of(day, energy_mw)
    second = replace(first, energy_mw=first.energy_mw * np.where(np.arange(12) % 3, 0.9, 1))
    warm = network.analyse(second, ac=True, previous=network.analyse(first, ac=True))
    cold = network.analyse(second, ac=True, previous=network.analyse(first, ac=False))
    assert warm.is_ac.all()
    assert np.allclose(warm.slack_mw, cold.slack_mw, rtol=0, atol=1e-4)
    assert np.allclose(warm.delivery_factors, cold.delivery_factors, rtol=0, atol=1e-7)
    assert warm.overloads().keys() == cold.overloads().keys()


def test_intervals_that_repeat_share_a_solution_and_the_others_keep_their_own():
    day = two_buses(5, branch={"r_pu": 0.02, "x_pu": 0.06})
    load_mw = np.array([200, 200, 100, 100, 200])
    sent_mw = [mw + 100 * 0.02 * (mw / 100 / receiving_pu(mw / 100, 0, 0.02, 0.06)) ** 2 for mw in load_mw]
    flows = Network(day).analyse(dispatch_of(day, {"G": sent_mw, "L": -load_mw}), ac=True)
    assert flows.base.first_alike.tolist() == [0, 0, 2, 2, 4]
    assert flows.losses_mw == pytest.approx(sent_mw - load_mw)
    rows = flows.rows([ConstraintKey("branch", day["branches"]["branch"][0], None, "forward", t) for t in range(5)])
    assert rows.flow_mw == pytest.approx(sent_mw)
