import shutil

import pytest
from markets import CASES
from tasks.settlement.helpers import imbalance_up_day

from dayahead.schemas.faults import InputError
from dayahead.tasks.settlement.realtime_input import read_realtime

GOOD = CASES / "settlement" / "real-time" / "realtime"
HEADERS = {
    "meters": "resource,start,end,energy_mw",
    "schedules": "market,resource,start,end,energy_mw,ramp_up_mw,ramp_down_mw",
    "ramp_prices": "market,start,end,up_price,down_price",
    "prices": "market,node,start,end,lmp",
}
TIMES = {"@24": "2020-07-07 00:00", "@25": "2020-07-07 01:00", "@-1": "2020-07-05 23:00", "@0": "2020-07-06 00:00"}


def folder_with(tmp_path, table, rows):
    """`@0` and `@24` are the day's two midnights, and `@ 08:00` is a time between them."""
    folder = shutil.copytree(GOOD, tmp_path / "realtime")
    text = "\n".join([HEADERS[table], *rows])
    for short, full in {**TIMES, "@ ": "2020-07-06 "}.items():
        text = text.replace(short, full)
    (folder / f"{table}.csv").write_text(text)
    return folder


@pytest.mark.parametrize(
    ("table", "rows", "row", "column", "problem"),
    [
        ("meters", ["G1,@ 09:00,@24,1", "G1,@0,@ 08:00,1"], 2, "start", "G1 has a gap from 2020-07-06 08:00-0700"),
        ("meters", ["G1,@ 00:05,@24,1"], 2, "start", "gap from 2020-07-06 00:00-0700 to 2020-07-06 00:05"),
        ("meters", ["G2,@0,@24,1", "G1,@0,@ 23:55,1"], 3, "end", "G1 has a gap from 2020-07-06 23:55"),
        ("meters", ["G1,@0,@24,1", "G2,@0,@24,1", "G1,@0,@24,2"], 4, "start", "duplicates that of row 2"),
        ("meters", ["G1,@0,@24,1", "G1,@ 08:00,@ 09:00,1"], 3, "start", "overlaps that of row 2"),
        ("meters", ["G1,@0,@24,1", "G1,@ 09:00,@ 09:00,1"], 3, "end", "ends no later than it starts"),
        ("meters", ["G1,@-1,@24,1"], 2, "start", "2020-07-05 23:00-0700 is outside the day"),
        ("meters", ["G1,@0,@25,1"], 2, "end", "outside the day"),
        ("meters", ["G1,@0,@24,1", "G1,@24,@25,1"], 3, "start", "outside the day"),
        ("meters", ["G11,@0,@24,1"], 2, "resource", "no resource 'G11'. The nearest is 'G1'"),
        ("meters", ["G1,@0,@24,"], 2, "energy_mw", ""),
        ("meters", ["G1,@0,@24,1e11"], 2, "energy_mw", ""),
        ("meters", ["L,@0,@24,1020"], 2, "energy_mw", "make consumption negative"),
        ("meters", ["V,@0,@24,100"], 2, "energy_mw", "V is virtual"),
        ("schedules", ["rtd,G1,@0,@24,1,,", "fmm,G1,@0,@ 12:00,1,,"], 3, "end", "fmm G1 has a gap"),
        ("schedules", ["fmm,L,@0,@24,-900,5,"], 2, "ramp_up_mw", "holds no ramp award"),
        ("schedules", ["dam,G1,@0,@24,1,,"], 2, "market", "dam"),
        ("ramp_prices", ["fmm,@0,@24,3,1"], None, None, "there are no rtd prices"),
        ("ramp_prices", ["fmm,@0,@24,3,1", "rtd,@0,@24,4,-2"], 3, "down_price", ""),
        ("prices", ["fmm,north,@0,@24,30"], 2, "node", "no node 'north'"),
    ],
)
def test_bad_rows_are_refused(tmp_path, table, rows, row, column, problem):
    with pytest.raises(InputError) as refused:
        read_realtime(folder_with(tmp_path, table, rows), imbalance_up_day()[0])
    (fault,) = refused.value.faults
    assert (fault.file, fault.row, fault.column) == (f"{table}.csv", row, column)
    assert problem in str(fault)


def test_meters_may_be_empty_but_not_absent(tmp_path):
    day, folder = imbalance_up_day()[0], folder_with(tmp_path, "meters", [])
    assert read_realtime(folder, day)["meters"].empty
    (folder / "meters.csv").unlink()
    with pytest.raises(InputError, match="meters: this table is missing"):
        read_realtime(folder, day)


def test_spans_keep_to_five_minutes(tmp_path):
    folder = folder_with(tmp_path, "meters", ["G1,@0,@ 00:07,1", "G1,@ 00:07,@24,1"])
    with pytest.raises(InputError, match=r"meters\.csv, row 2, column end: 00:07:00 is not on a five-minute mark"):
        read_realtime(folder, imbalance_up_day()[0])


def test_the_layouts_of_a_case_hold_in_real_time(tmp_path):
    hours = range(1, 25)
    files = {
        "meters": ["Date,HE,G1,L", *(f"7/6/2020,{hour},{hour},-5" for hour in hours)],
        "schedules-energy_mw": ["market,time,G1", "fmm,00:00,1", "fmm,12:00,2"],
        "schedules-ramp_up_mw": ["market,resource,start,end,MW", "fmm,G1,00:00,11:59,7"],
        "ramp_prices-up_price": ["date,fmm,rtd", "2020-07-06,1,2"],
        "ramp_prices-down_price": ["date,rtd,fmm", "2020-07-06,4,3"],
    }
    for name, lines in files.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(lines))
    day = imbalance_up_day()[0]
    read = read_realtime(tmp_path, day)
    meters = read["meters"].query("resource == 'G1'")
    assert meters["energy_mw"].tolist() == list(hours)
    assert meters["start"].dt.tz_convert(day.settings.timezone).dt.hour.tolist() == list(range(24))
    assert read["schedules"][["energy_mw", "ramp_up_mw"]].fillna(0).to_numpy().tolist() == [[1, 7], [2, 0]]
    assert read["schedules"]["start"].iloc[0] == day.horizon.edges[0]
    assert read["ramp_prices"].sort_values("market")[["market", "up_price", "down_price"]].to_numpy().tolist() == [
        ["fmm", 1, 3],
        ["rtd", 2, 4],
    ]

    (tmp_path / "meters.csv").write_text("\n".join(files["meters"]).replace(",9,-5", ",9,"))
    with pytest.raises(InputError, match=r"meters\.csv, row 11, column HE: L has a gap"):
        read_realtime(tmp_path, day)
