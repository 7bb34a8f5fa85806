"""A case: settings and tables for any number of days."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from dayahead.config.settings import Settings


@dataclass(frozen=True)
class Case:
    """Holds every table of `CASE_TABLES` with every column. A table's index is its row in the source, for messages."""

    settings: Settings
    tables: Mapping[str, pd.DataFrame]
    files: Mapping[str, str] = field(default_factory=dict)  # where each table was read from

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def file(self, table: str) -> str:
        return self.files.get(table, table)
