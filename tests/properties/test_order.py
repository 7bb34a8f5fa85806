"""The order of rows, columns and files changes no schedule, price or cent."""

import os
import random
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from markets import CASES, clear
from properties.helpers import SEEDS
from random_cases import DAY, random_case

from dayahead.flows.pipeline.inputs import load_day
from dayahead.flows.pipeline.stages import with_run_details
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.tasks.importers.study.topology import reference_bus
from dayahead.tasks.publishing import store
from dayahead.tasks.settlement.day_ahead import settle_day_ahead
from dayahead.tasks.settlement.real_time import settle_real_time
from dayahead.tasks.settlement.realtime_input import read_realtime
from dayahead.tasks.validation.day.layout import lay_out
from dayahead.tasks.validation.frames import build_case
from dayahead.tasks.validation.reader import read_case
from dayahead.tasks.validation.writer import write_case

EVERY_TABLE = Path(__file__).parents[1] / "promises" / "releases" / "f750fee" / "case"
NAMES = ("resource", "branch", "link", "contingency", "nomogram", "region", "intertie", "gas_limit", "group")


def shuffled(case, seed):
    return replace(case, tables={name: mixed(rows, seed) for name, rows in case.tables.items()})


def mixed(rows, seed):
    drawn = rows.sample(frac=1, random_state=seed)
    return drawn[::-1] if drawn.index.equals(rows.index) else drawn


def shuffled_files(source, target, seed):
    """Rows and columns, as text."""
    shutil.copytree(source, target)
    for path in sorted(target.glob("*.csv")):
        cells = mixed(pd.read_csv(path, dtype=str, keep_default_na=False), seed)
        cells.sample(frac=1, axis="columns", random_state=seed).to_csv(path, index=False)
    return target


def with_twins(case):
    """Everything but the nodes twice, so that commitments, bids, constraints and remainders tie."""
    tables = {}
    for name, rows in case.tables.items():
        columns = [
            column.name for column in CASE_TABLES[name].columns if column.name in NAMES and column.type == "text"
        ]
        named = rows.dropna(subset=columns, how="all")
        twins = named.assign(**{column: "twin " + named[column] for column in columns})
        tables[name] = pd.concat([rows, twins], ignore_index=True)
    return replace(case, tables=tables)


def assert_same_bits(one, other):
    assert one.keys() == other.keys()
    for name in one:
        ours, theirs = (tables[name].drop(columns="seconds", errors="ignore") for tables in (one, other))
        assert ours.equals(theirs), name


def test_a_case_with_every_table_lays_out_the_same_from_shuffled_files(tmp_path):
    case = read_case(EVERY_TABLE)
    awards = CASE_TABLES["initial_awards"].frame([{"day": str(DAY), "resource": case["resources"]["resource"].iloc[0]}])
    weights = CASE_TABLES["uncertainty"].frame([{"node": bus, "weight": 1} for bus in case["buses"]["bus"]])
    case = with_twins(replace(case, tables={**case.tables, "initial_awards": awards, "uncertainty": weights}))
    assert min(len(case[name]) for name in CASE_TABLES) > 1
    write_case(case, tmp_path / "case")
    day, notices = lay_out(case, DAY)
    again, same_notices = lay_out(read_case(shuffled_files(tmp_path / "case", tmp_path / "shuffled", 0)), DAY)
    assert_same_bits({**day.tables, "notices": notices}, {**again.tables, "notices": same_notices})


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_random_case_lays_out_the_same(seed):
    case = with_twins(random_case(seed, details=True))
    assert_same_bits(lay_out(case, DAY)[0].tables, lay_out(shuffled(case, seed), DAY)[0].tables)


def test_sums_and_the_bus_of_a_resource_with_no_node_do_not_follow_the_rows():
    draw, starts = random.Random(0), pd.date_range(DAY, periods=289, freq="5min")
    buses = pd.DataFrame({"bus": list("dcbahgfe")})
    case = build_case(
        {"timezone": "UTC", "horizon": {"interval_minutes": 60, "extension_days": 0}},
        resources=pd.DataFrame({"resource": ["unit"], "kind": "generator", "max_mw": 1}),
        forecast=pd.DataFrame(
            {"start": starts[:-1], "end": starts[1:], "demand_mw": [draw.random() for _ in starts[1:]]}
        ),
        buses=buses,
        aggregations=buses.assign(node="zone", weight=[draw.random() for _ in buses.index]),
    )
    day = lay_out(case, DAY)[0]
    assert day["resources"]["node"].tolist() == ["a"]
    for seed in range(3):
        assert_same_bits(day.tables, lay_out(shuffled(case, seed), DAY)[0].tables)


def test_a_table_in_several_files_of_wide_series_lays_out_the_same(tmp_path):
    """The forecast is the sum of the loads, whose last bit would follow the order of its terms."""
    draw, starts, loads = random.Random(0), pd.date_range(DAY, periods=73, freq="20min"), list("dcbahgfe")
    (folder := tmp_path / "case").mkdir()
    settings = "horizon = {interval_minutes = 60, extension_days = 0}\ninput.forecast_from_loads = true"
    (folder / "case.toml").write_text(f'timezone = "UTC"\n{settings}')
    kinds = dict.fromkeys(loads, "load") | dict.fromkeys(["y", "x"], "variable")
    pd.Series(kinds, name="kind").rename_axis("resource").to_csv(folder / "resources.csv")
    for column, names in (("self_schedule_mw", loads), ("max_mw", ["y", "x"])):
        series = {name: [draw.random() for _ in starts[1:]] for name in names}
        wide = pd.DataFrame({"start": starts[:-1], "end": starts[1:], **series})
        wide.to_csv(folder / f"availability-{column}.csv", index=False)
    other = shuffled_files(folder, tmp_path / "shuffled", 0)
    (other / "availability-self_schedule_mw.csv").rename(other / "Availability-Self schedule MW.csv")  # now the first
    assert_same_bits(lay_out(read_case(folder), DAY)[0].tables, lay_out(read_case(other), DAY)[0].tables)


def test_the_reference_that_an_importer_picks_among_equal_buses_does_not_follow_the_rows():
    buses = pd.DataFrame({"bus": list("abc"), "load_mw": 1.0})
    ring = pd.DataFrame({"from_bus": list("abc"), "to_bus": list("bca")})
    units = pd.DataFrame({"node": list("abc"), "kind": "generator", "max_mw": 5.0})
    parts = buses, ring, units, buses.set_index("bus")["load_mw"]
    assert reference_bus(*parts) == reference_bus(*(rows[::-1] for rows in parts))


def twin_case(seed):
    return with_twins(random_case(seed, ("ac", "dc", "none")[seed % 3], {"solver": {"gap": 0.05}}))


@pytest.mark.parametrize("seed", SEEDS[1::8])
def test_identical_units_clear_the_same(seed):
    case = twin_case(seed)
    assert_same_bits(clear(case, DAY, audit=False).tables, clear(shuffled(case, seed), DAY, audit=False).tables)


def test_a_process_that_hashes_names_otherwise_clears_the_same(tmp_path):
    case = twin_case(0)
    write_case(shuffled(case, 0), tmp_path / "case")
    script = (
        "import pathlib, pickle, sys, markets; folder = pathlib.Path(sys.argv[1]);"
        "(folder / 'tables').write_bytes(pickle.dumps(markets.clear(folder / 'case', audit=False).tables))"
    )
    other_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    environment = {**os.environ, "PYTHONHASHSEED": other_seed}
    subprocess.run([sys.executable, "-c", script, tmp_path], cwd=CASES.parent, env=environment, check=True)
    assert_same_bits(clear(case, DAY, audit=False).tables, pd.read_pickle(tmp_path / "tables"))


def test_real_time_settles_the_same_from_shuffled_files(tmp_path):
    (folder,) = (EVERY_TABLE.parent / "out").glob("????-??-??")
    result, day = load_day(folder)
    stored = folder / "settlements" / "1" / "realtime"
    realtime = read_realtime(stored, day)
    for path in stored.iterdir():
        pd.read_parquet(path).sample(frac=1, random_state=0).iloc[:, ::-1].to_parquet(tmp_path / path.name, index=False)
    ledger = settle_real_time(day, result.tables, realtime)
    assert ledger.equals(settle_real_time(day, result.tables, read_realtime(tmp_path, day)))


@pytest.mark.parametrize(("summary", "pays_the_cent"), [({"tie_order": "names"}, "a"), ({}, "b")])
def test_a_stored_result_settles_in_the_order_in_which_it_was_cleared(summary, pays_the_cent, tmp_path, monkeypatch):
    """Two equal loads share the 3 cents that 1 MW of spin costs."""
    case = build_case(
        {"timezone": "UTC", "horizon": {"interval_minutes": 60, "extension_days": 0, "hours": 1}},
        resources=pd.DataFrame({"resource": ["unit", "b", "a"], "kind": ["generator", "load", "load"]}),
        availability=pd.DataFrame({"resource": ["b", "a"], "self_schedule_mw": 10}),
        energy_bids=pd.DataFrame({"resource": ["unit"], "to_mw": 100, "price": 20}),
        reserve_bids=pd.DataFrame({"resource": ["unit"], "product": "spin", "price": 0.03}),
        requirements=pd.DataFrame({"product": ["spin"], "mw": 1}),
        forecast=pd.DataFrame({"demand_mw": [20]}),
    )
    result = with_run_details(clear(case, DAY, audit=False), {})
    others = {key: value for key, value in result.summary.items() if key != "tie_order"}
    monkeypatch.setattr(store, "render_report", lambda result: "")
    store.publish(replace(result, summary=others | summary), tmp_path)
    stored, day = load_day(tmp_path / str(DAY))
    charged = settle_day_ahead(day, stored.tables).query("charge == 'ancillary_cost'").set_index("resource")["amount"]
    assert charged.to_dict() == {"a": -0.01, "b": -0.01, pays_the_cent: -0.02}
