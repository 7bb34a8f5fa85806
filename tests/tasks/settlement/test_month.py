import pytest
from tasks.settlement.helpers import assert_sound, imbalance_up_day, make_day, make_realtime, make_tables, select, total

from dayahead.schemas.faults import InputError
from dayahead.tasks.settlement.day_ahead import settle_day_ahead
from dayahead.tasks.settlement.month import month_statement, uncertainty_movements
from dayahead.tasks.settlement.real_time import settle_real_time

RESOURCES = {"G": ("generator", "north"), "W": ("variable", "wind"), "I": ("import", "abroad"), "L": ("load", "city")}


def short_day(date, price, resource, short_mw):
    """10 MW of IRU all day, and one supplier under its schedule from 06:00 to 08:00."""
    day = make_day(RESOURCES, 300.0, date=date)
    energy_mw = {"G": 100, "W": 100, "I": 100, "L": -300}
    tables = make_tables(day, reserve_prices={"imbalance_up": price}, energy_mw=energy_mw, imbalance_up_mw={"G": 10})
    spans = {(0, 360): 100, (360, 480): 100 - short_mw, (480, 1440): 100}
    meters = [{"resource": resource, "energy_mw": mw, "minutes": span} for span, mw in spans.items()]
    realtime = make_realtime(day, meters=meters)
    return settle_real_time(day, tables, realtime), uncertainty_movements(day, tables, realtime)


def test_the_month_pools_costs_and_movements():
    days = [short_day("2020-07-06", 6.0, "W", 30), short_day("2020-07-07", 12.0, "I", 10)]
    lines = month_statement(*zip(*days, strict=True))
    assert_sound(lines)
    # An hour costs 60, then 120. By the day, each supplier bore its own two hours, and demand the other 22.
    uncertainty = select(lines, charge="uncertainty_up")
    assert total(uncertainty, owner="wind", item="daily") == -120 == -total(uncertainty, owner="wind", item="reversal")
    # The month has 15 × 180 at peak and 9 × 180 off it, each shared 30 : 10 by the one short hour in it.
    assert total(uncertainty, owner="wind", item="peak") == -2025
    assert total(uncertainty, owner="abroad", item="peak") == -675
    assert total(uncertainty, owner="wind", item="off_peak") == -1215
    assert total(uncertainty, owner="city") == 0


def test_a_day_without_meters_falls_on_demand_and_stale_movements_are_refused():
    day, tables = imbalance_up_day()
    ledger, movements = settle_day_ahead(day, tables), uncertainty_movements(day, tables)
    lines = month_statement([ledger], [movements])
    assert total(lines, owner="city", item="peak") == -100 * 5 * 15
    with pytest.raises(InputError, match="differ from those of the ledgers"):
        month_statement([ledger], [movements, movements])
