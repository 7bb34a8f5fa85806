"""Build a case from DataFrames."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from dayahead.config.settings import stack_settings
from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.table import Column, complete

FLAGS = {"true": True, "yes": True, "1": True, "1.0": True, "false": False, "no": False, "0": False, "0.0": False}


def build_case(settings: Mapping[str, Any], **tables: pd.DataFrame) -> Case:
    """A case from nested settings, as in case.toml, and one DataFrame for each table."""
    stacked = stack_settings(settings)
    if not len(tables.get("branches", ())):
        stacked = stack_settings(settings, {"network": {"model": "none"}})
    typed = {
        name: pd.DataFrame({c: _typed(rows[c], CASE_TABLES[name][c], stacked.timezone) for c in rows.columns})
        for name, rows in ((name, rows.set_axis(range(2, len(rows) + 2))) for name, rows in tables.items())
    }
    return Case(stacked, complete(CASE_TABLES, typed))


def _typed(cells: "pd.Series[Any]", column: Column, timezone: str) -> "pd.Series[Any]":
    if column.type == "time":
        times = {cell: pd.Timestamp(cell) for cell in cells.dropna().unique()}
        aware = {cell: time if time.tzinfo else time.tz_localize(timezone) for cell, time in times.items()}
        return pd.to_datetime(cells.astype(object).map(aware), utc=True)
    if column.type == "flag":
        return cells.astype("str").str.lower().map(FLAGS)
    return cells
