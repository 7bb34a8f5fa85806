"""The trading days of a results folder, read as one."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.schemas.day_range import days_between
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.tasks.publishing.store import SUMMARY, day_folder, load_summary, read_at_one_moment, read_table

MOST_NAMED_DAYS = 5


def is_one_day(path: Path) -> bool:
    return (path / SUMMARY).is_file()


def days_in(folder: Path) -> list[dt.date]:
    """Those that have a result, in order. Raises InputError if there is none."""
    found = []
    for path in sorted(folder.glob(f"????-??-??/{SUMMARY}")):
        with suppress(ValueError):
            found.append(dt.date.fromisoformat(path.parent.name))
    if not found:
        raise InputError(
            [Fault(str(folder), "there is no result here", "Name a day's result, or the folder that holds it")]
        )
    return found


def stored_days(folder: Path, first: dt.date | None = None, last: dt.date | None = None) -> list[dt.date]:
    """Every day of the range, which by default is the folder's. Raises InputError if one has no result."""
    if is_one_day(folder):
        raise InputError([Fault(str(folder), "this is one day's result", f"For a range of days, name {folder.parent}")])
    found = days_in(folder)
    first, last = first or min(found[0], last or found[0]), last or max(found[-1], first or found[-1])
    days = days_between(first, last)
    if missing := [str(day) for day in days if day not in found]:
        more = f" and {len(missing) - MOST_NAMED_DAYS} more" if len(missing) > MOST_NAMED_DAYS else ""
        problem = f"there is no result for {', '.join(missing[:MOST_NAMED_DAYS])}{more}"
        raise InputError([Fault(str(folder), problem, "Clear those days, or choose a range without them")])
    return days


def trading_tables(folder: Path, names: Sequence[str]) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """One day's summary, and the trading day's rows of these tables. Only they are read, and checked."""

    def read() -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        summary = load_summary(folder, checking=[f"{name}.parquet" for name in names])
        return summary, of_trading_day({name: read_table(folder, summary, name) for name in names})

    return read_at_one_moment(folder, read)


def of_trading_day(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {name: rows[~rows["advisory"]] if "advisory" in rows else rows for name, rows in tables.items()}


class Results(Mapping[str, pd.DataFrame]):
    """Each table of a result over several trading days. A table is read when it is first asked for."""

    def __init__(self, folder: Path, days: Sequence[dt.date]) -> None:
        self._folders = [day_folder(folder, day) for day in days]
        self._tables: dict[str, pd.DataFrame] = {}
        self.summary = pd.json_normalize([load_summary(day) for day in self._folders])
        self.timezone, *others = self.summary["timezone"].unique().tolist()
        if others:
            problem = f"its days are in the time zones {self.timezone} and {others[0]}"
            raise InputError([Fault(str(folder), problem, "Choose a range that one case has cleared")])

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        return self

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in RESULT_TABLES:
            raise KeyError(name)
        if name not in self._tables:
            self._tables[name] = pd.concat(map(partial(_of_day, name), self._folders), ignore_index=True)
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(RESULT_TABLES)

    def __len__(self) -> int:
        return len(RESULT_TABLES)

    def __repr__(self) -> str:
        return f"Results of {self._folders[0].name} to {self._folders[-1].name}, in {self._folders[0].parent}"


def _of_day(name: str, folder: Path) -> pd.DataFrame:
    """With the day, and with the interval's length, which a sum of MW or of prices needs."""
    timed = "advisory" in RESULT_TABLES[name].names and name not in ("schedules", "notices")
    summary, tables = trading_tables(folder, [name, "schedules"] if timed else [name])
    rows = tables[name].assign(trading_day=summary["trading_day"])
    return rows.assign(minutes=tables["schedules"]["minutes"].iloc[0]) if timed else rows
