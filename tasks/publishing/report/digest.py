"""The little of a stored day that a list of days needs, so that a year is quick to read."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.schemas.horizon import local_instant
from dayahead.tasks.publishing.store import load_summary

TABLES = ("prices", "relaxations", "mitigation", "notices")


@dataclass(frozen=True, eq=False)
class Digest:
    summary: Mapping[str, Any]
    mean_price: float
    hourly_price: "pd.Series[float]"  # λ by local hour
    lowest_lmp: float
    highest_lmp: float
    counts: dict[str, int]


def read_digest(folder: Path) -> Digest:
    summary = load_summary(folder, checking=[f"{table}.parquet" for table in TABLES])
    timezone = summary["timezone"]
    midnight = local_instant(dt.date.fromisoformat(summary["trading_day"]) + dt.timedelta(days=1), timezone)

    def read(table: str, *columns: str) -> pd.DataFrame:
        rows = pd.read_parquet(folder / f"{table}.parquet", columns=["start", *columns])
        return rows[(rows["start"] < midnight) | (table == "notices")]

    prices = read("prices", "lmp", "energy")
    energy = prices.drop_duplicates("start")
    return Digest(
        summary,
        mean_price=float(energy["energy"].mean()),
        hourly_price=energy.groupby(energy["start"].dt.tz_convert(timezone).dt.hour)["energy"].mean(),
        lowest_lmp=float(prices["lmp"].min()),
        highest_lmp=float(prices["lmp"].max()),
        counts={
            "relaxations": len(read("relaxations", "kind", "name").drop_duplicates(["kind", "name"])),
            "mitigated": read("mitigation", "resource")["resource"].nunique(),
            "notices": len(read("notices", "kind", "name", "message").drop_duplicates(["kind", "name", "message"])),
        },
    )
