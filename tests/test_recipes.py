"""The Python of the recipes. `test_docs.py` runs their commands."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from flows.helpers import dayahead
from markets import clear

from dayahead.tasks.publishing.store import publish

TESTS = Path(__file__).parent
PAGE = (TESTS.parent / "docs" / "recipes.md").read_text(encoding="utf-8")
BATTERY, CONGESTION, OWN_GRID = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def ran(code):
    names = {}
    exec(code, names)
    return names


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    assert dayahead("init", folder / "mycase").status == 0
    publish(clear(folder / "mycase", audit=False), folder / "results")
    return folder


def test_a_battery_behind_the_line_earns_and_saves(starter, monkeypatch):
    monkeypatch.chdir(starter)
    found = ran(BATTERY)
    # In the evening it displaces Peaker, so it can't earn more than 80 MWh at Peaker's mitigated bid of 70.
    assert 0 < found["earns"] < 80 * 70
    assert found["saves"] > 0


def test_the_only_line_that_binds_has_all_the_rent(starter, monkeypatch):
    monkeypatch.chdir(starter)
    found = ran(CONGESTION)
    assert set(found["binding"]["constraint"]) == {"North-City"}
    # The other way from North to City has a reactance of 0.07 against the line's 0.03. Losses blur that a little.
    assert found["by_node"]["City"] - found["by_node"]["North"] == pytest.approx(
        0.7 * found["rent"].sum() / 280, rel=0.02
    )


def test_an_imported_grid_clears_on_its_own_load_series(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TESTS / "tasks" / "importers" / "grid_files" / "base.m", "grid.m")
    assert dayahead(*re.search(r"```sh\ndayahead (.*)", PAGE)[1].split()).status == 0
    hours = pd.date_range("2026-03-02", periods=48, freq="h")
    pd.DataFrame({"timestamp": hours, "LOAD_1": 70 + hours.hour}).to_csv("load.csv", index=False)
    schedules = ran(OWN_GRID)["result"]["schedules"].query("resource == 'LOAD_1' and not advisory")
    assert schedules["energy_mw"].iloc[[0, -1]].tolist() == pytest.approx([-70, -93])
    assert (tmp_path / "mine" / "2026-03-02" / "report.html").exists()
