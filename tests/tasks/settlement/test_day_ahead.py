import numpy as np
import pytest
from tasks.settlement.helpers import assert_sound, imbalance_up_day, make_day, make_tables, select, total

from dayahead.schemas.faults import MarketError
from dayahead.tasks.settlement.cents import share, to_cents
from dayahead.tasks.settlement.day_ahead import settle_day_ahead

PAIR = {"G": ("generator", "north"), "L": ("load", "city")}


def settle(day, **result):
    ledger = settle_day_ahead(day, make_tables(day, **result))
    assert_sound(ledger)
    return ledger


def test_largest_remainder():
    # 100 cents by 1 : 2 : 4 is 14.29, 28.57 and 57.14: the cent left over goes to the .57.
    weights = np.array([[1.0, 1, 0], [2, 2, 0], [0, 0, 0], [4, 4, 0]])
    assert share(np.array([100, -100, 7]), weights).T.tolist() == [[14, 29, 0, 57], [-14, -29, 0, -57], [0, 0, 0, 0]]


def test_half_cents_round_away_from_zero():
    assert to_cents(np.array([1.005, -1.005, 0.125, 0.0049])).tolist() == [101, -101, 13, 0]


def test_upward_pools():
    ledger = settle_day_ahead(*imbalance_up_day())
    assert_sound(ledger)
    assert total(ledger, resource="G1", charge="energy") == 600 * 25 * 24
    assert total(ledger, resource="G2", charge="imbalance_up") == (200 + 300) * 5 * 24
    assert select(ledger, resource="V", charge="imbalance_up").empty
    # RC = 200: the trader's 100 MW pays at the cap of 5, and demand the rest. Uncertainty is 300 − 200 MW.
    assert total(ledger, owner="trader", charge="reliability_up_tier1") == -100 * 5 * 24
    assert total(ledger, owner="city", charge="reliability_up_tier2") == -100 * 5 * 24
    assert total(ledger, owner="city", charge="uncertainty_up") == -100 * 5 * 24
    assert total(ledger, owner="city", charge="scheduled_energy_up") == -800 * 5 * 24


def test_downward_pools_net_an_owners_virtual_awards():
    virtuals = {"VD": ("virtual_demand", "trader"), "VS": ("virtual_supply", "trader"), "W": ("virtual_demand", "bank")}
    ledger = settle(
        make_day(PAIR | virtuals, 1000.0, hours=1),
        reserve_prices={"imbalance_down": 2.0},
        energy_mw={"G": 1150, "L": -850, "VD": -300, "VS": 100, "W": -100},
        imbalance_down_mw={"G": 200},
    )
    # RC = −150 costs 300. Net virtual demand is 200 + 100 MW, so the rate is 1, below the cap of 2.
    assert total(ledger, charge="imbalance_down") == (200 - 1150) * 2
    assert total(ledger, owner="trader", charge="reliability_down_tier1") == -200
    assert total(ledger, owner="bank", charge="reliability_down_tier1") == -100
    assert total(ledger, charge="reliability_down_tier2") == 0
    assert total(ledger, charge="uncertainty_down") == -(200 - 150) * 2
    assert total(ledger, charge="scheduled_energy_down") == 1150 * 2


def test_rent_and_loss_surplus_go_back_to_metered_demand():
    day = make_day(PAIR | {"X": ("export", "abroad"), "V": ("virtual_demand", "trader")}, 75.0, hours=1)
    ledger = settle(
        day,
        energy=20.0,
        loss=1.0,
        lmp={"G": 15, "L": 30, "X": 30, "V": 30},
        energy_mw={"G": 112, "L": -75, "X": -25, "V": -10},
    )
    # Rent: 110 × 9 + 112 × 6 = 1,662. Surplus: −2 MW × 21. Both are shared 3 : 1, and none goes to the trader.
    assert total(ledger, owner="city", charge="congestion_rent") == 1246.5
    assert total(ledger, owner="abroad", charge="congestion_rent") == 415.5
    assert total(ledger, owner="city", charge="loss_surplus") == -31.5


def test_what_an_intertie_takes_off_reserve_prices_is_rent():
    ledger = settle(
        make_day(PAIR | {"I": ("import", "abroad")}, 100.0, hours=1),
        reserve_prices={"imbalance_up": 10.0, "imbalance_down": 4.0, "spin": 7.0, "reg_down": 5.0},
        energy_mw={"I": 100, "L": -100},
        imbalance_up_mw={"I": 20},
        imbalance_down_mw={"I": 5},
        spin_mw={"I": 30},
        reg_down_mw={"I": 2},
        intertie_up_price={"I": 3},
        intertie_down_price={"I": 1},
    )
    lines = select(ledger, charge="imbalance_up")
    assert lines[["quantity", "price"]].to_numpy().tolist() == [[100, 10], [20, 7]]  # EN keeps the whole ρ
    assert total(ledger, charge="spin") == 30 * 4
    assert total(ledger, charge="ancillary_cost") == -(30 * 7 + 2 * 5)
    assert total(ledger, charge="uncertainty_up") == -20 * 10
    assert total(ledger, charge="congestion_rent") == (20 + 30) * 3 + (5 + 2) * 1


def test_mileage_and_corrective_capacity():
    moves = [("one", "G", 40.0, 6.0), ("one", "H", -40.0, 1.0), ("two", "G", 10.0, 2.0), ("two", "H", -10.0, 0.0)]
    rows = [dict(zip(("contingency", "resource", "mw", "price"), move, strict=True), interval=1) for move in moves]
    ledger = settle(
        make_day(PAIR | {"H": ("generator", "south")}, 100.0, hours=1, interval_minutes=30),
        reserve_prices={"mileage_up": 0.5},
        energy_mw={"H": 100, "L": -100},
        mileage_up_mw={"G": 60},
        rows={"corrective": rows},
    )
    assert total(ledger, resource="G", charge="mileage_up") == 30 == -total(ledger, charge="ancillary_cost")
    assert total(ledger, resource="G", charge="corrective") == (240 + 20) / 2
    assert total(ledger, owner="city", charge="corrective_cost") == -(240 - 40 + 20) / 2


@pytest.mark.parametrize(
    ("availability", "must_run", "recovered"),
    [
        # Always: energy 2 × 900 and reserve 2 × 10, less revenue 2 × (50 × 10 + 5 × 4) = 780.
        # Where the market chose: the start 1,000 + 30 and minimum load 200, then a move 70 and minimum load 200.
        ({}, False, 780 + 1230 + 270),
        ({}, True, 780),
        ({"status": {"G": ["on", None]}}, False, 780 + 270),
        ({"self_schedule_mw": {"G": [0, 20]}}, False, 780 + 1230),
    ],
)
def test_bid_cost_recovery(availability, must_run, recovered):
    day = make_day(PAIR | {"V": ("virtual_demand", "trader")}, 50.0, hours=2, availability=availability)
    day["resources"]["must_run"] = [must_run, False, False]
    moves = [
        {"resource": "G", "interval": 0, "to_configuration": "1x1", "cost": 30.0},
        {"resource": "G", "interval": 1, "from_configuration": "1x1", "to_configuration": "2x1", "cost": 70.0},
    ]
    ledger = settle(
        day,
        energy=10.0,
        reserve_prices={"spin": 4.0},
        energy_mw={"G": 50, "L": [-50, -30], "V": [0, -20]},
        spin_mw={"G": 5},
        energy_cost={"G": 900},
        reserve_cost={"G": 10},
        min_load_cost={"G": 200},
        rows={"starts": [{"resource": "G", "interval": 0, "binding": True, "cost": 1000.0}], "transitions": moves},
    )
    assert total(ledger, resource="G", charge="bid_cost_recovery") == recovered
    assert total(ledger, owner="trader", charge="bid_cost_recovery_cost") == -recovered / 5  # 20 of 100 MWh


def test_only_generators_recover_and_only_the_trading_day_settles():
    ledger = settle(
        make_day(PAIR | {"I": ("import", "abroad")}, 20.0, extension_days=1),
        energy=10.0,
        energy_mw={"G": 10, "I": 10, "L": -20},
        energy_cost={"G": [100] * 24 + [900] * 24, "I": 500},
        rows={"starts": [{"resource": "G", "interval": 24, "binding": True, "cost": 1000.0}]},
    )
    assert ledger["start"].nunique() == 24
    assert select(ledger, charge="bid_cost_recovery").empty


def test_with_no_demand_a_cost_falls_on_the_market():
    result = {"reserve_prices": {"spin": 3.0}, "spin_mw": {"G": 10}, "min_load_cost": {"G": 50}}
    ledger = settle(make_day(PAIR, 0.0, hours=1), **result)
    assert total(ledger, owner="market", charge="ancillary_cost") == -30
    assert total(ledger, owner="market", charge="bid_cost_recovery_cost") == -20


def test_prices_that_contradict_each_other_are_not_papered_over():
    day = make_day(PAIR, 0.0, hours=1)
    with pytest.raises(MarketError, match=r"scheduled_energy_up differ from their payments by \$10.00"):
        settle(day, reserve_prices={"imbalance_up": 5.0}, imbalance_up_mw={"G": 10}, imbalance_up_price=4.0)
