"""Deliverable imbalance reserve, on markets that are worked on paper."""

import pytest
from design_2026.helpers import column, market_2026, needing, paid, two_buses
from markets import clear
from pytest import approx

from dayahead.schemas.faults import InputError

ONLY_GA = [("GA", "imbalance_up", 1)]


def nodal(result, product):
    return result["prices"].groupby("node")[f"{product}_price"].mean().tolist()


@pytest.mark.parametrize(
    ("factor", "uncertainty", "free_mw"),
    [(0, [], 0), (0.45, [], 13.5), (1, [("A", 1)], 0), (1, [("A", 2), ("B", 2)], 15)],
)
def test_the_line_keeps_room_for_the_deployed_reserve_that_must_cross_it(factor, uncertainty, free_mw):
    weights = [{"node": node, "weight": weight} for node, weight in uncertainty]
    case = two_buses(ONLY_GA, requirements=needing(30), rules={"deployment_factor": factor}, uncertainty=weights)
    result = clear(case)
    assert column(result, "GA", "energy_mw") == approx(100 - free_mw)
    # Each MW of room costs the 20 $/MWh between the two bids.
    assert result["reserve_prices"].query("product == 'imbalance_up'")["price"].to_numpy() == approx(
        1 + 20 * free_mw / 30
    )
    assert column(result, "GA", "imbalance_up_price") == approx(1)


def test_downward_reserve_at_the_load_needs_room_for_a_surplus_behind_the_line():
    wind_at_a = [{"node": "A", "weight": 1}]
    case = two_buses(
        [("GB", "imbalance_down", 2)],
        requirements=needing(30, "imbalance_down"),
        rules={"deployment_factor": 1},
        uncertainty=wind_at_a,
    )
    result = clear(case)
    assert column(result, "GA", "energy_mw") == approx(70)
    assert nodal(result, "imbalance_down") == approx([22, 2])
    (row,) = result["constraints"].drop(columns="start").round(6).drop_duplicates().itertuples()
    assert (row.constraint, row.contingency, row.flow_mw, row.shadow_price) == ("AB", "deployment_down", 100, 20)
    # The rent is that of the whole line, and the reserve is charged at the requirement's price.
    assert paid(result["ledger"], "congestion_rent") == approx(4 * 100 * 20)
    assert paid(result["ledger"], "uncertainty_down") == approx(-4 * 30 * 22)


def test_a_nomogram_holds_in_deployment_without_a_network():
    case = market_2026(
        [{"resource": "GA"}, {"resource": "GB"}],
        [("GA", 300, 20), ("GB", 200, 40)],
        ONLY_GA,
        rules={"deployment_factor": 0.5},
        requirements=needing(30),
        nomograms=[{"nomogram": "N", "max_mw": 160}],
        nomogram_terms=[{"nomogram": "N", "resource": "GA", "coefficient": 2}],
    )
    assert column(clear(case), "GA", "energy_mw") == approx(80 - 0.5 * 30)


def test_a_limit_that_binds_only_in_deployment_is_assessed_and_its_pivotal_seller_mitigated():
    case = two_buses(
        ONLY_GA,
        load_mw=90,
        dear_price=50,
        requirements=needing(30),
        rules={"deployment_factor": 1},
        settings={"mitigation": {"reference": "A"}},
        default_bids=[{"resource": "GB", "to_mw": 200, "price": 45}],
    )
    result = clear(case)
    assert set(result["competitiveness"].query("not competitive")["contingency"]) == {"deployment_up"}
    assert column(result, "GB", "energy_mw") == approx(20)
    assert column(result, "GB", "lmp") == approx(45)


@pytest.mark.parametrize(("product", "total_mwh"), [("imbalance_up", 10 / 0.45), ("imbalance_down", 10 / 0.45 / 0.5)])
def test_storage_sells_no_more_reserve_over_the_horizon_than_its_envelope_holds(product, total_mwh):
    battery = {
        "kind": "storage",
        "min_mw": -20,
        "max_mw": 20,
        "max_soc_mwh": 20,
        "initial_soc_mwh": 10,
        "efficiency": 0.5,
    }
    case = market_2026(
        [{"resource": "G"}, {"resource": "S", **battery}],
        [("G", 300, 20), ("S", 0, -100), ("S", 20, 200)],
        [("S", product, 1), ("G", product, 5)],
        requirements=needing(20, product),
    )
    assert column(clear(case), "S", f"{product}_mw").sum() == approx(total_mwh)


def test_an_award_takes_twice_its_size_of_an_hours_ramp_and_none_of_the_range_twice():
    case = market_2026(
        [
            {"resource": "Slow", "min_mw": 10, "max_mw": 170, "ramp_up_mw_per_min": 1, "initial_mw": 100},
            {"resource": "G"},
        ],
        [("Slow", 170, 20), ("G", 100, 90)],
        [("Slow", "imbalance_up", 1), ("G", "imbalance_up", 5)],
        load=((0, 100), (2, 140)),
        requirements=needing(50),
    )
    assert column(clear(case), "Slow", "imbalance_up_mw") == approx([30, 30, (60 - 40) / 2, 30])


@pytest.mark.parametrize(("curve_price", "price"), [(30, 30), (300, 55)])
def test_a_demand_curve_can_lower_the_price_of_a_shortfall_but_not_raise_it(curve_price, price):
    curve = [{"product": "imbalance_up", "to_mw": 10, "price": curve_price}]
    result = clear(market_2026([{"resource": "G"}], [("G", 300, 20)], requirements=needing(25), demand_curves=curve))
    assert result.summary["objective"] == approx(4 * (100 * 20 + 25 * price))
    assert nodal(result, "imbalance_up") == approx([price])


@pytest.mark.parametrize(
    ("product", "price", "cap"), [("imbalance_down", 56, "imbalance_cap"), ("reliability_up", 251, "reliability_cap")]
)
def test_a_bid_above_its_cap_is_refused(product, price, cap):
    with pytest.raises(InputError, match=f"raise design_2026.{cap}"):
        market_2026([{"resource": "G"}], [("G", 300, 20)], [("G", product, price)])


def test_a_contingency_may_have_the_name_of_a_scenario_only_under_the_papers_design():
    lost = [{"contingency": "deployment_up", "resource": "GA"}]
    with pytest.raises(InputError, match="is the name of a deployment scenario"):
        two_buses([], contingencies=lost)
    assert clear(two_buses([], contingencies=lost, settings={"market": {"design": 2018}})).summary["design"] == 2018
