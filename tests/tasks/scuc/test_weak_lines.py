"""Lines that can't carry the lossless dispatch: step back to an AC answer, and use DC flows only if there is none.

With both ends at 1 pu and y = 1 − 2j, at an angle d the line takes in 100·(1 − cos d + 2 sin d) MW and gives out
100·(2 sin d − 1 + cos d). One more MW sent delivers (2 − tan d) / (2 + tan d). It delivers at most 123.6 MW, of
234.2 sent, and takes in at most 323.6.
"""

import pytest
from tasks.scuc.helpers import TWO_BUSES, resource, run

from dayahead.schemas.faults import MarketError
from dayahead.tasks.scuc import rounds

AC = {"network": {"model": "ac"}}
WEAK = {"buses": TWO_BUSES, "branches": "branch,from_bus,to_bus,r_pu,x_pu  AB,A,B,0.2,0.4", "settings": AC}


def local(bid, **columns):
    return resource("Local", bid, node="B", voltage_pu=1.0, **columns)


def models(market):
    return market.result["power_flows"]["model"].tolist()


def notices(market, kind):
    return market.result["notices"].query("kind == @kind")


def test_each_interval_steps_back_by_itself():
    # At 20 against 40 $/MWh, Far sends 127.7 MW (tan d = 2/3) wherever the load takes the 94.1 that arrive.
    market = run(
        resource("Far", {900: 20}, node="A", voltage_pu=1.0), local({900: 40}), load_mw=[100, 800, 330], **WEAK
    )
    assert (models(market), market.result.summary["converged"]) == (["ac"] * 3, True)
    assert market.mw("Far") == pytest.approx([127.7] * 3, abs=1.5)
    assert market.lmp("A") == pytest.approx([20] * 3, abs=0.5)


def test_units_at_two_nodes_share_a_line_at_its_peak():
    # Cheap gives all its 150 MW and Dear is marginal. Load is cut at 1,800, so Dear's delivery factor is 25 / 1,800.
    market = run(
        resource("Cheap", {150: 20}, node="C", voltage_pu=1.0),
        resource("Dear", {300: 25}, node="A", voltage_pu=1.0),
        local({100: 40}),
        load_mw=[400],
        buses="bus,load_mw  C,0  A,0  B,1",
        branches="branch,from_bus,to_bus,r_pu,x_pu  AB,A,B,0.2,0.4  CA,C,A,0,0.001",
        settings=AC | {"penalties": {"demand_self_schedule": {"scheduling": 1800, "pricing": 1800}}},
    )
    assert market.result.summary["converged"]
    assert (market.mw("Cheap"), market.mw("Load")) == ([150], pytest.approx([-223.6], abs=0.4))
    assert (market.lmp("A"), market.lmp("B")) == (pytest.approx([25], abs=0.5), [1800])


def test_a_unit_is_started_where_the_line_fails():
    # Without losses Far serves everything, and Local stays off. With them the load would be cut by 206 MW.
    holder = resource("Condenser", node="B", max_mw=0, voltage_pu=1.0)
    far = resource("Far", {500: 20}, node="A", voltage_pu=1.0)
    market = run(far, local({500: 40}, min_mw=10, min_load_cost=400, start_cost=500), holder, load_mw=[330], **WEAK)
    assert (models(market), market.result.summary["converged"], market.relaxed()) == (["ac"], True, set())
    assert market.mw("Far") == pytest.approx([127.7], abs=1.5)


def test_only_an_interval_with_no_ac_answer_uses_dc_flows():
    far = resource("Far", {500: 20}, node="A", voltage_pu=1.0, must_run=True, min_mw=[50, 400])
    market = run(far, local({500: 40}), load_mw=[450, 450], **WEAK)
    assert (models(market), market.result.summary["converged"]) == (["ac", "dc"], True)
    assert (len(notices(market, "dc_fallback")), market.lmp("B")) == (1, [40, 20])


def beyond_the_peak(**columns):
    far = resource("Far", {500: 20}, node="A", voltage_pu=1.0, min_mw=340, min_load_cost=3400, **columns)
    return run(far, local({500: 40}), load_mw=[450], **WEAK)


def test_a_unit_whose_minimum_load_is_beyond_the_peak_stays_off():
    market = beyond_the_peak()
    assert (models(market), market.result.summary["converged"]) == (["ac"], True)
    assert (market.mw("Far"), market.lmp("B")) == ([0], [40])


def test_the_audit_finds_a_fallback_that_a_unit_need_not_have_caused(monkeypatch):
    monkeypatch.setattr(rounds, "decommit", lambda *_: None)
    assert models(beyond_the_peak(must_run=True)) == ["dc"]
    with pytest.raises(MarketError, match="uses DC flows, although other schedules"):
        beyond_the_peak()


def test_a_lossless_line_at_its_limit_of_stability_is_published_as_unconverged():
    # It carries at most 100 / 0.4 = 250 MW, with no rise in losses that could end Far's gain of 20 $/MWh.
    market = run(
        resource("Far", {500: 20}, node="A", voltage_pu=1.0),
        local({500: 40}),
        load_mw=[330],
        **WEAK | {"branches": "branch,from_bus,to_bus,r_pu,x_pu  AB,A,B,0,0.4"},
    )
    assert (models(market), market.result.summary["converged"]) == (["ac"], False)
    assert 240 < market.mw("Far")[0] <= 250
    [message] = notices(market, "not_converged")["message"]
    assert "to the trust region (" in message


def test_a_loop_that_runs_out_names_its_interval_and_nodes():
    short = {"settings": {"network": {"model": "ac", "max_iterations": 2}}}
    far = resource("Far", {500: 20}, node="A", voltage_pu=1.0)
    market = run(far, local({500: 40}), load_mw=[0, 200], **WEAK | short)
    [notice] = notices(market, "not_converged").itertuples()
    assert (market.result.summary["converged"], notice.name, notice.start.hour) == (False, "A", 8)  # 01:00 local
