"""Hours with no date, the forecast from loads, holes in a series, and reading one day of many."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from tasks.validation.helpers import DAY, ZONE, assert_same_tables, case_of, faults_of, places, write_folder

from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.tasks.publishing.hashes import case_hashes
from dayahead.tasks.validation.day.excerpt import for_day
from dayahead.tasks.validation.day.layout import first_day, lay_out
from dayahead.tasks.validation.reader import read_case, read_case_for_day, read_stored_case
from dayahead.tasks.validation.reading import own_days
from dayahead.tasks.validation.writer import write_case

RESOURCES = "resource,kind,max_mw\nG,generator,\nL,load,\nPV,variable,120"


def test_dated_rows_replace_hours_with_no_date_which_replace_standing_rows(tmp_path):
    case = case_of(
        days=1,
        resources=RESOURCES,
        forecast="start,end,demand_mw\n,,100\n22:00,02:00,40\n2020-07-06 00:30,2020-07-06 01:30,80",
        availability="resource,date,HE,min_mw,max_mw\nG,,1,5,50\nG,2020-07-06,1,,70",
        energy_bids="resource,date,HE,to_mw,price\nG,,1,10,1\nG,,1,20,2\nG,2020-07-07,1,30,3\nPV,,1,5,0",
    )
    write_case(case, tmp_path / "all")
    assert_same_tables(read_case(tmp_path / "all"), case)
    excerpt = for_day(case, DAY)
    assert excerpt["forecast"]["daily_start_hour"].isna().all()
    for day in (lay_out(each, DAY)[0] for each in (case, excerpt)):
        assert day.demand_mw.tolist() == [60, 60, *[100] * 20, 40, 40, 40, 40, *[100] * 20, 40, 40]
        assert day.availability("max_mw")[0, [0, 24]].tolist() == [70, 50]
        assert day.availability("min_mw")[0, [0, 1, 24]].tolist() == [5, 0, 5]
        bids = day["energy_bids"][["interval", "price"]].to_numpy().tolist()
        assert bids == [[0, 1], [0, 2], [24, 3], [0, 0], [24, 0]]


@pytest.mark.parametrize(("day", "hours"), [("2020-11-01", [1, 2, 2, 3]), ("2020-03-08", [1, 2, 4, 5])])
def test_hours_with_no_date_follow_the_clock(day, hours):
    case = case_of(forecast="HE,demand_mw\n" + "\n".join(f"{hour},{hour}" for hour in range(1, 25)))
    demand_mw = lay_out(case, dt.date.fromisoformat(day))[0].demand_mw
    assert (demand_mw[:4].tolist(), demand_mw[-1]) == (hours, 24)


def test_hours_with_no_date_must_not_overlap():
    faults = faults_of(case_of, forecast="start,end,demand_mw\n05:00,22:00,1\n22:00,06:00,1\n07:00,,1")
    assert places(faults) == [("forecast", 2, "start"), ("forecast", 4, "end")]


@pytest.mark.parametrize(("model", "demand_mw"), [("dc", 98), ("ac", 100)])  # losses are 2% of the forecast
def test_the_loads_are_the_forecast(model, demand_mw):
    case = case_of(
        {"resources": "resource,kind,node\nG,generator,A\nL,load,B\nM,load,B\nE,export,B"},
        days=1,
        settings={"input": {"forecast_from_loads": True}, "network": {"model": model}},
        buses="bus\nA\nB",
        branches="branch,from_bus,to_bus,x_pu\nAB,A,B,0.1",
        availability="resource,date,self_schedule_mw\nL,2020-07-06,90\nM,,8\nE,,30\nG,,5",
    )
    assert first_day(case) == DAY
    assert for_day(case, DAY)["forecast"]["demand_mw"].tolist() == pytest.approx([demand_mw] * 48)
    day, notices = lay_out(for_day(case, DAY), DAY)
    assert day.demand_mw.tolist() == pytest.approx([demand_mw] * 48)
    assert notices.empty


def test_loads_that_are_the_forecast_must_cover_the_day_and_outrank_the_table():
    case = case_of(settings={"input": {"forecast_from_loads": True}}, availability="date,L\n2020-07-06,90")
    (fault,) = faults_of(lay_out, case, dt.date(2020, 7, 7))
    assert (fault.file, fault.missing) == ("availability", True)
    day, notices = lay_out(case, DAY)
    assert set(day.demand_mw) == {90}
    assert ["unused", "forecast"] in notices[["kind", "name"]].to_numpy().tolist()


def test_a_hole_in_a_series_is_told_once_with_its_hours_and_the_value_used():
    case = case_of(
        resources=f"{RESOURCES}\nWind,variable,50\nOld,variable,",
        availability="""resource,start,end,max_mw,self_schedule_mw,mood
PV,2020-07-06 06:00,2020-07-06 18:00,50,,
L,00:00,23:00,,10,
G,2020-07-06 06:00,2020-07-06 07:00,5,,
Wind,2020-07-06 06:00,2020-07-06 07:00,5,,
Wind,,,30,,
Old,2020-07-01,2020-07-02,5,,""",
    )
    notices = lay_out(case, DAY)[1]
    assert notices["kind"].tolist() == ["unused_column", *["series_gap"] * 3]
    assert notices["name"].tolist() == ["mood", "L", "Old", "PV"]
    assert notices["message"].iloc[-1] == (
        "The series of max_mw for PV leaves out 2020-07-06 00:00 to 06:00 and 2020-07-06 18:00 to 2020-07-07 00:00, "
        "so its 120 MW from resources is used then."
    )


def test_a_reserve_bid_with_no_limit_has_none_in_an_interval_that_it_only_opens():
    bids = """resource,product,price,mw,start,end
G,spin,1,,00:00,00:30
G,imbalance_up,1,,00:00,00:30
G,reg_up,1,40,00:00,00:30
G,reg_down,1,,00:30,01:00"""
    laid = lay_out(case_of(reserve_bids=bids), DAY)[0]["reserve_bids"]
    assert laid["product"].tolist() == ["imbalance_up", "reg_up", "spin"]
    np.testing.assert_array_equal(laid["mw"], [np.nan, 20, np.nan])


def test_an_older_result_is_laid_out_and_read_as_it_was_cleared(tmp_path):
    spans = "resource,max_mw,start,end\nPV,0,2020-07-06 16:00,2020-07-07 07:59"
    folder = write_folder(tmp_path, resources=RESOURCES, availability=spans)
    assert read_case(folder)["availability"]["end"].item().minute == 0
    stored = read_stored_case(folder)
    assert stored["availability"]["end"].item().minute == 59
    assert [lay_out(stored, DAY, as_listed=old)[0].availability("max_mw")[2, 47] for old in (True, False)] == [120, 0]


def test_one_day_of_many_is_read_as_it_is_in_the_whole(tmp_path):
    hours = pd.date_range("2020-06-01", "2020-08-01", freq="h", tz=ZONE)
    wide = "\n".join(f"{hour};1.{number:03};{'5,5' if number == 9 else ''}" for number, hour in enumerate(hours[:999]))
    folder = write_folder(
        tmp_path,
        resources=f"{RESOURCES}\nIn,import,",
        availability=f"time;L;PV\n{wide}",  # one early cell shows that the point sets off thousands
        forecast="start,demand_mw\n" + "\n".join(f"{hour},{number}" for number, hour in enumerate(hours)),
        interties="intertie,date,import_limit_mw\nNorth,2020-06-01,",
        intertie_members="intertie,resource\nNorth,In",
    )
    whole, own = read_case(folder), read_case_for_day(folder, DAY)
    assert len(own["forecast"]) < 60
    assert case_hashes(for_day(own, DAY)) == case_hashes(for_day(whole, DAY))
    day, notices = lay_out(own, DAY)
    assert (day.demand_mw[0], day.availability("self_schedule_mw")[2, 0]) == (35 * 24, 1000 + 35 * 24)
    assert notices[["kind", "name"]].to_numpy().tolist() == [["series_gap", "PV"]]
    with (folder / "forecast.csv").open("a") as file:
        file.write("2020-08-01 01:00,none\n")
    assert_same_tables(read_case_for_day(folder, DAY), own)
    assert len(faults_of(read_case, folder)) == 1


@pytest.mark.parametrize("form", ["spans", "parquet", "hours", "decimal comma"])
def test_other_days_are_passed_over_in_a_long_file(tmp_path, monkeypatch, form):
    monkeypatch.setattr(own_days, "LEAST_BYTES", 0)
    monkeypatch.setattr(own_days, "BLOCK_BYTES", 4000)
    starts = pd.date_range("2020-06-20", "2020-07-20", freq="h")
    rows = pd.DataFrame({"resource": "L", "self_schedule_mw": np.arange(len(starts)), "start": starts})
    rows = pd.concat([rows, rows[5:7].assign(resource="PV").rename(columns={"self_schedule_mw": "max_mw"})])
    folder = write_folder(tmp_path, resources=RESOURCES)
    path = folder / ("availability.parquet" if form == "parquet" else "availability.csv")
    if form == "hours":
        rows = rows.assign(date=rows["start"].dt.date, HE=rows["start"].dt.hour + 1).drop(columns="start")
    else:
        rows = rows.assign(end=rows["start"] + pd.Timedelta(hours=1))
    if form == "decimal comma":  # which only a far row shows
        rows["self_schedule_mw"] = [*(f"{hour},000" for hour in range(len(starts))), "", ""]
        rows["max_mw"] = [*[""] * len(starts), "5", "5,5"]
    rows.to_parquet(path) if form == "parquet" else rows.to_csv(path, index=False)

    window = (pd.Timestamp("2020-07-06 07:00Z"), pd.Timestamp("2020-07-08 07:00Z"))
    assert len(own_days.open_own_days(path, CASE_TABLES["availability"], window).cells) < len(rows) / 3
    case = read_case_for_day(folder, DAY)
    day, notices = lay_out(case, DAY)
    assert day.availability("self_schedule_mw")[1, :24].tolist() == list(range(16 * 24, 17 * 24))
    assert case["availability"].query("self_schedule_mw == 400").index.tolist() == [402]
    assert notices["name"].tolist() == ["PV"]
