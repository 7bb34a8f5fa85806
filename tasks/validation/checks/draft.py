"""A case while it is being checked."""

from functools import cached_property
from typing import Any

import pandas as pd

from dayahead.config.settings import Settings
from dayahead.schemas.terms import SYSTEM, Flags
from dayahead.tasks.validation.findings import Findings, Wording
from dayahead.tasks.validation.origin import parts_of
from dayahead.tasks.validation.reading.tables import ReadTables


class Draft:
    """The usable rows of each table. Rows with a reading fault are left out, so that it is reported only once."""

    def __init__(
        self, read: ReadTables, settings: Settings | None, settings_file: str, timezone: str, findings: Findings
    ) -> None:
        self.settings = settings
        self.settings_file = settings_file
        self.timezone = timezone
        self.findings = findings
        self._read = read
        self._tables = {name: t.rows if t.usable.all() else t.rows[t.usable] for name, t in read.typed.items()}
        for name in ("requirements", "demand_curves"):
            if len(rows := self._tables[name]):
                self._tables[name] = rows.assign(region=rows["region"].mask(rows["region"].str.lower() == SYSTEM))

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self._tables[table]

    def file(self, table: str) -> str:
        return self._read.files.get(table, table)

    def filled(self, *tables: str) -> list[tuple[str, pd.DataFrame]]:
        return [(table, self[table]) for table in tables if len(self[table])]

    def intact(self, *tables: str) -> bool:
        """Nothing has been found wrong with them so far."""
        faulty = {fault.file for fault in self.findings.faults}
        return not any(part.file in faulty for table in tables for part in parts_of(self.file(table)))

    def names(self, table: str, column: str) -> list[str] | None:
        """What a table defines, faulty rows included. None if some of it could not be read."""
        typed = self._read.typed[table]
        return list(typed.rows[column].dropna().unique()) if typed.whole else None

    @cached_property
    def resources(self) -> pd.DataFrame:
        return self["resources"].drop_duplicates("resource").set_index("resource")

    def of_kind(self, rows: pd.DataFrame, *kinds: str) -> "pd.Series[bool]":
        """False also where the resource is unknown."""
        return rows["resource"].isin(self.resources.index[self.resources["kind"].isin(kinds)])

    def refuse(
        self, table: str, which: "pd.Series[Any] | Flags", column: str | None, problem: Wording, remedy: Wording
    ) -> None:
        if which.any():
            self.refuse_rows(table, self[table][which], column, problem, remedy)

    def refuse_rows(
        self, table: str, rows: pd.DataFrame, column: str | None, problem: Wording, remedy: Wording
    ) -> None:
        """The wording may use the row's cells, and its resource's `kind`."""
        if len(rows) and "resource" in rows and "kind" not in rows:
            rows = rows.assign(kind=self.resources["kind"].reindex(rows["resource"]).to_numpy())
        self.findings.each(self.file(table), rows, column, problem, remedy)
