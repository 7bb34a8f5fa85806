"""Why this schedule?"""

import pytest
from design_2026.helpers import market_2026, needing
from markets import clear
from tasks.publishing.explain.helpers import of_resource, pairs, stored
from tasks.publishing.report.helpers import HOURLY, LINE, OWNER, PLANT, market, pocket, rows, worked

from dayahead.tasks.publishing.explain.limits import WORDS, inequalities

ONE_HOUR = ("horizon.interval_minutes=60", "horizon.hours=1")


@pytest.mark.parametrize(
    ("case", "overrides", "resource", "reasons"),
    [
        ("core/pjm-5-bus", ONE_HOUR, "Sundance", {"00:00–01:00": "not cleared: its bid is above its price"}),
        ("core/shortage", ONE_HOUR, "L", {"00:00–01:00": "self-schedule cut, at its penalty"}),
        ("core/reserve-cascade", ONE_HOUR, "G1", {"00:00–01:00": "held down by: room held for its awards"}),
        ("network/corrective", ONE_HOUR, "G3", {"00:00–01:00": "held down by: room held for corrective capacity"}),
        ("resources/regulating-limits", HOURLY, "G1", {"10:00–11:00": "held down by: regulating limit"}),
        ("resources/hourly-block", (), "Block", {"17:15–18:00": "held up by: hourly block"}),
        ("resources/storage", ("horizon.hours=1",), "B", {"00:00–00:15": "held up by: highest state of charge"}),
        (
            "core/start-and-stop-ramps",
            ("horizon.hours=13",),
            "Slow",
            {
                "00:00–00:15": "held down by: start-up level",
                "11:45–12:00": "held down by: shutdown level",
                "12:00–13:00": "on outage",
            },
        ),
    ],
)
def test_the_limit_that_binds_in_a_worked_case(case, overrides, resource, reasons):
    assert reasons.items() <= pairs(of_resource(worked(case, *overrides), resource)["Schedule"]).items()


@pytest.fixture(scope="module")
def fleet():
    """Swing is marginal at 30 in all three hours, so each of the others stands on its own."""
    return market(
        hours=3,
        resources=rows(
            "resource kind min_mw max_mw min_load_cost start_cost must_run",
            ("Swing", "generator", None, None, None, None, None),
            ("Steps", "generator", None, None, None, None, None),
            ("Short", "generator", None, 100, None, None, None),
            ("Must", "generator", 20, 100, 2000, None, True),
            ("Idle", "generator", 10, 50, 400, 5000, None),
            ("Local", "generator", 10, 50, 900, 100, None),
            ("Water", "generator", None, 100, None, None, None),
            ("Ramp", "generator", None, 500, None, None, None),
            ("Resting", "generator", 10, 50, None, None, None),
            ("Plant", "generator", None, None, None, None, None),
            ("Spare", "generator", None, None, None, None, None),
            ("Pump", "participating_load", None, 40, None, None, None),
            ("L", "load", None, None, None, None, None),
        ).merge(
            rows(
                "resource max_daily_mwh ramp_up_mw_per_min initial_mw min_down_minutes initial_minutes",
                ("Water", 150, None, None, None, None),
                ("Ramp", None, 1, 10, None, None),
                ("Resting", None, None, None, 180, 60),
            ),
            how="left",
        ),
        configurations=rows(
            "resource configuration min_mw max_mw min_load_cost",
            ("Plant", "1x1", 10, 50, 0),
            ("Plant", "2x1", 60, 100, 9000),
            ("Spare", "1x1", 10, 50, 100),
        ),
        transitions=rows(
            "resource from_configuration to_configuration cost",
            ("Plant", None, "1x1", 70),
            ("Plant", "1x1", "2x1", 0),
            ("Spare", None, "1x1", 9000),
        ),
        energy_bids=rows(
            "resource configuration to_mw price",
            ("Swing", None, 2000, 30),
            ("Steps", None, 40, 20),
            ("Steps", None, 80, 35),
            ("Short", None, 60, 20),
            ("Must", None, 100, 90),
            ("Idle", None, 50, 20),
            ("Local", None, 50, 90),
            ("Water", None, 100, 5),
            ("Ramp", None, 500, 5),
            ("Resting", None, 50, 5),
            ("Plant", "1x1", 50, 10),
            ("Plant", "2x1", 100, 10),
            ("Spare", "1x1", 50, 25),
            ("Pump", None, 40, 45),
        ),
        online_capacity=rows("group min_mw", ("Bay", 30)),
        online_members=rows("group resource", ("Bay", "Local")),
        availability=rows("resource self_schedule_mw", ("L", 1000)),
        forecast=rows("demand_mw", (1000,)),
    )


@pytest.mark.parametrize(
    ("resource", "why"),
    [
        ("Swing", "marginal: its bid equals its price"),
        ("Steps", "its price lies between two steps of its bid"),
        ("Short", "at the end of its bid"),
        ("Must", "at minimum load"),
        ("Water", "held down by: daily energy limit up to 03:00"),
        ("Ramp", "held down by: ramp up"),
        ("Plant", "at the maximum of its configuration"),
        ("Pump", "at its maximum"),
        ("L", "at its self-schedule"),
    ],
)
def test_its_bid_against_its_price(fleet, resource, why):
    assert why in set(of_resource(fleet, resource)["Schedule"]["why"])


@pytest.mark.parametrize(
    ("resource", "first_row"),
    [
        ("Must", ["00:00–03:00", "on: must-run", 3 * (20 * 30 - 2000)]),
        ("Local", ["00:00–03:00", "on: needed for a minimum online capacity", 3 * (10 * 30 - 900), 100]),
        ("Idle", ["00:00–03:00", "off: the market's choice", 3 * (50 * 30 - 40 * 20 - 400), 5000]),
        ("Spare", ["00:00–03:00", "off: the market's choice", 3 * (50 * 30 - 40 * 25 - 100), 9000]),
        ("Plant", ["00:00–03:00", "on: the market's choice", 3 * (50 * 30 - 40 * 10), 70]),
        ("Resting", ["00:00–02:00", "off: minimum down time"]),
    ],
)
def test_why_it_is_on_or_off(fleet, resource, first_row):
    assert list(of_resource(fleet, resource)["Commitment"].iloc[0].dropna()) == pytest.approx(first_row)


@pytest.mark.parametrize(
    ("case", "overrides", "resource", "first_row"),
    [
        ("core/min-up-carried-over", ("horizon.hours=2",), "Old", ["00:00–01:15", "on: minimum up time"]),
        ("resources/long-start", HOURLY, "Steam", ["00:00–13:00", "off: too little notice to start"]),
    ],
)
def test_times_that_hold_it_on_or_off(case, overrides, resource, first_row):
    assert list(of_resource(worked(case, *overrides), resource)["Commitment"].iloc[0])[:2] == first_row


def test_mitigation_and_profit():
    tables = of_resource(pocket(), PLANT, "00:00")
    assert tables["Energy bid, $/MWh"].to_numpy().tolist() == [[50, 10, 10], [250, 200, 45]]
    assert list(tables["Mitigation"].iloc[0])[:5] == ["energy", 50, 250, 200, 45]
    assert list(tables["Uncompetitive in the trial pass"]["constraint"]) == [LINE]
    assert OWNER in tables["Uncompetitive in the trial pass"]["pivotal"].iloc[0]
    # Two hours of 200 MW at 40 and at ρ = 5. Only the first 50 MW, bid at 10, make a profit.
    assert pairs(tables["Profit on the trading day"]) == {
        "energy": 16000,
        "imbalance_up": 2000,
        "= paid by the market": 18000,
        "energy bid": -2 * (50 * 10 + 150 * 45),
        "= profit": 2 * 50 * 35,
    }


def test_a_unit_that_the_market_commits_at_a_loss_is_made_whole(fleet):
    profit = pairs(of_resource(fleet, "Local")["Profit on the trading day"])
    assert (profit["bid_cost_recovery"], profit["= profit"]) == (3 * (900 - 10 * 30) + 100, 0)


def test_a_buyer_has_a_surplus(fleet):
    assert pairs(of_resource(fleet, "Pump")["Profit on the trading day"])["energy bid"] == 3 * 40 * 45


def test_every_rule_of_the_audit_has_its_words():
    battery = {"resource": "S", "kind": "storage", "max_mw": 200, "max_soc_mwh": 400, "initial_soc_mwh": 400}
    live = market_2026([battery], [("S", 200, 20)], [("S", "imbalance_up", 1)], hours=1, requirements=needing(5))
    results = worked("network/corrective", *ONE_HOUR), clear(live)
    assert {limit.key for result in results for limit in inequalities(stored(result).position)} == set(WORDS)


def test_a_full_battery_is_told_the_hour_at_which_it_runs_empty():
    """It holds 10 MWh, sells them for 50 in the second hour, and must be full again at the end."""
    hours = [(f"2020-07-06 0{hour}:00", f"2020-07-06 0{hour + 1}:00") for hour in range(3)]
    result = market(
        hours=3,
        resources=rows(
            "resource kind min_mw max_mw max_soc_mwh initial_soc_mwh final_soc_mwh",
            ("G", "generator"),
            ("L", "load"),
            ("B", "storage", -20, 20, 10, 10, 10),
        ),
        energy_bids=rows(
            "resource to_mw price start end",
            ("B", 20, 0),
            *(("G", 200, price, *span) for price, span in zip((30, 50, 20), hours, strict=True)),
        ),
        availability=rows("resource self_schedule_mw", ("L", 100)),
        forecast=rows("demand_mw", (100,)),
    )
    sections = of_resource(result, "B")
    assert sections["Schedule"][["mode", "why"]].to_numpy().tolist() == [
        ["idle", "held down by: lowest state of charge, which it reaches at 02:00"],
        ["discharging", "held down by: lowest state of charge"],
        ["charging", "kept charging by: final state of charge"],
    ]
    totals = sections["Charging and discharging"].set_index("mode").round(6)
    assert totals[["MWh", "mean price"]].T.to_dict("list") == {"charging": [-10, 20], "discharging": [10, 50]}
