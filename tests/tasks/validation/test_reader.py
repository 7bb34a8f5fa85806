"""Whole cases: folders, workbooks, DataFrames and their settings."""

import datetime as dt
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from tasks.validation.helpers import FULL, TOML, ZONE, assert_same_tables, case_of, faults_of, places, write_folder

from dayahead.tasks.validation.frames import build_case
from dayahead.tasks.validation.reader import read_case, read_settings

CASES = Path(__file__).parents[2] / "cases"


def test_a_worked_case_loads():
    case = read_case(CASES / "core" / "pjm-5-bus")
    assert case["buses"]["load_mw"].to_dict() == {2: 0, 3: 300, 4: 300, 5: 400, 6: 0}
    assert case.file("buses") == "buses.csv"
    assert_same_tables(pickle.loads(pickle.dumps(case)), case)


def test_unrelated_files_are_left_alone(tmp_path):
    write_folder(tmp_path)
    for name in ("README.md", "expected.toml", ".~lock.forecast.csv#", "~$forecast.xlsx", "#old.csv", "forecast.bak"):
        (tmp_path / name).write_text("x")
    (tmp_path / "realtime").mkdir()
    assert read_case(tmp_path / "case.toml").files == {"resources": "resources.csv", "forecast": "forecast.csv"}


def test_every_fault_is_reported_at_once_and_none_twice(tmp_path):
    write_folder(
        tmp_path,
        toml=TOML + "\n[solver]\ngpa = 0.1\n",
        resources="resource,kind,max_mv\nG,generater,10\nH,generator,ten",
        energy_bid="resource,to_mw,price\nG,10,5\nHH,10,5",
        weather="wind\n1",
        Forecast="demand_mw\n1",
    )
    faults = faults_of(read_case, tmp_path)
    assert {place: fault.remedy for place, fault in zip(places(faults), faults, strict=True)} == {
        ("case.toml", 10, "solver.gpa"): "The nearest is 'solver.gap'",
        ("energy_bid.csv", None, None): "The nearest is 'energy_bids'",
        ("energy_bid.csv", 3, "resource"): "The nearest is 'H'",
        ("forecast.csv", None, None): "Keep one of them",
        ("resources.csv", 1, "max_mv"): "The nearest is 'max_mw'",
        ("resources.csv", 2, "kind"): "The nearest is 'generator'",
        ("resources.csv", 3, "max_mw"): "Give digits with no unit, or leave the cell blank",
        ("weather.csv", None, None): "Move it elsewhere, or start its name with # to have it skipped",
    }


def test_what_has_not_arrived_is_marked_as_missing(tmp_path):
    assert faults_of(read_case, tmp_path / "later")[0].missing
    faults = faults_of(read_case, tmp_path)
    assert {fault.file: fault.missing for fault in faults} == {"case.toml": True, "forecast": True, "resources": True}


def test_settings_stack(tmp_path):
    write_folder(tmp_path, {})
    overrides = [
        "horizon.interval_minutes=30", "Solver.Name=HiGHS", "mitigation.reference=1e3", "mitigation.enabled=no",
        "horizon.publication_time=9:30", "penalties.spin={scheduling=900,pricing=90}", "penalties.reg_down.to_mw=[1,2]",
    ]  # fmt: skip
    settings = read_settings(tmp_path, overrides)
    assert (settings.horizon.interval_minutes, settings.horizon.publication_time) == (30, dt.time(9, 30))
    assert (settings.solver.name, settings.mitigation.reference, settings.mitigation.enabled) == ("highs", "1e3", False)
    assert (settings.penalties.spin.pricing, settings.penalties.reg_down.to_mw) == (90, (1, 2))


@pytest.mark.parametrize(
    ("toml", "override", "place", "words"),
    [
        ("", None, ("case.toml", None, "timezone"), "not set"),
        ('timezone = "America/Los Angeles"', None, ("case.toml", 1, "timezone"), "nearest is 'America/Los_Angeles'"),
        ("format = 1\ntimezone = UTC", None, ("case.toml", 2, None), "not valid TOML"),
        ("format = 2\nnew = 1", None, ("case.toml", 1, "format"), "Upgrade"),
        ('timezone = "UTC"\ngap = 0', None, ("case.toml", 2, "gap"), "in a section, as solver.gap"),
        (TOML, "solver.gap", ("--set", None, None), "section.key=value"),
        (TOML, "solver=highs", ("--set", None, "solver"), "It is a section"),
        (TOML, "solver.gap=true", ("--set", None, "solver.gap"), "not a yes or no"),
        (TOML, "solver.gap=nan", ("--set", None, "solver.gap"), "finite"),
        (TOML, "horizon.interval_minutes=20", ("--set", None, "horizon.interval_minutes"), "5, 15, 30 or 60"),
        (TOML, "horizon.publication_time=13", ("--set", None, "horizon.publication_time"), "time of day"),
        (TOML, "bids.energy_cap=2000", ("--set", None, None), "raise the penalty"),
    ],
)
def test_bad_settings(tmp_path, toml, override, place, words):
    (fault,) = faults_of(read_settings, write_folder(tmp_path, {}, toml), [override] if override else [])
    assert places([fault]) == [place]
    assert words in str(fault)


def test_a_workbook_typed_by_hand(tmp_path):
    workbook = Workbook()
    sheets = {
        "Settings": [["Setting", "Value"], ["timezone", ZONE], ["horizon.publication_time", dt.time(10)]],
        "README": [["My case"]],
        "Resources": [["Resource", "Kind", "Must run"], [1, "Generator", True]],
        "Forecast": [["Demand MW"], [1100.125]],
    }
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(tmp_path / "case.xlsx")
    case = read_case(tmp_path / "case.xlsx")
    assert (case.settings.horizon.publication_time, case.settings.network.model) == (dt.time(10), "none")
    assert case["resources"].loc[2, ["resource", "kind", "must_run"]].tolist() == ["1", "generator", True]
    assert case["forecast"]["demand_mw"].tolist() == [1100.125]

    workbook["Forecast"]["A2"] = "lots"
    workbook.save(tmp_path / "case.xlsx")
    assert places(faults_of(read_case, tmp_path / "case.xlsx")) == [("case.xlsx[Forecast]", 2, "demand_mw")]


def test_frames_are_typed_as_files_are():
    resources = pd.DataFrame({"kind": "Load", "owner": [101, np.nan]}, index=pd.Index([1, 2], name="resource"))
    forecast = pd.DataFrame({"start": [pd.Timestamp("2020-07-06")], "end": pd.Timestamp("2020-07-08T07:00Z")})
    case = build_case({"timezone": ZONE}, resources=resources, forecast=forecast.assign(demand_mw=5))
    assert case["resources"].loc[2, ["resource", "kind", "owner"]].tolist() == ["1", "load", "101"]
    assert case["forecast"].loc[2].dropna().tolist() == [
        5,
        pd.Timestamp("2020-07-06 07:00Z"),
        pd.Timestamp("2020-07-08 07:00Z"),
    ]
    assert resources["kind"].tolist() == ["Load", "Load"]


def test_frames_are_checked_as_files_are():
    resources = pd.DataFrame({"resource": ["a", "b"], "kind": "load", "max_mw": [np.inf, [1]]})
    faults = faults_of(build_case, {"timezone": ZONE}, resources=resources, forecast=[100])
    assert places(faults) == [("forecast", None, None), ("resources", 2, "max_mw"), ("resources", 3, "max_mw")]


def test_the_tables_of_a_case_build_it_again():
    case = case_of(FULL)
    assert_same_tables(build_case(case.settings, **case.tables), case)
