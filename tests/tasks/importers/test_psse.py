"""One network on a 200 MVA base, as RAW 33, RAW 35 and MATPOWER."""

import sys

import pandas as pd
import pytest
from pytest import approx
from tasks.importers.helpers import laid, row

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers import matpower, psse

BUSES = """1,'ONE',230,3,1,1,1,1.02,0
2,'TWO',230,1,1,1,1,1,0
3,'THREE',115,2,2,1,1,1,0
4,'FOUR',110,1,2,1,1,1,0
5,'DEAD',115,4,2,1,1,1,0"""
LOADS = "2,'1',1,1,1,100,20\n2,'2',0,1,1,999,0\n3,'1',1,2,1,60,10\n4,'1',1,2,1,20,5\n5,'1',1,2,1,7,0"
SHUNTS = "2,'1',1,2,15"
GENERATORS = {
    33: "1,'1',0,0,90,-80,1.02,0,200,0,1,0,0,1,1,100,400,50\n3,'1',0,0,30,-30,1,0,200,0,1,0,0,1,0,100,80,0",
    35: "1,'1',0,0,90,-80,1.02,0,0,200,0,1,0,0,1,1,100,400,50\n3,'1',0,0,30,-30,1,0,0,200,0,1,0,0,1,0,100,80,0",
}
LINES = [(1, 2, 1, 0.2, 250, 1), (1, 2, 2, 0.2, 250, 0), (3, 4, 1, 0.3, 0, 1)]
MATPOWER = """mpc.baseMVA = 200;
mpc.bus = [1 3 0 0 0 0 1 1.02 0 230; 2 1 100 20 2 15 1 1 0 230; 3 2 60 10 0 0 2 1 0 115; 4 1 20 5 0 0 2 1 0 110];
mpc.gen = [1 0 0 90 -80 1.02 200 1 400 50];
mpc.branch = [1 2 0.02 0.2 0.04 250 0 0 0 0 1; 3 4 0.02 0.3 0.04 0 0 0 0 0 1; 2 3 0.004 0.1 0 150 0 0 1.05 5 1];
"""
DC_LINE = """'LINK',1,5,40,500,0,0,0,'I',0,20,1
1,2,15,5,0,5,230,1,1,1.5,0.51,0.00625,0,0,0,'1',0
3,2,20,15,0,5,115,1,1,1.5,0.51,0.00625,0,0,0,'1',0"""
THREE_WINDINGS = """1,3,4,'1',1,1,1,0,0,2,'STAR',1
0,0.3,200,0,0.5,200,0,0.4,200,1,0
1,0,0,90
1,0,0,80
1,0,0,70"""


def raw(version, more_transformers="", dc_line=""):
    name, ratings = ("", 2) if version == 33 else ("'',", 11)
    branches = [
        f"{start},{end},'{circuit}',0.02,{x},0.04,{name}{rating},{'0,' * ratings}0,0,0,0,{status}"
        for start, end, circuit, x, rating, status in LINES
    ]
    transformers = f"2,3,0,'1',1,1,1,0,0,2,'',1\n0.004,0.1,200\n1.05,0,5,150\n1,0\n{more_transformers}".strip()
    areas = "1,0,0,10,'NORTH'\n2,0,0,10,'SOUTH'"
    sections = [BUSES, LOADS, SHUNTS, GENERATORS[version], "\n".join(branches), transformers, areas, dc_line]
    if version == 35:
        sections = ["", *sections[:5], "", *sections[5:]]  # system-wide data, and switching devices
    body = "".join(f"{section}\n0 / END\n".lstrip("\n") for section in [*sections, *[""] * 11])
    return f"0,200,{version},0,0,60\ntitle\nsubtitle\n{body}Q\n"


def imported(tmp_path, text):
    path = tmp_path / "grid.raw"
    path.write_text(text)
    return psse.import_case(str(path))


@pytest.mark.parametrize("version", [33, 35])
def test_it_is_the_case_that_matpower_gives(tmp_path, version):
    result = imported(tmp_path, raw(version))
    (tmp_path / "grid.m").write_text(MATPOWER)
    ours, theirs = laid(result.case), laid(matpower.import_case(str(tmp_path / "grid.m")).case)
    for table in ("buses", "branches", "aggregations", "forecast"):
        found, expected = (day[table].reset_index(drop=True) for day in (ours, theirs))
        pd.testing.assert_frame_equal(found, expected, atol=1e-9, obj=table)
    unit = row(result.case, "resources", "B1-G1")
    assert unit[["min_mw", "max_mw", "min_mvar", "max_mvar", "voltage_pu"]].tolist() == [50, 400, -80, 90, 1.02]
    assert "Units out of service are dropped: B3-G1." in result.assumptions
    assert "Buses outside the main AC island are dropped, with 7 MW of load: 5." in result.assumptions


def test_three_windings_become_a_star(tmp_path):
    # x12 = 0.3, x23 = 0.5, x31 = 0.4: the legs are 0.1, 0.2 and 0.3 on 200 MVA, and half of that on 100 MVA.
    branches = imported(tmp_path, raw(33, more_transformers=THREE_WINDINGS)).case["branches"]
    legs = branches[~branches["to_bus"].str.isdigit()].sort_values("from_bus")
    assert legs["from_bus"].tolist() == ["1", "3", "4"]
    assert legs[["x_pu", "tap", "limit_mw"]].to_numpy().ravel() == approx([0.05, 1, 90, 0.1, 1, 80, 0.15, 1, 70])


def test_a_dc_line_runs_from_rectifier_to_inverter(tmp_path):
    link = row(imported(tmp_path, raw(33, dc_line=DC_LINE)).case, "dc_links", "LINK")
    assert link[["from_bus", "to_bus", "min_mw", "max_mw"]].tolist() == ["1", "3", 0, 40]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.004,0.1,200", "0.004,0,200", "Transformer: 2 3 1 Unexpected X12"),
        ("1,2,'1',0.02", "1,9,'1',0.02", "bus not found J: 9"),
        ("100,20", "much,20", "much"),
    ],
)
def test_a_bad_record_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, raw(33).replace(old, new))


@pytest.mark.parametrize("text", [raw(33).replace("0,200,33", "0,200,29"), raw(33)[:200]], ids=["old", "cut short"])
def test_an_unreadable_file_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="version 33 or 35"):
        imported(tmp_path, text)


def test_without_the_extra_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    with pytest.raises(InputError, match=r"dayahead\[psse\]"):
        imported(tmp_path, raw(33))
