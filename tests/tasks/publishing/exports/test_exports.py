"""`dayahead export`."""

import pandas as pd
import pytest
from flows.helpers import dayahead
from openpyxl import load_workbook
from tasks.publishing.report.helpers import CHEAP_BUS, DEAR_BUS, LINE, OWNER, long_day, pocket, short_day

from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.tasks.publishing.exports import tables
from dayahead.tasks.publishing.exports.oasis import oasis_prices
from dayahead.tasks.publishing.markdown import result_pages
from dayahead.tasks.publishing.store import publish
from dayahead.tasks.publishing.terminal import print_result

HEADER = (
    "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE_ID_XML,NODE_ID,NODE,MARKET_RUN_ID,"
    "LMP_TYPE,XML_DATA_ITEM,PNODE_RESMRID,GRP_TYPE,POS,MW,GROUP"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    publish(pocket(), out)
    return out / "2020-07-06"


def test_csv_has_every_table_with_local_times_and_no_formula(folder, tmp_path):
    assert dayahead("export", folder, "--out", tmp_path / "csv").status == 0
    assert {path.stem for path in (tmp_path / "csv").iterdir()} == {"summary", *RESULT_TABLES}
    lines = (tmp_path / "csv" / "prices.csv").read_text().splitlines()
    header = "node,start,local_start,advisory,lmp,energy,loss,congestion,delivery_factor"
    assert lines[0] == f"{header},imbalance_up_price,imbalance_down_price"
    assert lines[-1] == "'=1+1,2020-07-06T08:00:00Z,2020-07-06 01:00:00,False,40,40,0,0,1,,"
    assert f"'{OWNER}" in set(pd.read_csv(tmp_path / "csv" / "ledger.csv")["owner"])


def test_a_workbook_keeps_names_as_text_and_numbers_as_numbers(folder, tmp_path):
    assert dayahead("export", folder, "--out", tmp_path / "day.xlsx").status == 0
    workbook = load_workbook(tmp_path / "day.xlsx")
    assert workbook.sheetnames == ["summary", *RESULT_TABLES]
    assert [cell.value for cell in workbook["prices"][5]][:5] == [
        DEAR_BUS,
        "2020-07-06T08:00:00Z",
        pd.Timestamp("2020-07-06 01:00"),
        False,
        pytest.approx(40),
    ]
    assert workbook["schedules"]["A2"].value == "007"
    assert "f" not in {cell.data_type for sheet in workbook for row in sheet for cell in row}


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "SHEET_ROWS", 3)
    tables.export_workbook(pocket(), tmp_path / "day.xlsx", ["prices"])
    sheets = pd.read_excel(tmp_path / "day.xlsx", sheet_name=None)
    assert {name: list(sheet["lmp"].round()) for name, sheet in sheets.items()} == {
        "prices": [15, 15, 40],
        "prices 2": [40],
    }


def test_oasis_has_the_five_prices_of_each_node(folder, tmp_path):
    assert dayahead("export", folder, "--format", "oasis", "--out", tmp_path / "lmp.csv").status == 0
    lines = (tmp_path / "lmp.csv").read_text().splitlines()
    assert lines[0] == HEADER
    assert lines[3] == (
        "2020-07-06T07:00:00-00:00,2020-07-06T08:00:00-00:00,2020-07-06,1,0,'=1+1,'=1+1,'=1+1,DAM,LMP,LMP_PRC,'=1+1,"
        "ALL,0,40,2"
    )
    table = pd.read_csv(tmp_path / "lmp.csv")
    first = table[(table["NODE"] == CHEAP_BUS) & (table["OPR_HR"] == 1)]
    assert first.set_index(["LMP_TYPE", "XML_DATA_ITEM"])["MW"].to_dict() == {
        ("LMP", "LMP_PRC"): 15,
        ("MCE", "LMP_ENE_PRC"): 40,
        ("MCC", "LMP_CONG_PRC"): -25,
        ("MCL", "LMP_LOSS_PRC"): 0,
        ("MGHG", "LMP_GHG_PRC"): 0,
    }


def test_oasis_on_the_long_day_has_hour_25_after_hour_2():
    lmp = oasis_prices(long_day()).query("LMP_TYPE == 'LMP'")
    assert list(lmp["OPR_HR"][::4]) == [1, 2, 25, *range(3, 25)]
    assert list(lmp["OPR_INTERVAL"]) == [1, 2, 3, 4] * 25
    dear = lmp[lmp["MW"] == 50]
    assert list(dear["OPR_HR"]) == [25] * 4
    assert dear["INTERVALSTARTTIME_GMT"].iloc[0] == "2020-11-01T09:00:00-00:00"
    assert list(lmp.iloc[-1][["INTERVALENDTIME_GMT", "OPR_DT"]]) == ["2020-11-02T08:00:00-00:00", "2020-11-01"]


def test_oasis_on_the_short_day_skips_hour_3():
    lmp = oasis_prices(short_day()).query("LMP_TYPE == 'LMP'")
    assert list(lmp["OPR_HR"]) == [1, 2, *range(4, 25)]
    assert lmp["INTERVALSTARTTIME_GMT"].iloc[2] == "2020-03-08T10:00:00-00:00"


@pytest.mark.parametrize(
    ("out", "options", "words"),
    [
        ("mine.xlsx", [], "exists already"),
        ("mine.xlsx/new", [], "can't be written"),
        ("new", ["--table", "price"], "The nearest is 'prices'"),
        ("new", ["--format", "xlsx"], "End it in .xlsx"),
        ("new.csv", [], "a folder with a file for each table"),
        ("new.csv", ["--format", "oasis", "--table", "ledger"], "prices only"),
    ],
)
def test_a_bad_request_writes_nothing(folder, tmp_path, out, options, words):
    (tmp_path / "mine.xlsx").write_text("mine")
    done = dayahead("export", folder, "--out", tmp_path / out, *options)
    assert done.status == 2
    assert words in done.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_names_stay_text_in_the_terminal_and_in_artifacts(capsys):
    print_result(pocket())
    assert LINE in capsys.readouterr().out
    assert r"\[red\]\<b\>\%\{x\}\<\/b\>\[\/\]" in result_pages(pocket())["binding-constraints"]
