import datetime as dt
import json

import pytest
from markets import clear
from pytest import approx
from tasks.importers.helpers import by_interval, laid, row, steps, values

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers.pglib_uc import import_case
from dayahead.tasks.validation.day.layout import first_day

COAL = {
    "must_run": 0, "power_output_minimum": 50, "power_output_maximum": 200,
    "ramp_up_limit": 60, "ramp_down_limit": 120, "ramp_startup_limit": 80, "ramp_shutdown_limit": 50,
    "time_up_minimum": 3, "time_down_minimum": 2,
    "power_output_t0": 100, "unit_on_t0": 1, "time_up_t0": 5, "time_down_t0": 0,
    "startup": [{"lag": 2, "cost": 500}, {"lag": 6, "cost": 900}],
    "piecewise_production": [{"mw": 50, "cost": 1000}, {"mw": 100, "cost": 1500}, {"mw": 200, "cost": 3500}],
}  # fmt: skip
GAS = COAL | {
    "power_output_minimum": 10, "power_output_maximum": 100, "ramp_startup_limit": 100, "ramp_shutdown_limit": 100,
    "time_up_minimum": 1, "time_down_minimum": 1,
    "power_output_t0": 0, "unit_on_t0": 0, "time_up_t0": 0, "time_down_t0": 1,
    "startup": [{"lag": 1, "cost": 100}, {"lag": 2, "cost": 300}],
    "piecewise_production": [{"mw": 10, "cost": 600}, {"mw": 100, "cost": 5100}],
}  # fmt: skip


def imported(tmp_path, coal=None, **changes):
    instance = {
        "time_periods": 3,
        "demand": [120, 180, 150],
        "reserves": [0, 30, 0],
        "thermal_generators": {"coal": COAL | (coal or {}), "gas": GAS},
        "renewable_generators": {"wind": {"power_output_minimum": [0, 5, 0], "power_output_maximum": [20, 20, 0]}},
    }
    path = tmp_path / "2015-03-08_low.json"
    path.write_text(json.dumps(instance | changes))
    return import_case(str(path))


def test_periods_become_minutes_and_points_become_steps(tmp_path):
    case = imported(tmp_path).case
    columns = ["ramp_up_mw_per_min", "ramp_down_mw_per_min", "min_up_minutes", "initial_minutes", "min_load_cost"]
    assert row(case, "resources", "coal")[columns].tolist() == [1, 2, 180, 300, 1000]
    assert steps(case, "coal") == [100, 10, 200, 20]
    assert values(case, "start_costs", "coal", "offline_minutes", "cost") == [120, 500, 360, 900]
    day = laid(case)
    assert first_day(case) == dt.date(2015, 3, 8)
    assert day.demand_mw.tolist() == by_interval(day, "self_schedule_mw", "demand") == [120, 180, 150]
    assert by_interval(day, "min_mw", "wind") == [0, 5, 0]


def test_the_optimum_is_that_of_the_source_model(tmp_path):
    # Net of wind, demand is 100, 160 and 150 MW. From at most 120 MW, coal can't ramp to 160 plus 30 of reserve.
    # So gas starts in hour 2, cold by then (300), at 10 MW (600). Coal gives 100, 150, 150 for 1500 + 2500 + 2500.
    result = clear(imported(tmp_path).case, day="2015-03-08")
    assert result.summary["objective"] == approx(7400)


def test_the_ramp_rate_also_limits_a_start(tmp_path):
    # Output above minimum ramps from zero: 10 + 60 is below the start-up limit of 100.
    assert row(imported(tmp_path).case, "resources", "gas")["startup_limit_mw"] == 70


def test_two_days_are_48_hours_even_where_clocks_change(tmp_path):
    case = imported(tmp_path, time_periods=48, demand=[100] * 48, reserves=[5] * 48, renewable_generators={}).case
    assert laid(case).horizon.minutes.tolist() == [60] * 48


def test_bid_limits_and_penalties_make_room_for_dear_units(tmp_path):
    curve = [{"mw": 50, "cost": 0}, {"mw": 200, "cost": 150 * 4000.5}]
    case = imported(tmp_path, {"piecewise_production": curve}).case
    assert steps(case, "coal") == approx([200, 4000.5])
    assert case.settings.penalties.imbalance_up.scheduling > 10 * 4000


def test_a_departure_from_the_source_is_stated(tmp_path):
    result = imported(tmp_path, {"ramp_shutdown_limit": 200})
    assert row(result.case, "resources", "coal")["shutdown_limit_mw"] == 50 + 120
    assert "before a stop: coal." in result.assumptions[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": [1, 2]}, "demand has 2 values for 3 time_periods"),
        ({"coal": {"ramp_up_limit": "fast"}}, "thermal_generators > coal > ramp_up_limit"),
        ({"coal": {"power_output_maximum": 300}}, "coal: piecewise_production must rise"),
        ({"time_periods": 73, "demand": [1] * 73, "reserves": [0] * 73, "renewable_generators": {}}, "73 hours"),
    ],
)
def test_a_bad_instance_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, **changes)
