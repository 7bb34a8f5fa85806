import tomllib
from pathlib import Path

import pytest
from tasks.settlement.helpers import assert_sound, imbalance_up_day, make_day, make_realtime, make_tables, select, total

from dayahead.schemas.faults import InputError
from dayahead.tasks.settlement.day_ahead import settle_day_ahead
from dayahead.tasks.settlement.real_time import settle_real_time
from dayahead.tasks.settlement.realtime_input import read_realtime
from dayahead.tasks.settlement.statements import difference, statement

CASE = Path(__file__).parents[2] / "cases" / "settlement" / "real-time"
LMPS = [{"market": "fmm", "node": "system", "lmp": 36}, {"market": "rtd", "node": "system", "lmp": 48}]


def settle(day, tables, **realtime):
    ledger = settle_real_time(day, tables, make_realtime(day, **realtime))
    assert_sound(ledger)
    return ledger


def meters(**energy_mw):
    return [{"resource": resource, "energy_mw": mw} for resource, mw in energy_mw.items()]


@pytest.mark.parametrize("interval_minutes", [5, 15, 30, 60])
def test_the_worked_case(interval_minutes):
    day, tables = imbalance_up_day(interval_minutes=interval_minutes)
    ledger = settle_real_time(day, tables, read_realtime(CASE / "realtime", day))
    assert_sound(ledger)
    for check in tomllib.loads((CASE / "expected.toml").read_text())["check"]:
        assert total(ledger, **check["where"]) == pytest.approx(check["sum"]["amount"], abs=check["tolerance"]), check


@pytest.mark.parametrize(("date", "hours"), [("2020-03-08", 23), ("2020-11-01", 25)])
def test_clock_changes(date, hours):
    day, tables = imbalance_up_day(date=date, interval_minutes=15, extension_days=1)
    last = hours * 60 - 5
    short = [
        {"resource": "G1", "energy_mw": 600, "minutes": (0, last)},
        {"resource": "G1", "energy_mw": 588, "minutes": (last, last + 5)},
    ]
    ledger = settle(day, tables, meters=short, prices=LMPS)
    assert total(ledger, resource="V", market="fmm") == -100 * 36 * hours
    line = select(ledger, resource="G1", market="meter", charge="energy").iloc[0]
    assert (str(line["start"].tz_convert(day.settings.timezone).time()), line["amount"]) == ("23:55:00", -48)


def test_real_time_energy():
    day, tables = imbalance_up_day(hours=1)
    schedules = [
        {"market": "fmm", "resource": "G2", "energy_mw": 380},
        {"market": "rtd", "resource": "G1", "energy_mw": 590},
    ]
    ledger = settle(day, tables, schedules=schedules, meters=meters(G2=430, L=-1020), prices=LMPS)
    energy = select(ledger, charge="energy").groupby(["market", "resource"])["amount"].sum().drop("dam")
    assert energy.to_dict() == {
        ("fmm", "G2"): 180 * 36,  # the RTD leaves G2 out, so it stays at 380
        ("fmm", "V"): -100 * 36,
        ("rtd", "G1"): -10 * 48,  # with no meter, G1 followed this
        ("meter", "G2"): 50 * 48,
        ("meter", "L"): -120 * 48,
    }
    assert total(ledger, owner="city", charge="realtime_energy_offset") == -(80 * 36 - 80 * 48)


def test_a_price_is_needed_wherever_energy_changes():
    with pytest.raises(InputError, match="'system' has energy to settle but no rtd price"):
        settle(*imbalance_up_day(hours=1), meters=meters(L=-901), prices=LMPS[:1])


@pytest.mark.parametrize(
    ("meter_mw", "no_pay"),
    [
        (112, -12 * 3 - 12 * 6),  # UIE·σ − min(UIE, FRU)·ρ
        (136, -36 * 3 - 24 * 6),
        (96, -4 * 6 - 4 * 3),  # UIE·ρ − max(UIE, −FRD)·σ
        (76, -24 * 6 - 12 * 3),
    ],
)
def test_no_pay(meter_mw, no_pay):
    day = make_day({"G": ("generator", "north"), "L": ("load", "city")}, 100.0, hours=1)
    ledger = settle(
        day,
        make_tables(day, energy_mw={"G": 100, "L": -100}),
        schedules=[{"market": "rtd", "resource": "G", "energy_mw": 100, "ramp_up_mw": 24, "ramp_down_mw": 12}],
        ramp_prices=[
            {"market": "fmm", "up_price": 9, "down_price": 9},
            {"market": "rtd", "up_price": 6, "down_price": 3},
        ],
        meters=meters(G=meter_mw, L=-50),
    )
    assert total(ledger, resource="G", charge="no_pay") == no_pay == total(ledger, charge="no_pay")


def test_uncertainty_goes_by_category_and_then_by_resource():
    kinds = {"G": "generator", "W": "variable", "S": "storage", "I": "import", "A": "load", "B": "load", "C": "load"}
    day = make_day({name: (kind, name) for name, kind in kinds.items()}, 590.0, hours=1)
    tables = make_tables(
        day,
        reserve_prices={"imbalance_up": 12.0},
        energy_mw={"G": 390, "W": 100, "I": 100, "A": -200, "B": -200, "C": -190},
        imbalance_up_mw={"G": 120},
    )
    dispatch = [{"market": "rtd", "resource": r, "energy_mw": mw} for r, mw in (("G", 450), ("W", 70))]
    metered = meters(G=440, W=70, S=10, I=90, A=-230, B=-210, C=-170)
    ledger = settle(day, tables, schedules=dispatch, meters=metered)
    # 1,440 by Load 610 − 590 = 20, Supply 10 + 30 − 10 = 30 and Interties 10; W moves from its day-ahead schedule.
    charged = select(ledger, charge="uncertainty_up").groupby("resource")["amount"].sum()
    assert charged.to_dict() == {"A": -360, "B": -120, "G": -180, "W": -540, "I": -240}


def test_tier_one_nets_an_owners_loads_but_not_against_its_virtual_awards():
    owners = {"G": ("generator", "north"), "A": ("load", "city"), "B": ("load", "city"), "C": ("load", "town")}
    day = make_day(owners | {"V": ("virtual_supply", "town")}, 390.0, hours=1)
    energy_mw = {"G": 290, "A": -100, "B": -100, "C": -100, "V": 10}
    tables = make_tables(day, reserve_prices={"imbalance_up": 12.0}, energy_mw=energy_mw, imbalance_up_mw={"G": 100})
    ledger = settle(day, tables, meters=meters(A=-160, B=-80, C=-60))
    # RC = 100 costs 1,200. The city is 40 MW over and the town has 10 MW of virtual supply; 600 is left, by 240 : 60.
    assert total(ledger, owner="city", charge="reliability_up_tier1") == -40 * 12
    assert total(ledger, owner="town", charge="reliability_up_tier1") == -10 * 12
    assert total(ledger, owner="town", charge="reliability_up_tier2") == -120


def test_a_corrected_meter_shows_as_a_difference():
    day, tables = imbalance_up_day(hours=1)
    first, corrected = (settle(day, tables, meters=meters(G1=mw), prices=LMPS) for mw in (590, 595))
    changes = difference(first, corrected)
    assert changes[["resource", "charge", "earlier", "later", "change"]].to_numpy().tolist() == [
        ["L", "realtime_energy_offset", 3600 + 480, 3600 + 240, -240],
        ["G1", "energy", -480, -240, 240],
    ]
    assert difference(first, first).empty


def test_a_statement_keeps_purchases_and_sales_apart():
    day = make_day({"S": ("storage", "north"), "G": ("generator", "south"), "L": ("load", "city")}, 10.0, hours=3)
    energy_mw = {"S": [-4, -6, 10], "G": [14, 16, 0], "L": -10}
    lines = statement(settle_day_ahead(day, make_tables(day, energy=[10.0, 20.0, 50.0], energy_mw=energy_mw)))
    assert_sound(lines)
    own = select(lines, owner="north", charge="energy")
    assert own[["quantity", "price", "amount"]].to_numpy().tolist() == [[-10, 16, -160], [10, 50, 500]]
