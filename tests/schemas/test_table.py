"""A table's gate refuses just what its pandera schema refuses, column by column."""

import numpy as np
import pandas as pd
import pytest
from pandera.errors import SchemaError, SchemaErrors

from dayahead.schemas.table import Column, Table, amount, choice, flag, name, non_positive, number, positive

TABLE = Table(
    "sample",
    "",
    (
        name("name", ""),
        choice("side", "", ("up", "down")),
        choice("kind", "", ("load",), required=True),
        number("mw", "", required=True),
        amount("cost", ""),
        positive("rate", ""),
        non_positive("floor", ""),
        flag("on", "", required=True),
        Column("start", "time", "", required=True),
    ),
)
SOUND = {"name": "a", "side": "up", "kind": "load", "mw": -1.0, "cost": 0.0, "rate": 1.0, "floor": 0.0, "on": True}
ROW = {**SOUND, "start": pd.Timestamp("2020-07-06", tz="UTC")}


@pytest.mark.parametrize("column", ["side", "cost", "rate", "floor"])
def test_a_column_that_is_not_required_may_be_blank_or_absent(column):
    absent = {key: value for key, value in ROW.items() if key != column}
    assert TABLE.frame([ROW, absent])[column].isna().tolist() == [False, True]
    assert TABLE.frame([absent]).equals(TABLE.frame([absent, ROW]).head(1))


@pytest.mark.parametrize(
    ("column", "value"),
    [
        *((column, None) for column in ("name", "kind", "mw", "start")),
        ("side", "sideways"),
        ("mw", np.inf),
        ("floor", -np.inf),
        ("cost", -1e-300),
        ("rate", 0.0),
        ("floor", 1e-300),
    ],
)
def test_a_wrong_value_is_refused_by_its_column_and_row(column, value):
    with pytest.raises(SchemaError) as refused:
        TABLE.frame([ROW, {**ROW, column: value}])
    assert refused.value.schema.name == column
    assert refused.value.failure_cases["index"].tolist() == [1]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rows: rows.drop(columns="cost"),
        lambda rows: rows.assign(other=1.0),
        lambda rows: rows.astype({"mw": "int64"}),
        lambda rows: rows.assign(start=rows["start"].dt.tz_localize(None)),
    ],
)
def test_a_wrong_column_is_refused(spoil):
    with pytest.raises((SchemaError, SchemaErrors)):
        TABLE.check(spoil(TABLE.frame([ROW])))


def test_a_change_to_one_empty_table_does_not_reach_the_next():
    first = TABLE.frame()
    first["other"] = 1
    assert TABLE.frame().columns.tolist() == TABLE.names
