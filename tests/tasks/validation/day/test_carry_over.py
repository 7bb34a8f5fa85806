"""Carrying a day's end into the next day, from results that are written out by hand."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from tasks.validation.helpers import DAY, assert_same_tables, case_of, faults_of

from dayahead.schemas.result import Result
from dayahead.schemas.terms import CAPACITY_PRODUCTS
from dayahead.tasks.validation.day.carry_over import after
from dayahead.tasks.validation.day.layout import lay_out
from dayahead.tasks.validation.reader import read_case
from dayahead.tasks.validation.writer import write_case

NEXT = DAY + dt.timedelta(days=1)
HOURS = pd.date_range("2020-07-06 07:00Z", periods=48, freq="h", unit="us")
TABLES = {
    "resources": """resource,kind,min_mw,initial_status,initial_minutes,initial_configuration,max_soc_mwh
Stops,generator,10,on,60,,
Runs,generator,10,on,60,,
Idle,generator,10,off,,,
Starts,generator,10,off,30,,
Always,generator,,,,,
CC,generator,,on,100,a,
L,load,,,,,
B,storage,-50,,,,100""",
    "configurations": "resource,configuration,min_mw,max_mw\nCC,a,1,20\nCC,b,30,40\nCC,c,50,60\nCC,d,70,80",
    "transitions": "resource,from_configuration,to_configuration\nCC,,a\nCC,a,b",
    "initial_configurations": "day,resource,configuration,minutes\n2020-07-06,CC,c,500",
    "initial_state": "day,resource,start\n2020-07-06,Stops,2020-07-08 02:00",
}
# MW in the 24 hours of the trading day; None is offline.
SCHEDULES = {
    "Stops": [20] * 21 + [None] * 3,
    "Runs": [40.0000001] * 24,
    "Idle": [None] * 24,
    "Starts": [100 / 3] * 24,
    "Always": [-1e-9] * 24,
    "CC": [10] * 22 + [35] * 2,
    "L": [-80] * 24,
    "B": [-5] * 24,
}
# By resource, product and hour.
AWARDS = {
    ("Runs", "reg_up", 23): 5.0000001,
    ("Runs", "spin", 22): 9,
    ("Runs", "spin", 24): 9,
    ("Starts", "imbalance_down", 23): 7,
    ("Always", "spin", 23): 1e-9,
    ("CC", "spin", 18): 3,
    ("CC", "imbalance_up", 21): 3,
}


@pytest.fixture(scope="module")
def result():
    rows = [
        {
            "resource": name,
            "start": start,
            "ruc_committed": False,
            "reliability_up_mw": 0.0,
            "minutes": 60,
            "advisory": hour >= 24,
            "online": mw is not None,
            "energy_mw": mw or 0.0,
            **{f"{product}_mw": AWARDS.get((name, product, hour), 0.0) for product in CAPACITY_PRODUCTS},
            "soc_mwh": 100.00001 if name == "B" else np.nan,
            "configuration": ("a" if mw < 30 else "b") if name == "CC" else None,
        }
        for name, schedule in SCHEDULES.items()
        for hour, (start, mw) in enumerate(zip(HOURS, schedule + [15] * 24, strict=True))
    ]
    starts = {"resource": ["Starts", "Idle", "Stops"], "start": HOURS[[0, 26, 40]], "binding": [True, True, False]}
    tables = {"schedules": pd.DataFrame(rows), "starts": pd.DataFrame(starts)}
    return Result(tables, {"trading_day": "2020-07-06"}, case_of(days=1, **TABLES))


def state_of(case):
    day = lay_out(case, NEXT)[0]
    columns = ["initial_status", "initial_minutes", "initial_mw"]
    state = day["resources"].set_index("resource")[columns].astype(object)
    return day, {name: [None if pd.isna(cell) else cell for cell in row] for name, row in state.iterrows()}


def test_the_state_at_midnight(result, tmp_path):
    case = after(result.inputs, NEXT, result)
    day, state = state_of(case)
    assert state == {
        "Stops": ["off", 180, 0],
        "Runs": ["on", 60 + 1440, 40],
        "Idle": ["off", None, 0],
        "Starts": ["on", 1440, 100 / 3],
        "Always": ["on", None, 0],
        "CC": ["on", 100 + 1440, 35],
        "L": ["on", None, 80],
        "B": ["on", None, -5],
    }
    assert day["resources"]["initial_soc_mwh"].dropna().tolist() == [100]
    assert day["resources"]["initial_configuration"].dropna().tolist() == ["b"]
    # It left a for b at 22:00; c had been idle for 500 minutes before the day, and d for ever.
    assert day["initial_configurations"].set_index("configuration")["minutes"].to_dict() == {
        "a": 120,
        "b": 120,
        "c": 1940,
    }
    assert day["bound_starts"].to_numpy().tolist() == [["Idle", 2], ["Stops", 26]]
    write_case(case, tmp_path)
    assert_same_tables(read_case(tmp_path), case)


def test_the_cases_own_rows_outrank_the_result_cell_by_cell(result):
    own = """day,resource,status,mw,configuration,start
2020-07-07,Runs,,25,,
2020-07-07,Starts,off,,,
2020-07-07,Idle,,,,2020-07-07 09:00
2020-07-07,CC,,55,c,"""
    day, state = state_of(after(case_of(**TABLES | {"initial_state": own}), NEXT, result))
    assert state["Runs"] == ["on", 1500, 25]
    assert state["Starts"][::2] == ["off", None]
    assert state["Idle"] == ["off", None, 0]
    assert day["bound_starts"].to_numpy().tolist() == [["Idle", 9]]
    assert day["initial_configurations"].empty


def awards_of(case):
    rows = lay_out(case, NEXT)[0]["initial_awards"].set_index("resource")
    return {name: row.dropna().to_dict() for name, row in rows.iterrows()}


def test_the_last_awards_and_a_plants_time_without_a_service(result):
    # The plant's spin ended at 19:00. Imbalance reserve is no ancillary service.
    assert awards_of(after(result.inputs, NEXT, result)) == {
        "Runs": {"reg_up_mw": 5},
        "Starts": {"imbalance_down_mw": 7},
        "CC": {"minutes_since_ancillary": 300},
    }


def test_the_cases_own_awards_replace_the_results_and_another_status_drops_them(result):
    own = {
        "initial_awards": "day,resource,spin_mw\n2020-07-07,Runs,2\n2020-07-07,CC,",
        "initial_state": "day,resource,status\n2020-07-07,Starts,off",
    }
    assert awards_of(after(case_of(**TABLES | own), NEXT, result)) == {"Runs": {"spin_mw": 2}, "CC": {}}


@pytest.mark.parametrize(
    ("column", "given", "expected"),
    [("minutes_since_ancillary", 30, 1470), ("spin_mw", 4, 1440), ("imbalance_up_mw", 4, None)],
)
def test_the_time_without_a_service_runs_on_through_a_whole_day(result, column, given, expected):
    inputs = case_of(days=1, **TABLES, initial_awards=f"day,resource,{column}\n2020-07-06,CC,{given}")
    idle = Result({**result.tables, "schedules": result["schedules"].assign(spin_mw=0.0)}, result.summary, inputs)
    assert awards_of(after(inputs, NEXT, idle)).get("CC", {}).get("minutes_since_ancillary") == expected


def test_resources_may_be_added_and_removed(result):
    resources = """resource,kind,min_mw,initial_mw,initial_minutes
New,generator,5,7,
Stops,generator,10,50,5
Idle,generator,10,,5"""
    _, state = state_of(after(case_of(resources=resources), NEXT, result))
    assert (state["New"], state["Stops"]) == (["on", None, 7], ["off", 180, 0])
    assert state["Idle"][1] > 365 * 1440  # and not the 5 minutes of `resources`


def test_only_the_whole_day_before_will_do(result):
    assert "not the day before" in faults_of(after, result.inputs, DAY, result)[0].problem
    schedules = result["schedules"]
    short = Result({"schedules": schedules[schedules["start"] < HOURS[12]]}, result.summary, result.inputs)
    assert "horizon.hours" in faults_of(after, result.inputs, NEXT, short)[0].remedy
