"""The reader of tables, on files as people save them."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from tasks.validation.helpers import ZONE, faults_of, places

from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.table import Column, Table, flag
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.tables import read_tables

CLEAN = "resource,to_mw,price\nGén,1500.5,-5\n007,20,30.25\n"


@pytest.fixture
def read(tmp_path):
    def read(content, table="energy_bids", file=None):
        if content is not None:
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / (file or f"{table}.csv")).write_bytes(data)
        return read_tables(tmp_path, {table: CASE_TABLES[table]}, Conventions(ZONE))[0][table]

    return read


def lines(header, cells, template='G,1,"{}"'):
    return "\n".join([header, *map(template.format, cells)])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace("\n", ",\r\n") + ",,,\n\n",
        "sep=;\nresource;to_mw;price\nGén;1.500,5;5-\n007;20;30,25 €\n",
        "resource;to_mw;price\nGén;1\xa0500,5;−5\n007;2E+01;30,25\n",
        'resource, to_mw, price\n Gén , "1,500.5", ($5.00)\n007, 20, $30.25\n',
        'Bids, July\n\nPRICE ,To MW,Resource,# note\n-5,1500.5,Gén,"cheap, again"\n\n  \n30.25,２０,007,\n',
    ],
)
def test_a_file_in_another_form_reads_as_the_clean_one(read, content):
    rows = read(content)
    assert rows[["resource", "to_mw", "price"]].to_numpy().tolist() == [["Gén", 1500.5, -5], ["007", 20, 30.25]]


@pytest.mark.parametrize("file", ["Energy Bids.CSV", "energy-bids.tsv", "energy_bids.txt", "energy_bids.csv.txt"])
def test_file_names_may_differ_in_case_spaces_and_suffix(read, file):
    assert len(read(CLEAN, file=file)) == 2


def test_identifiers_are_text(read):
    names = ["007", "7", "NA", "1e3", "nan", "None", "TRUE", "1.0"]
    assert read(lines("resource,to_mw,price", names, "{},1,1"))["resource"].tolist() == names


def test_words_and_flags_in_any_spelling(read):
    text = "resource,kind,must_run,initial_status,efficiency\na,Virtual Supply,YES,On,85%\nb,demand-response,0,0,\n"
    rows = read(text, "resources")
    assert rows["kind"].tolist() == ["virtual_supply", "demand_response"]
    assert rows["must_run"].tolist() == [True, False]
    assert rows["initial_status"].tolist() == ["on", "off"]
    assert rows["efficiency"].iloc[0] == 0.85


@pytest.mark.parametrize("title", ["", "A title\n\n"])
def test_rows_count_as_in_a_spreadsheet(read, title):
    (fault,) = faults_of(read, title + 'resource,to_mw,price,#\nG,1,1,"two\nlines"\n\nG,x,1,\n')
    assert (fault.row, fault.column) == (4 + title.count("\n"), "to_mw")


def test_what_is_no_number_is_refused(read):
    cells = ["inf", "nan", "n/a", "#DIV/0!", "12 MW", "1_000", "1e999", "1e13", "1,2,3", "--5", "10²", "5%", ".", ""]
    faults = faults_of(read, lines("resource,to_mw,price", cells))
    assert places(faults) == [("energy_bids.csv", row, "price") for row in range(2, len(cells) + 2)]


def test_ranges(read):
    text = "resource,kind,efficiency,start_cost\na,storage,0,-1\nb,storage,1.1,0\n"
    found = {(fault.row, fault.problem) for fault in faults_of(read, text, "resources")}
    assert found == {(2, "'0' is not above 0"), (2, "'-1' is below 0"), (3, "'1.1' is above 1")}


@pytest.mark.parametrize(
    ("text", "to_mw"),
    [
        ("resource,to_mw,price\nG,1.234,1", 1.234),
        ('resource,to_mw,price\nG,"1,234",1', 1234),
        ("resource;to_mw;price\nG;1.234;0,5", 1234),
        ("resource;to_mw;price\nG;1,234;0,5", 1.234),
        ("resource;to_mw;price\nG;1.234;0.500", 1.234),
        ("resource;to_mw;price\nG;1,234;0.5", 1234),
    ],
)
def test_the_file_settles_its_decimal_mark(read, text, to_mw):
    assert read(text)["to_mw"].tolist() == [to_mw]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("resource;to_mw;price\nG;1.234;1", "ambiguous"),
        ("resource;to_mw;price\nG;1,234;1", "ambiguous"),
        ('resource,to_mw,price\nG,1.025,"1,5"', "ambiguous"),
        ("resource;to_mw;price\nG;1,5;2.5\nG;3.5;4", "another decimal mark"),
    ],
)
def test_a_doubtful_decimal_mark_is_refused(read, text, words):
    (fault,) = faults_of(read, text)
    assert (fault.row, fault.column) == (2, "to_mw")
    assert words in fault.problem


@pytest.mark.parametrize(("cell", "mw"), [("110,5", 110.5), ("110.125", 110.125), ('"1,100"', 1100)])
def test_a_table_of_one_column(read, cell, mw):
    assert read(f"demand_mw\n{cell}\n", "forecast")["demand_mw"].tolist() == [mw]


def test_the_usual_spellings_of_a_time(read):
    # Midnight at the end of 20 July is 07:00 UTC in California's summer.
    cells = [
        "2020-07-21", "2020-07-21 00:00", "2020-07-20 24:00", "2020-07-20T24:00:00", "2020/7/21 0:00", "20200721",
        "2020-07-21T07:00Z", "2020-07-21 09:00:00+02:00", "2020-07-21 00:00 -0700", "2020-07-21 07:00 UTC",
        "2020-07-21 00:00 PDT", "7/21/2020 12:00 AM", "7/21/20 0:00", "21.07.2020 00:00", "21 Jul 2020", "21-Jul-20",
        "Tuesday, July 21, 2020 12:00 a.m.", "2020-07-20 23:59:59.999", "20200721T070000Z",
    ]  # fmt: skip
    rows = read(lines("demand_mw,start,end", cells, '1,"{}",2020-08-01'), "forecast")
    assert rows["start"].tolist() == [pd.Timestamp("2020-07-21 07:00Z")] * len(cells)


@pytest.mark.parametrize(("end", "start"), [("21/07/2020", "2020-07-06 20:30Z"), ("07/21/2020", "2020-06-07 20:30Z")])
def test_the_file_settles_day_and_month(read, end, start):
    assert read(f"demand_mw,start,end\n1,06/07/2020 1:30 PM,{end}", "forecast")["start"].item() == pd.Timestamp(start)


def test_doubtful_times_are_refused_with_the_way_to_settle_them(read):
    cells = {
        "06/07/2020": "YYYY-MM-DD",
        "2020-11-01 01:30": "2020-11-01 01:30-07:00 for the first, or 2020-11-01 01:30-08:00 for the second",
        "2020-03-08 02:30": "clocks go forward",
        "44018.5": "serial number",
        "2020-02-30": "not a date",
        "2020-07-06 24:01": "not a date",
        "2020-07-06 12:00 CET": "not a date",
        "9999-12-31": "1900 to 2200",
    }
    faults = faults_of(read, lines("demand_mw,start,end", cells, "1,{},2021-01-01"), "forecast")
    for row, (fault, words) in enumerate(zip(faults, cells.values(), strict=True), start=2):
        assert fault.row == row
        assert words in str(fault)


@pytest.mark.parametrize(
    ("content", "row", "words"),
    [
        ("", None, "empty"),
        ("resource,to_mw,prise\nG,1,1", 1, "nearest is 'price'"),
        ("resource,to_mw,price,price 2\nG,1,1,1", 1, "start its name with #"),
        ("resource,to_mw\nG,1", 1, "price: this column is missing"),
        ("resource,to_mw,price,Price\nG,1,1,1", 1, "twice"),
        (",resource,to_mw,price\n0,G,1,1", 1, "no name"),
        ("resource,to_mw,price\nG,1,000,30", 2, "4 cells"),
        ("resource,to_mw,price\nG,1,1\nG,1", 3, "2 cells"),
        ('to_mw,price,resource\n1,1,"G\n2,2,H\n', 2, "quote"),
        ("G,1,1\nresource,to_mw,price\nG,2,1", 1, "looks like data"),
        (CLEAN.replace("Gén", "Станция").encode("cp1251"), 2, "Save the file as UTF-8"),
        (CLEAN.encode() + "é,1,1".encode("cp1252"), 4, "mixture"),
        pytest.param(f"resource,to_mw,price\n{'G' * 1001},1,1", 2, "over 1,000 characters", id="long name"),
        (b"PK\x03\x04", None, "not text"),
    ],
)
def test_a_broken_file_gives_one_clear_fault(read, content, row, words):
    (fault,) = faults_of(read, content)
    assert fault.row == row
    assert words in str(fault)


@pytest.mark.parametrize("file", ["energy_bids.parquet", "energy_bids.xlsx", "energy_bids.xls"])
def test_a_file_that_is_not_what_its_name_says(read, file):
    assert places(faults_of(read, CLEAN, file=file)) == [(file, None, None)]


def test_many_faults_of_one_kind_are_counted(read):
    faults = faults_of(read, lines("resource,to_mw,price", ["x"] * 1000))
    assert len(faults) == 21
    assert "980 more of the same kind, from here to row 1001" in faults[-1].problem


def test_parquet(read, tmp_path):
    rows = pd.DataFrame({"Resource": [7], "to_mw": np.float32(1.5), "price": 3, "start": dt.datetime(2020, 1, 1)})
    rows.assign(end=dt.date(2020, 1, 2)).set_index("Resource").to_parquet(tmp_path / "energy_bids.parquet")
    row = read(None).loc[2]
    assert (row["resource"], row["to_mw"], row["start"]) == ("7", 1.5, pd.Timestamp("2020-01-01 08:00Z"))


def save_sheet(path, rows, merge=None):
    workbook = Workbook()
    for row in rows:
        workbook.active.append(row)
    if merge:
        workbook.active.merge_cells(merge)
    workbook.save(path)


def test_a_merged_cell_holds_for_all_of_its_rows(read, tmp_path):
    rows = [["Bids"], [], ["resource", "to_mw", "price", "date"], [101, 1.234, 5, dt.date(2020, 1, 1)], [101, 2, "$6"]]
    save_sheet(tmp_path / "energy_bids.xlsx", rows, merge="D4:D5")
    bids = read(None)
    assert bids.index.tolist() == [4, 5]
    assert bids[["resource", "to_mw", "price"]].to_numpy().tolist() == [["101", 1.234, 5], ["101", 2, 6]]
    assert bids["start"].tolist() == [pd.Timestamp("2020-01-01 08:00Z")] * 2


def test_cells_that_a_spreadsheet_has_spoilt(read, tmp_path):
    rows = [["resource", "max_mw"], ["G", "=2*50"], [dt.date(2020, 1, 2), 5], ["#REF!", 5], ["G", True]]
    save_sheet(tmp_path / "availability.xlsx", rows)
    faults = faults_of(read, None, "availability")
    assert [(f.row, f.column) for f in faults] == [(2, "max_mw"), (3, "resource"), (4, "resource"), (5, "max_mw")]
    assert "never calculated" in faults[0].problem


def test_other_definitions_are_read_too(tmp_path):
    tables = {"t": Table("t", "", (Column("n", "integer", "", required=True), flag("ok", "", required=True)))}
    assert faults_of(read_tables, tmp_path, tables, Conventions(ZONE), required=["t"])[0].missing
    (tmp_path / "T.csv").write_text("n,ok\n3,no\n")
    frames, files = read_tables(tmp_path, tables, Conventions(ZONE))
    assert (frames["t"].to_dict("list"), files) == ({"n": [3], "ok": [False]}, {"t": "T.csv"})
    (tmp_path / "T.csv").write_text("n,ok\n1.7,-1\n")
    assert places(faults_of(read_tables, tmp_path, tables, Conventions(ZONE))) == [
        ("T.csv", 2, "n"),
        ("T.csv", 2, "ok"),
    ]


def test_a_file_beyond_the_limit_is_refused_unread(read, tmp_path):
    with (tmp_path / "energy_bids.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_MB * 10**6 + 1)
    assert "the limit is 500 MB" in faults_of(read, None)[0].problem


def test_too_many_buses(read):
    assert "limit for buses is 100,000" in faults_of(read, lines("bus", range(100_001), "{}"), "buses")[0].problem


def test_padding_makes_no_cells(read):
    """The area is 16 billion cells."""
    owners = read("owner,portfolio" + "," * 16_000 + "\n" * 1_000_000 + "A,P\n", "owners")
    assert owners["portfolio"].to_dict() == {1_000_001: "P"}


def test_parquet_that_unpacks_to_too_much_is_refused_unread(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PARQUET_CELLS", 5)
    pd.DataFrame({"owner": ["A", "B", "C"], "portfolio": "P"}).to_parquet(tmp_path / "owners.parquet")
    assert "unpacks to 6 cells" in faults_of(read, None, "owners")[0].problem
