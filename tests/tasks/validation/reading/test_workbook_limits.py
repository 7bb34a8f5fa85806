"""Small workbooks that span a huge area. A reader that visits the area runs out of memory on them."""

import zipfile

import pytest
from openpyxl import Workbook
from tasks.validation.helpers import ZONE, faults_of

from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.tables import read_file


@pytest.fixture
def read(tmp_path):
    def read(rows="", after=""):
        """A table of one owner, with more of the sheet's XML below it."""
        workbook = Workbook()
        workbook.active.append(["owner", "portfolio"])
        workbook.active.append(["A", "P"])
        workbook.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "o.xlsx", "w") as changed:
            for name in plain.namelist():
                changed.writestr(name, plain.read(name).decode().replace("</sheetData>", f"{rows}</sheetData>{after}"))
        return read_file(tmp_path / "o.xlsx", CASE_TABLES["owners"], Conventions(ZONE))[0]

    return read


def test_a_cell_in_the_last_row_is_read_with_its_row(read):
    assert read('<row r="1048576"><c r="A1048576"><v>7</v></c></row>')["owner"].to_dict() == {2: "A", 1048576: "7"}


def test_a_stray_cell_in_the_far_corner_is_named(read):
    (fault,) = faults_of(read, '<row r="1048576"><c r="XFD1048576"><v>7</v></c></row>')
    assert fault.problem == "column number 16384 has no name, but a value in row 1048576"


def test_formats_and_merges_over_a_large_area_hold_nothing(read):
    rows = "".join(f'<row r="{n}"><c r="A{n}" s="0"/><c r="XFD{n}" s="0"></c></row>' for n in range(3, 20_000))
    merges = '<mergeCells><mergeCell ref="B2:B1048576"/><mergeCell ref="C1:XFD1048576"/></mergeCells>'
    owners = read(rows + '<row r="30000"><c r="A30000"><v>7</v></c></row>', merges)
    assert owners["portfolio"].to_dict() == {2: "P", 30000: "P"}


def test_cells_with_no_address_count_on_from_empty_ones(read):
    rows = '<row r="5" ht="9"/><row><c><v>7</v></c></row><row><c r="A7" s="0"/><c><v>8</v></c></row>'
    (fault,) = faults_of(read, rows)
    assert (fault.row, fault.column, fault.problem) == (7, "owner", "the cell is blank")


@pytest.mark.parametrize("rows", ["<row></row>" * 1_048_576, '<row r="9999999"><c><v>1</v></c></row>'], ids=len)
def test_more_rows_than_a_sheet_can_hold_are_refused(read, rows):
    assert "the limit for a sheet is 1,048,576" in faults_of(read, rows)[0].problem
