"""gridstatus needs pandas 2, and dayahead pandas 3. So `make test-gridstatus` gives it an environment of its own."""

import io
import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from tasks.publishing.report.helpers import CHEAP_BUS, long_day, pocket

from dayahead.tasks.publishing.exports.oasis import export_oasis

PYTHON = os.environ.get("GRIDSTATUS_PYTHON")
pytestmark = pytest.mark.skipif(not PYTHON, reason="run: make test-gridstatus")


def parsed(result, path):
    export_oasis([result], path)
    command = [PYTHON, "-I", Path(__file__).with_name("gridstatus_reader.py"), path, result.summary["trading_day"]]
    return pd.read_csv(io.StringIO(subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout))


def test_it_reads_every_component_of_a_congested_price(tmp_path):
    prices = parsed(pocket(), tmp_path / "lmp.csv")
    assert len(prices) == 2 * 2
    first = prices[prices["Location"] == CHEAP_BUS].iloc[0]
    assert list(first[["LMP", "Energy", "Congestion", "Loss", "GHG"]]) == [15, 40, -25, 0, 0]
    assert first["Interval Start"] == "2020-07-06 00:00:00-07:00"


def test_it_finds_the_repeated_hour_of_the_long_day(tmp_path):
    prices = parsed(long_day(), tmp_path / "lmp.csv")
    assert len(prices) == 25 * 4
    dear = prices.loc[prices["LMP"] == 50, "Interval Start"]
    assert list(dear) == [f"2020-11-01 01:{minute:02}:00-08:00" for minute in (0, 15, 30, 45)]
