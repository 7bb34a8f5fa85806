"""One network on a 200 MVA base, as RAW 33, RAW 35 and MATPOWER, and one with every kind of record."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from tasks.importers.helpers import GRID_FILES, laid, row

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers import matpower, psse
from dayahead.tasks.importers.study.mismatch import mismatches_mva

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
    assert {"Buses out of service are dropped: 5.", "Their load of 7 MW is dropped with them."} <= set(
        result.assumptions
    )


def test_three_windings_become_a_star(tmp_path):
    # x12 = 0.3, x23 = 0.5, x31 = 0.4: the legs are 0.1, 0.2 and 0.3 on 200 MVA, and half of that on 100 MVA.
    branches = imported(tmp_path, raw(33, more_transformers=THREE_WINDINGS)).case["branches"]
    legs = branches[~branches["to_bus"].str.isdigit()].sort_values("from_bus")
    assert legs["from_bus"].tolist() == ["1", "3", "4"]
    assert legs[["x_pu", "tap", "limit_mw"]].to_numpy().ravel() == approx([0.05, 1, 90, 0.1, 1, 80, 0.15, 1, 70])


def test_a_dc_line_runs_from_rectifier_to_inverter(tmp_path):
    link = row(imported(tmp_path, raw(33, dc_line=DC_LINE)).case, "dc_links", "LINK")
    assert link[["from_bus", "to_bus", "min_mw", "max_mw"]].tolist() == ["1", "3", 0, 40]


def read(tmp_path, text):
    path = tmp_path / "grid.raw"
    path.write_text(text)
    return psse.read_grid(str(path))


# The same two transformers in each of the units that PSS/E allows, with nominal voltages other than their buses'.
RATIOS = {1: (1.05, 0.96, 1.02), 2: (241.5, 110.4, 112.2), 3: (241.5 / 220, 110.4 / 120, 112.2 / 100)}
IMPEDANCES = {1: "0.12,0.16,200", 2: "0.03,0.04,50", 3: "1500000,0.05,50"}


@pytest.mark.parametrize("code", RATIOS)
def test_transformers_balance_at_the_voltages_that_pypowsybl_solves_for(tmp_path, code):
    powsybl = pytest.importorskip("pypowsybl")
    first, second, third = RATIOS[code]
    windings, impedances = f"{first},220,4,90\n{second},120", ",".join([IMPEDANCES[code]] * 3)
    text = raw(
        33,
        f"2,3,0,'2',{code},{code},1,0,0,2,'',1\n{IMPEDANCES[code]}\n{windings}\n"
        f"1,3,4,'1',{code},{code},1,0,0,2,'',1\n{impedances},1,0\n{windings},-3,80\n{third},100,2,70",
    ).replace("1,'1',0,0,90", "1,'1',180,0,90")
    network = powsybl.network.load_from_string("grid.raw", text)
    powsybl.network.replace_3_windings_transformers_with_3_2_windings_transformers(network)
    parameters = powsybl.loadflow.Parameters(
        use_reactive_limits=False, provider_parameters={"newtonRaphsonConvEpsPerEq": "1e-9"}
    )
    assert powsybl.loadflow.run_ac(network, parameters)[0].status.name == "CONVERGED"
    network.per_unit = True
    solved = network.get_bus_breaker_view_buses().rename(index=lambda name: name.removeprefix("B").replace(" ", ""))
    grid = read(tmp_path, text)
    at = solved.loc[grid.buses["bus"]]
    buses = grid.buses.assign(voltage_pu=at["v_mag"].to_numpy(), angle_deg=np.degrees(at["v_angle"].to_numpy()))
    assert mismatches_mva(grid.changed([], buses=buses)).drop("1").tolist() == approx([0] * 4, abs=1e-4)


@pytest.fixture(scope="module")
def everything():
    return psse.read_grid(str(GRID_FILES / "everything35.raw"))


def test_loads_and_shunts_add_up_at_their_buses(everything):
    values = everything.buses.set_index("bus")[["load_mw", "load_mvar", "shunt_mw", "shunt_mvar"]]
    assert values.loc["1"].tolist() == [0, 0, 2, 4]  # a line's end, in pu of 200 MVA
    # 30 kW of no-load loss within 0.001 × 50 MVA leave 0.04 MVAr, beside the line's 6.
    assert values.loc["2"].tolist() == approx([0, 0, 0.03, -6.04])
    assert values.loc["3"].tolist() == [100 + 10 + 10 - 30, 20 + 4 + 2 - 6, 0, 0]
    assert values.loc["4"].tolist() == [5, 1, 0, 0]
    assert values.loc["5"].tolist() == [8, 0, 0, 6]


def test_a_load_that_varies_with_voltage_is_checked_at_the_stored_one(tmp_path):
    # At 0.9 pu, 10 MW of current and 10 of admittance draw 9 + 8.1, and their 4 and 2 MVAr draw 3.6 + 1.62.
    grid = read(tmp_path, "0,100,33\n\n\n1,,230,1,1,1,1,0.9\n0\n1,,1,1,1,0,0,10,4,10,-2\n0\nQ")
    assert mismatches_mva(grid).tolist() == approx([-17.1 - 5.22j])


def test_every_kind_of_branch_is_read(everything):
    branches = everything.branches.set_index("branch")
    # 1.5 MW of loss on 50 MVA is 0.03 + j0.04 pu, and the table's factor at 1.05 is 1.1. Winding 2 of the star is out.
    legs = {"1-T-1-3-4-1-Star-Bus-1": 0.05, "4-T-1-3-4-1-Star-Bus-1": 0.15}
    assert branches["x_pu"].to_dict() == approx({"1-2-1": 0.1, "3-5-1": 0.0001, "2-3-1": 0.088, "5-4-1": 0.15, **legs})
    assert branches.loc["1-2-1", ["b_pu", "limit_mw", "emergency_limit_mw"]].tolist() == [0.08, 250, 270]
    assert branches.loc[list(legs), ["tap", "shift_deg"]].to_numpy().ravel() == approx([1.05, 0, 1, 30])
    assert everything.links[["link", "min_mw", "max_mw"]].to_numpy().tolist() == [["0", 0, 50], ["0_2", -60, 60]]


def test_units_hold_their_own_bus(everything):
    voltages_pu = everything.units.set_index("resource")["voltage_pu"].to_dict()
    assert voltages_pu == {"B1-G1": 1.02, "B2-G1": 1.01, "B2-G1_2": 1, "FACTS_F": 1.01}


def test_whatever_is_dropped_is_named(everything):
    assert {
        "Branches out of service are dropped: 1-2 circuit @1, 3-T-1-3-4-1-Star-Bus circuit 1.",
        "Shunts out of service are dropped: 4 '1', 5 '2'.",
        "Multi-terminal DC lines are dropped: RING.",
        "GNE devices are dropped: BOX.",
        "Records with the buses and the identifier of an earlier one count as well, on lines: 21.",
        "The substation data are not read: each bus stays whole, whatever its switches.",
    } <= set(everything.assumptions)


def test_an_old_file_has_its_version_in_a_comment_and_its_shunts_elsewhere(tmp_path):
    text = (GRID_FILES / "v30.raw").read_text().replace("30, 0, 1, 60.00 / test grid", "/ PSS/E-30.3")
    text = text.replace("230.0,1,0.0,0.0", "230.0,1,2.0,5.0")
    text = text.replace("VSC DC LINE DATA\n", "VSC DC LINE DATA\n3,1,1.05,0.95,0,100,'',7,2,10\n0\n")
    assert read(tmp_path, text).buses.set_index("bus").loc["3", ["shunt_mw", "shunt_mvar"]].tolist() == [2, 12]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-16", "\r\n"), ("cp1251", "\r"), ("utf-8-sig", "\r\r\n")])
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding, newline):
    path = tmp_path / "saved.raw"
    path.write_bytes(raw(33).replace("ONE", "Один").replace("\n", newline).encode(encoding))
    pd.testing.assert_frame_equal(psse.read_grid(str(path)).buses, read(tmp_path, raw(33)).buses)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1,2,'1',0.02", "1,9,'1',0.02", "line 21, branch J: there is no bus 9"),
        ("100,20", "much,20", "line 10, load PL: 'much' is not a number"),
        ("'TWO'", "'TWO", "line 5: a quote is not closed"),
        ("5,'DEAD'", "4,'DEAD'", "line 8, bus I: line 7 has bus 4 too"),
        ("400,50", "400,500", "line 18, generator PB: 500 is above the PT of 400"),
        ("0,200,33", "0,200,36", "line 1, header REV: version 36 is unsupported"),
        ("0,200,33", "0,200,30", "line 21, transformer K: .* or the version"),
        ("3,1,1,1,1.02,0", "3,1,1,1.02,0", "line 4, bus OWNER: 1.02 is not a whole number"),
        ("0,200,33", "1,200,33", "line 1, header IC: the file holds changes"),
        ("15\n0 / END", "15\n0 / END OF GENERATOR DATA", "line 17: the generator data end here"),
        pytest.param(raw(33)[200:], "", "line 11: the file ends within the load data", id="cut short"),
    ],
)
def test_a_bad_record_is_refused_by_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"grid.raw, {message}"):
        read(tmp_path, raw(33).replace(old, new))
