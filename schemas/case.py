"""A case: settings and tables for any number of days."""

import hashlib
import json
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from dayahead.config.settings import Settings


@dataclass(frozen=True)
class Case:
    """Holds every table of `CASE_TABLES` with every column. A table's index is its row in the source, for messages."""

    settings: Settings
    tables: Mapping[str, pd.DataFrame]
    files: Mapping[str, str] = field(default_factory=dict)  # where each table was read from
    skipped_columns: Sequence[tuple[str, str]] = ()  # the file and header of each that is like no known one

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def file(self, table: str) -> str:
        return self.files.get(table, table)

    def __repr__(self) -> str:
        settings = self.settings
        about = f"{settings.horizon.interval_minutes}-minute intervals, network {settings.network.model}"
        return f"Case in {settings.timezone}: {about}\n{table_sizes(self.tables)}"


def table_sizes(tables: Mapping[str, pd.DataFrame]) -> str:
    sizes = ", ".join(f"{name}\N{NO-BREAK SPACE}{len(rows):,}" for name, rows in tables.items() if len(rows))
    return textwrap.fill(f"Rows: {sizes}", 100, subsequent_indent="  ").replace("\N{NO-BREAK SPACE}", " ")


def settings_hash(settings: Settings | Mapping[str, Any]) -> str:
    """Of the values as a result's `case.toml` stores them, so that a later release can check it from that file."""
    values = settings.model_dump(mode="json", exclude_none=True) if isinstance(settings, Settings) else settings
    # Where the log goes changes no result.
    values = {**values, "solver": {key: value for key, value in values.get("solver", {}).items() if key != "log_file"}}
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()
