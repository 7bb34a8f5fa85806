"""The small files in grid_files, each of which has one thing that is easy to misread."""

from dataclasses import replace
from functools import cache

import pandas as pd
import pytest
from flows.helpers import dayahead
from markets import clear
from pytest import approx
from tasks.importers.helpers import GRID_FILES, importer_of, row, steps

from dayahead.config.settings import stack_settings


@cache
def imported(name):
    return importer_of(name)(str(GRID_FILES / name))


def cleared(name):
    case = imported(name).case
    settings = case.settings.model_dump(exclude_none=True)
    settings["horizon"] |= {"interval_minutes": 60, "hours": 2, "extension_days": 0}
    return clear(replace(case, settings=stack_settings(settings)))


@pytest.mark.parametrize(
    ("name", "like"),
    [(name, "base33.raw") for name in ("v30.raw", "v31.raw", "v34.raw", "zip.raw")]
    + [(name, "base.m") for name in ("blockcomment.m", "kw.m")],
)
def test_another_way_to_write_a_grid_gives_the_same_case(name, like):
    for table, expected in imported(like).case.tables.items():
        pd.testing.assert_frame_equal(imported(name).case[table], expected, obj=table)


@pytest.mark.parametrize(
    ("name", "table", "element", "expected"),
    [
        ("base33.raw", "buses", "3", {"load_mw": 100, "load_mvar": 20}),
        ("base33.raw", "branches", "3-4-1", {"x_pu": 0.08, "limit_mw": 200, "emergency_limit_mw": 240}),
        ("base.m", "buses", "3", {"load_mw": 120, "load_mvar": 20}),
        ("dquote.raw", "dc_links", "LINK ONE", {"min_mw": 0, "max_mw": 30}),
        ("swshunt.raw", "buses", "3", {"shunt_mvar": 7}),
        ("swshunt_cont.raw", "buses", "3", {"shunt_mvar": 12}),
        ("breakermesh35.raw", "branches", "1-2-1", {"x_pu": 0.0001}),
        ("w3zeroleg.raw", "branches", "3-T-3-4-5-1-Star-Bus-1", {"x_pu": 0.0001}),
        ("zerox.m", "branches", "1-2-1", {"x_pu": 0.0001}),
        ("expr.m", "buses", "3", {"load_mw": 120, "base_kv": 132.7906}),
        ("expr.m", "branches", "1-3-1", {"x_pu": 0.6}),
        ("displ.m", "buses", "3", {"load_mw": 120, "load_mvar": 20}),
        ("samename.json", "resources", "1", {"max_mw": 200}),
        ("samename.json", "resources", "1_2", {"max_mw": 10}),
    ],
)
def test_a_value_is_read(name, table, element, expected):
    assert row(imported(name).case, table, element)[list(expected)].to_dict() == approx(expected)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("type4gen.raw", "Units out of service are dropped: B2-G1."),
        ("w3zeroleg.raw", "A reactance of zero becomes 0.0001 pu: 3-T-3-4-5-1-Star-Bus-1."),
        ("zerox.m", "A reactance of zero becomes 0.0001 pu: 1-2-1."),
        ("samename.json", "Names that an earlier section uses get a number: 1 of Price-sensitive loads is 1_2."),
        ("base.m", "Mitigation is measured against bus 1. It and its neighbours have 350 MW of capacity and 120 MW"),
    ],
)
def test_what_is_assumed_is_said(name, note):
    assert any(sentence.startswith(note) for sentence in imported(name).assumptions)


def test_with_no_ratings_there_are_no_limits():
    assert imported("norating.raw").case["branches"]["limit_mw"].isna().tolist() == [True] * 4


def test_the_later_statement_holds():
    assert steps(imported("twice.m").case, "G1") == [200, 60]


def test_storage_bids_its_costs_hour_by_hour():
    bids = imported("stseries.json").case["energy_bids"].query("resource == 's'").sort_values(["to_mw", "start"])
    assert bids["price"].tolist() == [-1, -1, -3, -3, 2, 2, 2, 2]


@pytest.mark.parametrize(("name", "buyer", "bid"), [("displ.m", "G3", [120, 500]), ("onlyps.json", "p", [100, 90])])
def test_demand_that_only_bids_is_served(name, buyer, bid):
    assert steps(imported(name).case, buyer) == bid
    result = cleared(name)
    assert result["schedules"].query("resource == @buyer")["energy_mw"].abs().tolist() == approx([bid[0]] * 2)
    assert result["relaxations"].empty


def test_the_command_prints_the_worst_mismatch(tmp_path):
    done = dayahead("import", "matpower", GRID_FILES / "base.m", tmp_path / "case")
    assert "the worst mismatch is 120.000 MW and 20.000 MVAr, at bus 3. All its angles are equal" in done.out


def test_the_command_refuses_a_statement_by_line(tmp_path):
    done = dayahead("import", "matpower", GRID_FILES / "scaleload.m", tmp_path / "case")
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert "scaleload.m, line 22: scale_load is not" in done.err
