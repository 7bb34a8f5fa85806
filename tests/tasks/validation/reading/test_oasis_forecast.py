"""The figures are invented, and the layout is that of the report SLD_FCST."""

import zipfile

import pandas as pd
import pytest

from dayahead.flows import build_case, read_case
from dayahead.schemas.faults import InputError
from dayahead.tasks.validation.writer import write_case

HEADER = (
    "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,LOAD_TYPE,OPR_DT,OPR_HR,OPR_INTERVAL,MARKET_RUN_ID,TAC_AREA_NAME,"
    "LABEL,XML_DATA_ITEM,POS,MW,EXECUTION_TYPE,GROUP\n"
)
# The two hours from 01:00 on the long day, out of order as OASIS has them.
ROWS = [
    f"2020-11-01T{start:02}:00:00-00:00,2020-11-01T{start + 1:02}:00:00-00:00,0,2020-11-01,{hour},0,DAM,{area},"
    f"Demand Forecast Day Ahead,SYS_FCST_DA_MW,1.8,{mw},DAM,1\n"
    for start, hour, area, mw in ((9, 25, "CA ISO-TAC", 190.5), (8, 2, "CA ISO-TAC", 200), (8, 2, "SCE-TAC", 90))
]
REPORT = HEADER + "".join(ROWS)
WHOLE_ISO = {"08:00": 200, "09:00": 190.5}


@pytest.fixture
def case(tmp_path):
    folder = tmp_path / "case"
    folder.mkdir()
    (folder / "case.toml").write_text('timezone = "America/Los_Angeles"\n[input]\nforecast_area = "CA ISO-TAC"\n')
    (folder / "resources.csv").write_text("resource,kind\nTown,load\n")
    return folder


def by_utc_hour(case):
    return dict(zip(case["forecast"]["start"].dt.strftime("%H:%M"), case["forecast"]["demand_mw"], strict=True))


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for suffix, text in members.items():
            archive.writestr(f"20201101_SLD_FCST_DAM_v1.{suffix}", text)


def test_the_named_area_is_the_forecast_and_is_stored_as_an_ordinary_one(case, tmp_path):
    zipped(case / "forecast.zip", csv=REPORT)
    assert by_utc_hour(read_case(case)) == WHOLE_ISO
    assert by_utc_hour(read_case(case, ["input.forecast_area=SCE-TAC"])) == {"08:00": 90}
    write_case(read_case(case), tmp_path / "stored")
    assert by_utc_hour(read_case(tmp_path / "stored")) == WHOLE_ISO


def test_times_that_have_lost_their_offset_are_still_gmt(case):
    (case / "forecast.csv").write_text(REPORT.replace("-00:00", ""))
    assert by_utc_hour(read_case(case)) == WHOLE_ISO


def test_a_frame_with_one_area_needs_no_setting():
    forecast = pd.DataFrame([ROWS[2].strip().split(",")], columns=HEADER.strip().split(","))
    resources = pd.DataFrame({"resource": ["Town"], "kind": ["load"]})
    assert by_utc_hour(build_case({"timezone": "UTC"}, resources=resources, forecast=forecast)) == {"08:00": 90}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (REPORT.replace("CA ISO", "PGE"), "no area 'CA ISO-TAC'. Set input.forecast_area to one of PGE-TAC, SCE-TAC"),
        (REPORT + ROWS[0].replace("_DA_", "_ACT_"), "it mixes the forecasts SYS_FCST_ACT_MW, SYS_FCST_DA_MW"),
        (REPORT.replace("TAC_AREA_NAME", "TRADING_HUB"), "no demand forecast"),
        (REPORT.replace(",200,", ",lots,"), "forecast.csv, row 3, column MW"),
    ],
    ids=["area", "mixed", "renewables", "cell"],
)
def test_a_report_that_gives_no_one_forecast_is_refused(case, text, words):
    (case / "forecast.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_case(case)


def test_several_areas_need_the_setting(case):
    (case / "case.toml").write_text('timezone = "America/Los_Angeles"\n')
    (case / "forecast.csv").write_text(REPORT)
    with pytest.raises(InputError, match=r"it has 2 areas\. Set input\.forecast_area"):
        read_case(case)


def test_an_archive_of_xml_is_told_to_be_csv(case):
    zipped(case / "forecast.zip", xml="<report/>")
    with pytest.raises(InputError, match="resultformat=6"):
        read_case(case)
