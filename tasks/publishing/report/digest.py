"""The little of a stored day that the page across days needs, so that a year is quick to read."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.schemas.horizon import local_instant
from dayahead.tasks.publishing.highlights import settlement_totals
from dayahead.tasks.publishing.store import load_summary

TABLES = ("prices", "constraints", "relaxations", "mitigation", "notices", "ledger")


@dataclass(frozen=True, eq=False)
class Digest:
    summary: Mapping[str, Any]
    mean_price: float
    hourly_price: "pd.Series[float]"  # λ by local hour
    lowest_lmp: float
    highest_lmp: float
    counts: dict[str, int]
    constraints: pd.DataFrame
    charges: pd.DataFrame


def read_digest(folder: Path) -> Digest:
    summary = load_summary(folder, checking=[f"{table}.parquet" for table in TABLES])
    timezone = summary["timezone"]
    midnight = local_instant(dt.date.fromisoformat(summary["trading_day"]) + dt.timedelta(days=1), timezone)

    def read(table: str, *columns: str) -> pd.DataFrame:
        return pd.read_parquet(folder / f"{table}.parquet", columns=list(columns))

    prices = read("prices", "start", "lmp", "energy")
    prices = prices[prices["start"] < midnight]
    energy = prices.drop_duplicates("start")
    binding = read("constraints", "kind", "constraint", "start", "shadow_price")
    groups = binding[binding["start"] < midnight].groupby(["kind", "constraint"], as_index=False)
    return Digest(
        summary,
        mean_price=float(energy["energy"].mean()),
        hourly_price=energy.groupby(energy["start"].dt.tz_convert(timezone).dt.hour)["energy"].mean(),
        lowest_lmp=float(prices["lmp"].min()),
        highest_lmp=float(prices["lmp"].max()),
        counts={
            "relaxations": len(read("relaxations", "kind", "name").drop_duplicates()),
            "mitigated": len(read("mitigation", "resource").drop_duplicates()),
            "notices": len(read("notices", "kind", "name", "message").drop_duplicates()),
        },
        constraints=groups.agg(intervals=("start", "nunique"), highest=("shadow_price", "max")),
        charges=settlement_totals(read("ledger", "charge", "amount")),
    )
