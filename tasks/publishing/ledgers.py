"""Store a new settlement beside the earlier ones, and write the owners' statements.

ledger.parquet                     the latest
settlements/0/ledger.parquet       the day-ahead ledger
settlements/1/                     each settlement's ledger, real-time inputs, movements and difference.csv
statements/OWNER.csv               from the latest
"""

import hashlib
import re
import shutil
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from dayahead.schemas.faults import Fault
from dayahead.schemas.realtime_tables import MOVEMENTS, REALTIME_TABLES
from dayahead.schemas.result import Result
from dayahead.tasks.common.atomic import copy_files, replacing
from dayahead.tasks.common.checksums import checksum, files_in, read_checksums, write_checksums
from dayahead.tasks.publishing.csv_files import write_csv
from dayahead.tasks.publishing.store import (
    REPORT,
    SETTLEMENTS,
    data_files,
    load_table,
    read_each,
    write_report,
    write_table,
)

STATEMENTS = "statements"
LEDGER_FILE = "ledger.parquet"
MOVEMENTS_FILE = "movements.parquet"
PLAIN_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9_-]{0,59}", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Settlement:
    ledger: pd.DataFrame
    difference: pd.DataFrame  # from the ledger before it
    statement: pd.DataFrame
    movements: pd.DataFrame
    realtime: Mapping[str, pd.DataFrame]


def store_settlement(folder: Path, result: Result, settlement: Settlement) -> Path:
    """All of it or none. Returns the settlement's own folder."""
    number = max(_numbers(folder), default=0) + 1
    with replacing(folder, keep_old=False) as new:
        copy_files(folder, new)
        own = new / SETTLEMENTS / str(number)
        (own / "realtime").mkdir(parents=True)
        if number == 1:
            (new / SETTLEMENTS / "0").mkdir(exist_ok=True)
            shutil.copy(new / LEDGER_FILE, new / SETTLEMENTS / "0")
        for name, table in settlement.realtime.items():
            if len(table):
                write_table(table, own / "realtime" / f"{name}.parquet")
        write_table(settlement.movements, own / MOVEMENTS_FILE)
        write_table(settlement.ledger, own / LEDGER_FILE)
        write_csv(settlement.difference, own / "difference.csv")
        shutil.copy(own / LEDGER_FILE, new)
        shutil.rmtree(new / STATEMENTS, ignore_errors=True)
        write_statements(settlement.statement, new / STATEMENTS)
        write_report(replace(result, tables={**result.tables, "ledger": settlement.ledger}), new)
        _update_checksums(new, earlier=files_in(folder))
    return folder / SETTLEMENTS / str(number)


def _update_checksums(new: Path, earlier: Collection[str]) -> None:
    """A file that was only copied keeps its checksum, so that settling can't make a damaged one pass."""
    listed = read_checksums(new)
    if listed is None:  # stored by a release that kept none
        listed = {name: checksum(new / name) for name in data_files(new) if name in earlier}
    kept = {name: value for name, value in listed.items() if not name.startswith(f"{STATEMENTS}/")}
    added = set(files_in(new)).difference(earlier)
    write_checksums(new, {LEDGER_FILE, REPORT, *files_in(new, f"{STATEMENTS}/*"), *added}, kept)


def load_movements(folder: Path) -> pd.DataFrame | None:
    """Those of the latest settlement, if real time has been settled."""
    latest = max(_numbers(folder), default=0)
    return load_table(MOVEMENTS, folder / SETTLEMENTS / str(latest) / MOVEMENTS_FILE) if latest else None


def read_realtime_inputs(folder: Path) -> tuple[dict[str, pd.DataFrame] | None, list[Fault]]:
    """Those of the latest settlement, if real time has been settled. A table with no rows has no file."""
    if not (latest := max(_numbers(folder), default=0)):
        return None, []

    def read(name: str) -> pd.DataFrame:
        table, path = REALTIME_TABLES[name], folder / SETTLEMENTS / str(latest) / "realtime" / f"{name}.parquet"
        return load_table(table, path) if path.exists() else table.frame()

    return read_each(REALTIME_TABLES, read)


def write_statements(statement: pd.DataFrame, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    owners = statement["owner"].drop_duplicates()
    # Some file systems can't tell two names apart by case alone.
    twins = set(owners[owners.str.lower().duplicated(keep=False)])
    for owner, lines in statement.groupby("owner"):
        write_csv(lines, folder / f"{file_name(str(owner), plain=owner not in twins)}.csv")


def file_name(name: str, *, plain: bool = True) -> str:
    """A name from a case, made safe as a file's name and kept distinct from all others."""
    if plain and PLAIN_NAME.fullmatch(name):
        return name
    readable = re.sub(r"[^A-Za-z0-9]+", "_", name)[:50]
    return f"{readable}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _numbers(folder: Path) -> list[int]:
    return [int(path.name) for path in (folder / SETTLEMENTS).glob("*") if path.name.isdecimal()]
