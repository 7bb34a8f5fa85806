"""What RUC may and may not change, on four hours with a load of 100 MW and a forecast of 160 MW."""

from dataclasses import replace

import pytest
from pytest import approx
from tasks.studies.replay.helpers import cleared, market

from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.studies.compare.ruc import after_ruc, ruc_day


def column(tables, resource, name):
    return tables["schedules"].loc[tables["schedules"]["resource"] == resource, name].to_numpy()


@pytest.mark.parametrize(("start_minutes", "binding"), [(60, True), (10, False)])
def test_ruc_holds_the_ifm_and_binds_only_long_starts(start_minutes, binding):
    extra = {"resource": "Extra", "min_mw": 10, "max_mw": 90, "start_cost": 300, "min_load_cost": 600}
    case = market(
        [
            {"resource": "Base", "max_mw": 170},
            {**extra, "start_minutes": start_minutes},
            {"resource": "V", "kind": "virtual_supply"},
        ],
        [("Base", 170, 20), ("Extra", 90, 50), ("V", 30, 5)],
        reserve_bids=[
            {"resource": "Base", "product": "spin", "price": 1},
            {"resource": "Base", "product": "imbalance_up", "price": 2},
            {"resource": "Extra", "product": "imbalance_up", "price": 3},
        ],
        requirements=[{"product": "spin", "mw": 40}],
    )
    day, ifm = cleared(replace(case, tables={**case.tables, "forecast": case["forecast"].assign(demand_mw=160.0)}))
    ruc = run_pass(ruc_day(day, ifm), "final")[0].tables
    # The virtual 30 MW don't count, and Base keeps 40 MW for spin: it goes from 70 to 130, and Extra gives the rest.
    assert column(ruc, "Base", "energy_mw") == approx(130)
    assert column(ruc, "Extra", "energy_mw") == approx(30)

    both = after_ruc(day, ifm, ruc)
    assert column(both, "Base", "energy_mw") == approx(70)
    assert column(both, "Base", "reserve_cost") == approx(40 * 1 + 60 * 2)
    assert column(both, "Extra", "energy_mw") == approx(10 * binding)
    assert column(both, "Extra", "min_load_cost") == approx(600 * binding)
    assert both["starts"]["cost"].sum() == approx(300 * binding)


def test_ruc_counts_the_steps_of_a_capacity_bid_from_the_ifms_schedule():
    steps = [{"resource": "Base", "product": "imbalance_up", "to_mw": mw, "price": p} for mw, p in ((20, 2), (30, 9))]
    case = market([{"resource": "Base", "max_mw": 170}], [("Base", 170, 20)], reserve_bids=steps)
    day, ifm = cleared(replace(case, tables={**case.tables, "forecast": case["forecast"].assign(demand_mw=160.0)}))
    ruc = run_pass(ruc_day(day, ifm), "final")[0].tables
    assert column(ruc, "Base", "energy_cost") == approx(20 * 2 + 40 * 9)
