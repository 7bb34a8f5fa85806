"""What RUC buys, starts and is paid, on markets that are worked on paper."""

import datetime as dt

import pandas as pd
import pytest
from design_2026.helpers import column, market_2026, needing, paid, two_buses
from markets import clear
from pytest import approx
from tasks.studies.replay.helpers import DAY, actuals, at, series, steps

from dayahead.tasks.audit.report import audit
from dayahead.tasks.publishing.explain.resource import explain_resource
from dayahead.tasks.publishing.explain.stored import Stored
from dayahead.tasks.settlement.month import month_statement, uncertainty_movements
from dayahead.tasks.settlement.real_time import settle_real_time
from dayahead.tasks.studies.compare.delivery import delivery_mwh
from dayahead.tasks.studies.compare.measures import allocated
from dayahead.tasks.studies.replay.markets import replay
from dayahead.tasks.studies.replay.outputs import realtime_tables
from dayahead.tasks.validation.day.layout import lay_out

EXTRA = {"resource": "Extra", "min_mw": 10, "max_mw": 90, "start_cost": 300, "min_load_cost": 600}
BIDS = [("Base", 130, 20), ("Extra", 90, 50)]
RCU_BIDS = [("Base", "reliability_up", 2), ("Extra", "reliability_up", 3)]


def test_ruc_drops_virtual_supply_keeps_ancillary_awards_and_makes_its_start_whole():
    case = market_2026(
        [{"resource": "Base"}, EXTRA, {"resource": "V", "kind": "virtual_supply"}],
        [*BIDS, ("V", 30, 5)],
        [*RCU_BIDS, ("Base", "spin", 1)],
        forecast_mw=120,
        requirements=needing(40, "spin"),
    )
    result = clear(case)
    # Base has 70 MW of energy and 40 of spin, which leaves 20. Extra gives the other 30.
    assert column(result, "Base", "reliability_up_mw") == approx(20)
    assert column(result, "Extra", "reliability_up_mw") == approx(30)
    assert result["schedules"].query("ruc_committed and online")["resource"].tolist() == ["Extra"] * 4
    assert result["starts"][["resource", "binding", "cost"]].to_numpy().tolist() == [["Extra", True, 300]]
    assert paid(result["ledger"], "bid_cost_recovery", "Extra") == approx(300 + 4 * 600)
    # The virtual 30 MW pay the price of 3 $/MWh, and load the rest.
    assert paid(result["ledger"], "reliability_up_tier1", "V") == approx(-4 * 30 * 3)
    assert paid(result["ledger"], "reliability_up_tier2", "L") == approx(-4 * 20 * 3)


@pytest.mark.parametrize(
    ("forecast_mw", "product", "ramp"), [(160, "reliability_up", "up"), (40, "reliability_down", "down")]
)
def test_an_award_is_within_an_hours_ramp_and_the_rest_is_short_at_the_penalty(forecast_mw, product, ramp):
    slow = {"resource": "G", f"ramp_{ramp}_mw_per_min": 0.25}
    result = clear(market_2026([slow], [("G", 300, 20)], [("G", product, 2)], forecast_mw))
    assert column(result, "G", f"{product}_mw") == approx(15)
    assert column(result, "G", f"{product}_price") == approx(1000)
    assert result["relaxations"][["kind", "mw"]].drop_duplicates().to_numpy().tolist() == [[product, 45]]
    assert result.summary["ruc_objective"] == approx(4 * (15 * 2 + 45 * 1000))


@pytest.mark.parametrize("model", ["dc", "ac"])
def test_its_prices_are_nodal(model):
    bids = [("GA", "reliability_up", 2), ("GB", "reliability_up", 7)]
    result = clear(two_buses(bids, load_mw=100, limit_mw=120, forecast_mw=160, settings={"network": {"model": model}}))
    assert column(result, "GA", "reliability_up_mw") == approx(20, abs=1e-3)
    assert result["ruc_prices"].groupby("node")["price"].mean().tolist() == approx([2, 7])
    assert paid(result["ledger"], "reliability_up") == approx(4 * (20 * 2 + 40 * 7), abs=0.05)


def test_bids_of_zero_get_no_awards_that_cancel_and_set_a_price_of_zero():
    free = [(unit, f"reliability_{way}", 0) for unit in ("A", "B") for way in ("up", "down")]
    result = clear(market_2026([{"resource": "A"}, {"resource": "B"}], [("A", 60, 20), ("B", 200, 30)], free, 110))
    totals = result["schedules"][["reliability_up_mw", "reliability_down_mw", "reliability_up_price"]].abs().sum()
    assert totals.tolist() == approx([4 * 10, 0, 0])
    assert result.summary["ruc_objective"] == approx(0, abs=1e-6)


def test_a_forecast_that_the_ifm_just_meets_is_not_priced_at_the_penalty():
    result = clear(market_2026([{"resource": "G"}], [("G", 300, 20)]))
    assert column(result, "G", "reliability_up_price") == approx(0)


def test_storage_sells_only_the_energy_that_it_has_to_spare():
    battery = {"resource": "S", "kind": "storage", "max_mw": 20, "min_soc_mwh": 5, "initial_soc_mwh": 30}
    bids = [("S", "reliability_up", 1), ("G", "reliability_up", 5)]
    result = clear(market_2026([{"resource": "G"}, battery], [("G", 300, 20), ("S", 20, 200)], bids, 120))
    assert column(result, "S", "reliability_up_mw").sum() == approx(25)


def test_storage_that_discharges_less_keeps_all_of_that_energy():
    """It starts full and gives 20 MWh, so 20 MW of RCD fill it again, whatever its losses in charging."""
    battery = {"resource": "S", "kind": "storage", "min_mw": -20, "max_mw": 20, "efficiency": 0.5}
    battery |= {"max_soc_mwh": 100, "initial_soc_mwh": 100}
    bids = [("S", "reliability_down", 1), ("G", "reliability_down", 5)]
    result = clear(market_2026([{"resource": "G"}, battery], [("G", 300, 20), ("S", 20, 1)], bids, 50, hours=1))
    assert column(result, "S", "energy_mw") == approx([20])
    assert column(result, "S", "reliability_down_mw") == approx([20])


def test_explain_takes_a_full_intertie_off_its_imports_price():
    """The import's 20 MW fill the intertie at its bid of 1, and Base sets the node's price at 2."""
    case = market_2026(
        [{"resource": "Base"}, {"resource": "I", "kind": "import"}],
        [("Base", 130, 20), ("I", 50, 35)],
        [RCU_BIDS[0], ("I", "reliability_up", 1)],
        forecast_mw=125,
        interties=[{"intertie": "T", "import_limit_mw": 20}],
        intertie_members=[{"intertie": "T", "resource": "I"}],
    )
    sections = explain_resource(Stored(clear(case), lay_out(case, DAY)[0]), "I", "01:00")
    (table,) = [section.table for section in sections if section.title == "The price of reliability_up"]
    assert table["$/MWh"].tolist() == approx([2, 2, -1, 1])


def test_an_uncertainty_table_with_no_weight_in_force_gets_a_notice():
    case = two_buses([("GA", "imbalance_up", 1)], uncertainty=[{"node": "A", "weight": 0}])
    assert lay_out(case, DAY)[1][["kind", "name"]].to_numpy().tolist() == [["default", "uncertainty"]]


def test_a_comparison_counts_what_is_charged_for_reliability_capacity():
    result = clear(market_2026([{"resource": "Base"}], BIDS[:1], RCU_BIDS[:1], forecast_mw=120))
    assert allocated(result["ledger"])["reliability capacity"] == approx(4 * 20 * 2)


def test_a_start_that_ruc_brings_forward_is_paid_once():
    result = clear(market_2026([{"resource": "Base"}, EXTRA], BIDS, RCU_BIDS, 150, load=((0, 100), (2, 150))))
    assert column(result, "Extra", "ruc_committed").tolist() == [True, True, False, False]
    assert result["starts"]["start"].tolist() == [at(0)]
    assert result.summary["ruc_objective"] == approx(2 * (600 + 30 * 2 + 20 * 3))


def test_its_start_binds_the_next_day_for_the_rest_of_the_minimum_up_time():
    """It goes on from minimum load. From its 20 MW of RCU, it would need more than an hour to ramp down."""
    settings = {"horizon": {"interval_minutes": 60, "extension_days": 0}}
    units = [{"resource": "Base"}, {**EXTRA, "min_up_minutes": 300, "ramp_down_mw_per_min": 0.1}]
    case = market_2026(units, BIDS, RCU_BIDS, hours=48, settings=settings)
    forecast = (
        case["forecast"]
        .iloc[[0] * 3]
        .assign(**pd.DataFrame(steps("demand_mw", (0, 100.0), (22, 150.0), (24, 100.0), hours=48)).to_dict("list"))
    )
    case.tables["forecast"] = forecast.astype(case["forecast"].dtypes).set_axis(range(2, 5))
    following = clear(case, DAY + dt.timedelta(days=1), after=clear(case))
    assert column(following, "Extra", "energy_mw")[:4] == approx([10, 10, 10, 0])
    assert following["relaxations"].empty
    assert following["starts"].empty


def test_real_time_keeps_a_quick_unit_that_ruc_started_and_settles_only_energy():
    units = [{"resource": "Base"}, {**EXTRA, "start_minutes": 10}]
    case = market_2026(units, BIDS, [*RCU_BIDS, ("Base", "imbalance_up", 1)], 150, requirements=needing(10))
    result, day = clear(case), lay_out(case, DAY)[0]
    replayed = replay(day, result.tables, actuals(L=[(0, -120)]).injection_mw(day))
    assert series(replayed.rtd, "Extra") == approx(10)

    realtime = realtime_tables(replayed)
    ledger = settle_real_time(day, result.tables, realtime)
    assert audit(day, {**result.tables, "ledger": ledger}, result.summary, realtime) == []
    assert set(ledger.query("market != 'dam'")["charge"]) == {
        "energy", "realtime_energy_offset", "reliability_up_tier1", "reliability_up_tier2", "uncertainty_up",
    }  # fmt: skip
    # Load took 20 MW more than it bought, of the 50 that RUC holds at 3 $/MWh.
    assert [paid(ledger, f"reliability_up_tier{tier}") for tier in (1, 2)] == approx([-4 * 20 * 3, -4 * 30 * 3])
    month = month_statement([ledger], [uncertainty_movements(day, result.tables, realtime)])
    assert paid(month, "uncertainty_up") == approx(-4 * 10 * 1)


@pytest.mark.parametrize(("factor", "undeliverable_mw"), [(0, 30), (0.5, 15), (1, 0)])
def test_the_replay_finds_the_reserve_that_the_line_cannot_carry(factor, undeliverable_mw):
    case = two_buses([("GA", "imbalance_up", 1)], requirements=needing(30), rules={"deployment_factor": factor})
    result, day = clear(case), lay_out(case, DAY)[0]
    rtd = replay(day, result.tables, actuals(L=[(0, -180)]).injection_mw(day)).rtd
    found = delivery_mwh(result["schedules"], rtd, rtd.lmp[1])
    assert [found[f"{name} up"] / 4 for name in ("awarded", "used", "undeliverable")] == approx(
        [30, 30 - undeliverable_mw, undeliverable_mw]
    )
