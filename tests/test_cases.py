"""Every worked case under tests/cases against its expected.toml, whose figures were worked out on paper.

A check picks the rows of `table` that match `where` and start in [`from`, `to`) local time. `rows` is their count,
each value under `each` holds in all of them, and each under `sum` for their total.
"""

import tomllib

import pandas as pd
import pytest
from markets import CASES, clear

from dayahead.tasks.audit.report import audit
from dayahead.tasks.settlement.real_time import settle_real_time
from dayahead.tasks.settlement.realtime_input import read_realtime
from dayahead.tasks.validation.day.layout import lay_out

FOLDERS = sorted(path.parent for path in CASES.glob("*/*/expected.toml"))


def chosen_rows(table, check, timezone):
    keep = pd.Series(True, index=table.index)
    for column, value in check.get("where", {}).items():
        keep &= table[column] == value
    if "from" in check:
        keep &= table["start"] >= pd.Timestamp(check["from"], tz=timezone)
    if "to" in check:
        keep &= table["start"] < pd.Timestamp(check["to"], tz=timezone)
    return table[keep]


def assert_holds(check, rows):
    tolerance = check.get("tolerance", 0.01)
    assert check.keys() & {"rows", "each", "sum"}, check
    if "rows" in check:
        assert len(rows) == check["rows"], check
    for column, value in check.get("each", {}).items():
        assert len(rows), check
        assert rows[column].astype(float).tolist() == pytest.approx([value] * len(rows), abs=tolerance), check
    for column, value in check.get("sum", {}).items():
        assert rows[column].astype(float).sum(skipna=False) == pytest.approx(value, abs=tolerance), check


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_worked_case(folder):
    expected = tomllib.loads((folder / "expected.toml").read_text())
    result = clear(folder, expected["day"], schemas=True)
    tables = {**result.tables, "summary": pd.DataFrame([result.summary])}
    if (folder / "realtime").is_dir():
        day, _ = lay_out(result.inputs, pd.Timestamp(expected["day"]).date())
        realtime = read_realtime(folder / "realtime", day)
        tables["ledger"] = settle_real_time(day, result.tables, realtime)
        assert audit(day, tables, result.summary, realtime) == []

    for check in expected["check"]:
        assert_holds(check, chosen_rows(tables[check["table"]], check, result.summary["timezone"]))
    assert (tables["ledger"]["amount"] * 100).round().sum() == 0
