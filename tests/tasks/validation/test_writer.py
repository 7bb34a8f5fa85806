"""Cutting a case to one day, and writing it."""

import datetime as dt

import pytest
from openpyxl import load_workbook
from tasks.validation.helpers import DAY, FULL, assert_same_tables, case_of, faults_of

from dayahead.tasks.validation.day.excerpt import for_day
from dayahead.tasks.validation.day.layout import first_day, lay_out
from dayahead.tasks.validation.reader import read_case
from dayahead.tasks.validation.writer import write_case

AWKWARD = {
    "resources": """resource,kind,max_mw
=1+1,generator,0.30000000000000004
'=1+1,generator,1.234
@a,generator,1e-20
-5,generator,123456789.12345679
007,generator,100
NA,generator,
"a,""b"";c",generator,""",
    "forecast": "demand_mw,start,end\n1.125,2020-11-01 01:00-07:00,2020-11-01 01:00:30-08:00",
}


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
@pytest.mark.parametrize("tables", [FULL, AWKWARD])
def test_a_written_case_reads_back_the_same(tmp_path, name, tables):
    case = case_of(tables, settings={"mitigation": {"reference": "A" if tables is FULL else "1e3"}})
    write_case(case, tmp_path / name)
    assert_same_tables(read_case(tmp_path / name), case)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_only_what_is_filled_is_written_and_no_name_is_a_formula(tmp_path):
    case = case_of(AWKWARD)
    write_case(case, tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case.toml", "forecast.csv", "resources.csv"]
    lines = (tmp_path / "resources.csv").read_text().splitlines()
    assert lines[0] == "resource,kind,max_mw"
    assert not any(line.startswith(tuple("=+-@")) for line in lines)
    write_case(case, tmp_path / "case.xlsx")
    assert {cell.data_type for cell in load_workbook(tmp_path / "case.xlsx")["resources"]["A"]} == {"s"}


def test_nothing_is_overwritten(tmp_path):
    mine = tmp_path / "mine.xlsx"
    mine.write_text("mine")
    case = case_of()
    for path in (tmp_path, mine, mine / "below"):
        assert faults_of(write_case, case, path)[0].file == str(path)
    assert list(tmp_path.iterdir()) == [mine]
    assert mine.read_text() == "mine"


def test_an_excerpt_is_a_valid_case_that_lays_out_the_same(tmp_path):
    day = DAY + dt.timedelta(days=15)
    case = case_of(
        FULL, minutes=15, days=1, interties="intertie,import_limit_mw,start,end\nNorth,1,2020-07-06,2020-07-07"
    )
    excerpt = for_day(case, day)
    assert excerpt["availability"].index.tolist() == [2, 4]
    assert excerpt["initial_state"]["day"].tolist() == ["2020-07-21"]
    assert first_day(excerpt) == day
    write_case(excerpt, tmp_path)
    stored = read_case(tmp_path)
    assert_same_tables(for_day(stored, day), excerpt)
    assert_same_tables(lay_out(stored, day)[0], lay_out(case, day)[0])
