"""Time series in the layouts that people have. Each is compared with spans that are written out here."""

import datetime as dt
from dataclasses import replace

import pandas as pd
import pytest
from openpyxl import Workbook
from tasks.validation.helpers import ZONE, faults_of, places

from dayahead.schemas.case_tables import CASE_TABLES, TIME_COLUMNS
from dayahead.tasks.validation.frames import build_case
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.tables import read_tables

CONVENTIONS = Conventions(ZONE, interval_minutes=60, names={"resource": {"G", "Solar", "Town", "1"}}, loads={"Town"})


@pytest.fixture
def read(tmp_path):
    def read(files, **conventions):
        """Files by name, or the forecast alone, with | for a line break."""
        files = {"forecast": files} if isinstance(files, str) else files
        for name, text in files.items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text.replace("|", "\n"))
        table = next(iter(files)).partition("-")[0]
        return read_tables(tmp_path, {table: CASE_TABLES[table]}, replace(CONVENTIONS, **conventions))[0][table]

    return read


def numbered(header, template, cells):
    """The demand of each row is its number."""
    return "|".join([f"{header},demand_mw", *(f"{template.format(cell)},{n}" for n, cell in enumerate(cells))])


def minutes_after(rows, instant):
    rows = rows.sort_values("demand_mw")
    return [
        [(time - pd.Timestamp(instant)) / pd.Timedelta(minutes=1) for time in span]
        for span in rows[["start", "end"]].to_numpy()
    ]


def hours(*numbers):
    return [[60 * number, 60 * number + 60] for number in numbers]


def listed(rows):
    """Each row's values, and then its local hours."""
    values = rows.drop(columns=list(TIME_COLUMNS))
    start = rows["start"].dt.tz_convert(ZONE).dt.hour.fillna(rows["daily_start_hour"])
    return sorted((*row.dropna().items(), hour) for (_, row), hour in zip(values.iterrows(), start, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        numbered("Timestamp", "2020-07-{}:00", ["06 22", "06 23", "07 00"]),
        numbered("", "2020-07-{}:00", ["06 22", "06 23", "07 00"]),
        numbered("Date", "7/{}:00", ["6/2020 22", "6/2020 23", "7/2020 0"]),
        numbered("datetime_utc", "2020-07-07 0{}:00", [5, 6, 7]),
        numbered("time,Time Zone", "2020-07-07 0{}:00,UTC", [5, 6, 7]),
        numbered("Date,Time", "2020-07-{}", ["06,10 PM", "06,23:00", "07,0:00"]),
        numbered("date,start,end", "2020-07-{}", ["06,22:00,23:00", "06,23:00,00:00", "07,00:00,00:59"]),
        numbered("From,To", "2020-07-{0}:00,2020-07-{0}:59:59", ["06 22", "06 23", "07 00"]),
        numbered("OPR_DT,OPR_HR", "{}", ["6/7/2020,23", "6/7/2020,24", "7/7/2020,1"]),
        numbered("day,Hour Ending", "2020-07-{}:00", ["06,23", "06,24", "07,01"]),
        numbered("Hour Ending", "2020-07-{}:00", ["06 23", "07 00", "07 01"]),
        numbered("timestamp,hour", "2020-07-{}", ["06,22", "06,23", "07,0"]),
        numbered("Year,Month,Day,Hour", "2020,7,{}", ["6,23", "6,24", "7,1"]),
        numbered("date,HE", "2020-07-{}", ["06,2.3E+01", "06,24.0", "07,1E+00"]),
        "A title||date,HE01,HE23,HE24|2020-07-06,,0,1|2020-07-07,2,,",
        "date;0;22;23|06.07.2020;;0;1|07.07.2020;2;;",
        "2020-07-06 22:00,2020-07-06 23:00,2020-07-07 00:00|0,1,2",
    ],
)
def test_three_hours_over_midnight(read, text):
    assert minutes_after(read(text), "2020-07-06 00:00-07:00") == hours(22, 23, 24)


@pytest.mark.parametrize(
    ("header", "cells", "hour_25", "expected"),
    [
        ("HE", [1, 2, 25, 3, 24], None, [0, 1, 2, 3, 24]),
        ("HE", [1, 2, 2, 3, 24], None, [0, 1, 2, 3, 24]),
        ("HE", [3, 2, 2, 1], None, [3, 2, 1, 0]),
        ("HE", ["02X", 1, "02"], None, [2, 0, 1]),
        ("HE", [2, 3, 24, 25], "repeated", [1, 3, 24, 2]),
        ("HE", [2, 3, 24, 25], "last", [1, 2, 23, 24]),
        ("HE", [7, 8], "last", [6, 7]),
        ("HE", [7, 8], None, [7, 8]),
        ("HE,DSTFlag", ["2,Y", "2,N", "1,N"], None, [2, 1, 0]),
        ("HE,dst", ["2,0", "2,1", "1,1", "3,0"], None, [2, 1, 0, 3]),
        ("HE,repeated_hour", ["2,", "3,yes", "25,"], None, [1, 2, 24]),
        ("HE,repeated_hour", ["2,", "3,", "25,yes"], None, [1, 3, 2]),
        ("time", ["00:00", "01:00", "01:00", "02:00"], None, [0, 1, 2, 3]),
        ("start,end", ["00:00,01:00", "01:00,01:00", "01:00,02:00", "02:00,03:00"], None, [0, 1, 2, 3]),
        ("start,end", ["00:00,00:59", "01:00,01:59", "01:00,01:59", "02:00,02:59"], None, [0, 1, 2, 3]),
    ],
)
def test_the_long_day(read, header, cells, hour_25, expected):
    rows = read(numbered(f"date,{header}", "2020-11-01,{}", cells), hour_25=hour_25)
    assert minutes_after(rows, "2020-11-01 00:00-07:00") == hours(*expected)


def test_the_curves_of_the_repeated_hour_part_where_to_mw_stops_rising(read):
    steps = "|".join(f"G,2020-11-01,2,{to_mw},1" for to_mw in (100, 200, 150, 200))
    bids = read({"energy_bids": f"resource,date,HE,to_mw,price|{steps}"})
    assert bids["start"].dt.hour.tolist() == [8, 8, 9, 9]  # UTC


@pytest.mark.parametrize(
    ("text", "hour_25"),
    [
        (numbered("date,HE", "2020-03-08,{}", [2, 4]), None),
        (numbered("date,HE", "2020-03-08,{}", [2, 3]), "last"),
        ("date,HE,demand_mw|2020-03-08,2,0|2020-03-08,3,|2020-03-08,4,1", None),
        ("date,HE02,HE03,HE04,HE25|2020-03-08,0,,1,", None),
        (numbered("start", "2020-03-08 0{}:00", [1, 3]), None),
    ],
)
def test_the_short_day(read, text, hour_25):
    assert minutes_after(read(text, hour_25=hour_25), "2020-03-08 00:00-08:00") == hours(1, 2)


@pytest.mark.parametrize(
    ("zone", "header", "days", "first", "lengths"),
    [
        ("America/Santiago", "start", ["2022-09-10", "2022-09-11"], "2022-09-10 04:00Z", (24, 47)),
        ("America/Santiago", "date", ["2022-09-11", "2022-09-12"], "2022-09-11 04:00Z", (23, 47)),
        ("America/Havana", "date", ["2020-10-31", "2020-11-01"], "2020-10-31 04:00Z", (24, 49)),
        (ZONE, "start", ["2020-10-31", "2020-11-01"], "2020-10-31 07:00Z", (24, 49)),
    ],
)
def test_a_date_alone_is_its_first_instant(read, zone, header, days, first, lengths):
    middle, last = (60 * length for length in lengths)
    assert minutes_after(read(numbered(header, "{}", days), timezone=zone), first) == [[0, middle], [middle, last]]


def test_each_series_has_its_own_step_and_a_missing_one_is_a_gap(read):
    times = {"G": ["00:15", "00:00", "00:45"], "Solar": ["00:00", "06:00"]}
    text = "|".join(f"{name},2020-07-06 {time},1" for name, own in times.items() for time in own)
    rows = read({"availability": f"resource,time,max_mw|{text}"})
    assert (rows["end"] - rows["start"]).dt.total_seconds().tolist() == [900] * 3 + [6 * 3600] * 2


@pytest.mark.parametrize(
    ("spans", "ends"),
    [
        (["00:00,00:14", "00:15,00:29"], [15, 30]),
        (["00:07,00:59"], [60]),
        (["00:00,00:14"], [14]),
        (["00:00,00:59", "00:59,01:00"], [59, 60]),
        (["00:00,00:07", "00:20,00:33", "00:40,00:59"], [7, 33, 59]),
    ],
)
def test_the_last_minute_is_included_unless_the_series_is_meant_to_the_minute(read, spans, ends):
    rows = read(numbered("date,start,end", "2020-07-06,{}", spans))
    assert [end for _, end in minutes_after(rows, "2020-07-06 07:00Z")] == ends


def test_the_setting_orders_a_date_only_where_no_cell_does(read):
    assert read("date,HE,demand_mw|7/6/2020,1,1", date_order="day_first")["start"].dt.month.tolist() == [6]
    assert read("date,demand_mw|7/6/2020,1|7/13/2020,1", date_order="day_first")["start"].dt.month.tolist() == [7, 7]


@pytest.mark.parametrize(
    "files",
    [
        {"availability": "HE,Town,Solar,1,Total|1,5,,3,8|2,6,4,,10"},
        {"availability": "resource,HE01,HE02|Town,5,6|Solar,,4|1,3,"},
        {"availability-max_mw": "time,Solar,1|00:00,,3|01:00,4,", "Availability Self Schedule MW": "HE,Town|1,5|2,6"},
        {"availability-max_mw": "resource,HE,MW|Solar,2,4|1,1,3", "availability": "HE,Town|1,5|2,6"},
    ],
)
def test_a_column_for_each_resource_or_hour(read, files):
    assert listed(read(files)) == [
        (("resource", "1"), ("max_mw", 3), 0),
        (("resource", "Solar"), ("max_mw", 4), 1),
        (("resource", "Town"), ("self_schedule_mw", 5), 0),
        (("resource", "Town"), ("self_schedule_mw", 6), 1),
    ]


@pytest.mark.parametrize(
    "files",
    [
        {"energy_bids-price": "resource,to_mw,HE01,HE02|G,100,10,11|G,200,20,"},
        {"energy_bids": "HE,to_mw,G|1,100,10|1,200,20|2,100,11"},
        {"energy_bids-price": "HE,G|1,10|1,20|2,11", "energy_bids-to_mw": "resource,HE01,HE02|G,100,100|G,200,"},
    ],
)
def test_curves_in_columns(read, files):
    steps = read(files)[["daily_start_hour", "to_mw", "price"]].to_numpy().tolist()
    assert sorted(steps) == [[0, 100, 10], [0, 200, 20], [1, 100, 11]]


def test_any_key_may_stand_in_the_header(read):
    rows = read({"requirements": "HE,spin,Reg Up|1,5,6"})
    assert listed(rows) == [(("product", "reg_up"), ("mw", 6), 0), (("product", "spin"), ("mw", 5), 0)]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (numbered("date,hour", "2020-07-06,{}", range(1, 24)), "a 0 or a 24"),
        (numbered("date,time", "2020-07-06,{}:00", range(1, 25)), "call the column hour_ending"),
        (numbered("date,HE,interval", "2020-07-06,1,{}", range(1, 5)), "column interval"),
        (numbered("month,HE", "{},1", range(1, 13)), "column month"),
        (numbered("day,HE", "{},1", ["Mon", "Tue"]), "'Mon' is not a date"),
        (numbered("Zeit", "2020-07-06 {}:00", range(24)), "column Zeit"),
        (numbered("end", "2020-07-06 {}:00", range(24)), "no start"),
        (numbered("start,duration", "2020-07-0{},60", [6, 7]), "column duration"),
        (numbered("start", "2020-07-06 {}:00", [0, 6, 8, 20]), "no regular step"),
        (numbered("start", "2020-07-06 {}:00", [5]), "no regular step"),
        ("demand_mw" + "|1" * 24, "no column says when"),
        ("time,load|2020-07-06 00:00,1|2020-07-06 01:00,1", "'load'"),
        ({"availability": "resource,start_date,end_date,status|G,2020-07-06,2020-07-07,off"}, "column start_date"),
        ({"availability": "date,HE01,HE02|2020-07-06,1,2"}, "column resource: this column is missing"),
        ({"energy_bids": "resource,HE01,HE02|G,1,2"}, "energy_bids-to_mw or energy_bids-price"),
        ({"reserve_bids": "resource,product,price,HE01,HE02|G,spin,1,2,3"}, "reserve_bids-mw"),
    ],
)
def test_a_layout_that_is_not_read_gets_one_message_with_an_example_that_is(read, files, words):
    (fault,) = faults_of(read, files)
    assert words in str(fault)
    header, row = fault.remedy.split("`")[1::2]
    assert len(read({fault.file.removesuffix(".csv"): f"{header}|{row}"})) == 1


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (numbered("date,HE", "2020-11-01,{}", range(1, 26)), "input.hour_25"),
        (numbered("date,HE", "2020-11-01,{}", range(1, 25)), "comes twice"),
        (numbered("date,HE", "2020-11-01,{}", [2, 4, 3, 2, 1]), "comes twice"),
        (numbered("date,HE", "2020-11-02,{}", range(1, 26)), "no hour of this day"),
        (numbered("date,HE", "2020-03-08,{}", range(1, 25)), "does not exist"),
        (numbered("date,HE", "2020-07-06,{}", range(24)), "hour_beginning"),
        (numbered("date,HE", "7/6/2020,{}", range(1, 25)), "input.date_order"),
        (numbered("date", "{}/1/2020", range(1, 13)), "input.date_order"),
        (numbered("start,end", "{}", ["6/7/2020,7/7/2020", "7/7/2020,8/7/2020"]), "input.date_order"),
        (numbered("time,HE", "2020-07-06 0{0}:00,{0}", range(1, 9)), "not in the hour"),
        ({"availability": "HE,Sollar,Town|1,1,1|2,1,1"}, "nearest is 'Solar'"),
        ({"energy_bids-price": "HE,G|1,1|2,1"}, "energy_bids-to_mw"),
        ({"availability-max_mv": "HE,G|1,1"}, "nearest is 'availability-max_mw'"),
    ],
)
def test_what_could_be_misread_gets_one_message(read, files, words):
    (fault,) = faults_of(read, files)
    assert words in str(fault)


def test_a_fault_names_the_cell_of_the_file_once(read):
    faults = faults_of(read, {"availability": "date,HE,G,Town|2020-07-06,1,1,x|2020-07-66,2,1,1"})
    assert places(faults) == [("availability.csv", 2, "Town"), ("availability.csv", 3, "date")]


def test_a_later_check_names_the_file_and_column_too():
    bids = {
        "energy_bids-price": {"resource": ["G"], "HE01": [1], "HE02": [1]},
        "energy_bids-to_mw": {"HE": [2, 1], "G": [-5, 5]},
    }
    tables = {"resources": {"resource": ["G"], "kind": ["generator"]}, "forecast": {"demand_mw": [1]}, **bids}
    faults = faults_of(build_case, {"timezone": ZONE}, **{name: pd.DataFrame(rows) for name, rows in tables.items()})
    assert places(faults) == [("energy_bids-to_mw", 2, "G")]


@pytest.mark.parametrize("header", ["notes", "Note", "zone", "source", "heat_rate", "Plant Name", "EIA ID"])
def test_a_column_like_no_known_one_is_skipped_and_told(read, caplog, header):
    assert len(read({"resources": f"resource,kind,{header}|G,generator,1"})) == 1
    assert f"{header!r} of resources.csv" in caplog.text


@pytest.mark.parametrize(
    ("header", "meant"), [("Pmax", "max_mw"), ("status", "initial_status"), ("ramp rate", "ramp_"), ("onwer", "owner")]
)
def test_a_near_miss_is_refused(read, header, meant):
    assert f"nearest is '{meant}" in faults_of(read, {"resources": f"resource,kind,{header}|G,generator,1"})[0].remedy


@pytest.mark.parametrize("across", [False, True])
def test_the_times_of_a_workbook(read, tmp_path, across):
    workbook, day = Workbook(), dt.date(2020, 7, 6)
    endings = [dt.time(23), dt.datetime(1900, 1, 1)]  # 24:00, formatted as a time of day
    down = [["date", "Hour Ending", "demand_mw"], [day, endings[0], 0], [day, endings[1], 1]]
    for row in [["date", *endings], [day, 0, 1]] if across else down:
        workbook.active.append(row)
    workbook.save(tmp_path / "forecast.xlsx")
    assert minutes_after(read({"forecast": None}), "2020-07-06 07:00Z") == hours(22, 23)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"demand_mw": [0, 1]}, index=pd.date_range("2020-07-06 22:00", periods=2, freq="h")),
        pd.DataFrame({"demand_mw": [0, 1]}, index=pd.date_range("2020-07-07 05:00Z", periods=2, freq="h")),
        pd.DataFrame({"demand_mw": [0, 1]}, index=pd.period_range("2020-07-06 22:00", periods=2, freq="h")),
        pd.DataFrame({23: [0], 24: [1]}, index=pd.to_datetime(["2020-07-06"])),
        pd.DataFrame({"HE": [23.0, 24.0], "demand_mw": [0, 1]}, index=[dt.date(2020, 7, 6)] * 2),
        pd.DataFrame({"time": [dt.time(22), dt.time(23)], "demand_mw": [0, 1]}, index=[dt.date(2020, 7, 6)] * 2),
    ],
)
def test_the_index_of_a_frame(read, tmp_path, frame):
    frame.rename(columns=str).to_parquet(tmp_path / "forecast.parquet")
    assert minutes_after(read({"forecast": None}), "2020-07-06 07:00Z") == hours(22, 23)
