"""The benchmark harness, on toys: it needs neither Egret nor the pglib-uc files."""

import json
import sys

import pandas as pd
import psutil
import pytest

from benchmarks.enlarge import cut_branches, split_resources
from benchmarks.figures import Figures
from benchmarks.measurements import Bench, Measurement
from benchmarks.process import Usage, measure
from benchmarks.report import report
from benchmarks.runs import Solve
from benchmarks.targets import TIMED, Benchmark, Instance, Pair, SpeedUp, judge
from dayahead.tasks.validation.frames import build_case

UNIT = {
    "must_run": 0, "power_output_minimum": 10, "power_output_maximum": 110, "ramp_up_limit": 110,
    "ramp_down_limit": 110, "ramp_startup_limit": 110, "ramp_shutdown_limit": 110, "time_up_minimum": 1,
    "time_down_minimum": 1, "power_output_t0": 0, "unit_on_t0": 0, "time_up_t0": 0, "time_down_t0": 5,
    "startup": [{"lag": 1, "cost": 500}], "piecewise_production": [{"mw": 10, "cost": 300}, {"mw": 110, "cost": 2300}],
}  # fmt: skip


def test_a_solve_is_measured_reported_and_kept(tmp_path):
    source = tmp_path / "toy.json"
    toy = {"time_periods": 2, "demand": [50, 80], "reserves": [0, 0], "thermal_generators": {"G": UNIT}}
    source.write_text(json.dumps(toy))
    run = Solve("toy", "ours", "pglib-uc", str(source), gap=0.005)
    found = Bench(tmp_path, threads=1).take(run, 60)
    # A start of 500, two hours at 300, and 40 + 70 MWh above minimum at 20.
    instance = Instance("toy", run, reference=(3300, 3300))
    text = report(Benchmark("A toy.", ("dayahead", ""), [instance]), [Pair(instance, found, None)], threads=1)
    assert "| 3,300 | 3,300 | 0.00% | done |" in text
    assert "| toy: cost | 3,300.0 | 3,300.0 to 3,333.0 | yes |" in text
    source.unlink()
    assert Bench(tmp_path, threads=1, reuse=True).take(run, 60) == found


def test_a_run_past_its_limit_is_killed_with_its_child_whose_memory_counts(tmp_path):
    child = "import os, time; held = b'x' * 80_000_000; print(os.getpid(), flush=True); time.sleep(60)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-S', '-c', {child!r}])"
    log = tmp_path / "log.txt"
    for seconds in (0.7, 5, 30):  # a busy machine needs longer to start them
        usage = measure([sys.executable, "-S", "-c", parent], seconds, log)
        if log.read_text():
            break
    assert usage.killed
    assert usage.peak_mb > 80
    left = [process for process in psutil.process_iter() if process.pid == int(log.read_text())]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in psutil.wait_procs(left, timeout=0.5)[1])


def measured(seconds, gap=0.004, killed=False):
    figures = None if killed else Figures(100, 100 * (1 - gap), gap, time_limit_hit=False, timed_s=seconds)
    return Measurement(Usage(seconds, seconds, 1, killed, -9 * killed), figures, 0.005, 80, "", "")


@pytest.mark.parametrize(
    ("ours", "peer", "said", "holds"),
    [
        (measured(10), measured(80), "4.00× as fast", True),  # √(2 × 8)
        (measured(10), measured(20), "2.00× as fast", False),
        (measured(10), measured(150, killed=True), "over 4.00× as fast", True),  # only its limit of 80 s counts
        (measured(10, gap=0.02), measured(80), "4.00× as fast, but not done", False),
    ],
)
def test_the_geometric_mean_flatters_no_run_that_stopped_short(ours, peer, said, holds):
    instance = Instance("toy", None)
    pairs = [Pair(instance, measured(1), measured(2)), Pair(instance, ours, peer)]
    mean = judge(Benchmark("", ("", ""), [], [SpeedUp(TIMED, 3)]), pairs)[-1]
    assert (mean.measured, mean.holds) == (said, holds)


@pytest.fixture(scope="module")
def two_buses():
    resources = {"resource": ["G", "L"], "kind": ["generator", "load"], "node": ["A", "Z"], "max_mw": [100, 60]}
    tables = {
        "resources": resources,
        "energy_bids": {"resource": ["G"], "to_mw": 100, "price": 0},
        "forecast": {"demand_mw": [60]},
        "buses": {"bus": ["A", "B"], "load_mw": [20, 40]},
        "branches": {"branch": ["AB"], "from_bus": "A", "to_bus": "B", "x_pu": 0.3, "tap": 1.02},
        "aggregations": {"node": "Z", "bus": ["A", "B"], "weight": [20, 40]},
    }
    return build_case({"timezone": "UTC"}, **{name: pd.DataFrame(rows) for name, rows in tables.items()})


def test_split_resources_share_the_capacity_and_bid_differently(two_buses):
    case = split_resources(two_buses, 4)
    assert sorted(case["resources"]["max_mw"]) == [15] * 4 + [25] * 4
    assert case["energy_bids"]["to_mw"].tolist() == [25] * 4
    assert case["energy_bids"]["price"].nunique() == 4


def test_cut_branches_keep_the_reactance_and_the_load(two_buses):
    case = cut_branches(two_buses, 2)
    sections = case["branches"]
    assert list(sections["from_bus"] + ">" + sections["to_bus"]) == ["A>AB/1", "AB/1>AB/2", "AB/2>B"]
    assert sections["x_pu"].tolist() == pytest.approx([0.1] * 3)
    assert sections["tap"].count() == 1
    assert case["buses"]["load_mw"].tolist() == pytest.approx([18, 36, 2, 4])
    assert case["aggregations"]["weight"].tolist() == pytest.approx([18, 36, 2, 4])
