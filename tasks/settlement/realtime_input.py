"""Read a real-time folder, and refuse by row whatever can't be settled."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.realtime_tables import (
    REALTIME_MARKETS,
    REALTIME_MINUTES,
    REALTIME_TABLES,
    REQUIRED_REALTIME_TABLES,
    UNDATED_REALTIME_TABLES,
)
from dayahead.schemas.terms import CONSUMING_KINDS, PHYSICAL_KINDS, VIRTUAL_KINDS
from dayahead.tasks.settlement.spans import WHEN, SpanChecks
from dayahead.tasks.validation.day.every_day import with_dates
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.spelling import suggestion
from dayahead.tasks.validation.reading.tables import read_tables


def read_realtime(folder: Path | str, day: MarketDay) -> dict[str, pd.DataFrame]:
    """The tables of `REALTIME_TABLES`. A required one may have no rows, but it must be there. Raises InputError."""
    names = {"resource": set(day.resources), "node": set(day.nodes)}
    conventions = replace(Conventions.of(day.settings), names=names, only_day=day.horizon.trading_day)
    read, files = read_tables(folder, UNDATED_REALTIME_TABLES, conventions)
    frames = {name: on_trading_day(name, rows, day) for name, rows in read.items()}
    findings = Findings()
    for name in REQUIRED_REALTIME_TABLES:
        if name not in files:
            columns = ", ".join(REALTIME_TABLES[name].names)
            findings.add_missing(name, "this table is missing", f"Add it, with the columns {columns}")
    _check(day, {name: frames[name] for name in files}, files, findings)
    return frames


def on_trading_day(name: str, rows: pd.DataFrame, day: MarketDay) -> pd.DataFrame:
    """The table of `REALTIME_TABLES` for rows that may have hours with no date."""
    table, (first, last) = REALTIME_TABLES[name], day.horizon.edges[[0, day.horizon.trading_intervals]]
    if "daily_start_hour" in rows:
        rows = with_dates(rows, table, first, last, day.settings.timezone)
    return table.frame(rows[table.names])


def check_meters(day: MarketDay, rows: pd.DataFrame, file: str) -> None:
    """The same checks for meters alone, typed already and indexed by their rows in `file`."""
    _check(day, {"meters": rows}, {"meters": file}, Findings())


def _check(day: MarketDay, frames: Mapping[str, pd.DataFrame], files: Mapping[str, str], findings: Findings) -> None:
    for name, rows in frames.items():
        checks = SpanChecks.of(findings, files[name], rows, REALTIME_TABLES[name].key, day.settings.timezone)
        _check_times(checks, day)
        if name == "prices":
            _check_names(checks, "node", day.nodes)
        elif name == "ramp_prices":
            for market in sorted(set(REALTIME_MARKETS) - set(rows["market"])):
                findings.add(files[name], f"there are no {market} prices", "Give both markets for the whole day")
        else:
            _check_names(checks, "resource", day.resources)
            _check_kinds(checks, day)
    findings.raise_if_any()


def _check_times(checks: SpanChecks, day: MarketDay) -> None:
    first, last = day.horizon.edges[[0, day.horizon.trading_intervals]].tz_convert(day.settings.timezone)
    remedy = f"Keep to the trading day, {first:{WHEN}} to {last:{WHEN}}"
    starts_outside = (checks.rows["start"] < first) | (checks.rows["start"] >= last)
    checks.refuse(starts_outside, "start", f"{{start:{WHEN}}} is outside the day", remedy)
    checks.refuse(~starts_outside & (checks.rows["end"] > last), "end", f"{{end:{WHEN}}} is outside the day", remedy)
    for edge in ("start", "end"):
        between = (checks.rows[edge] - first).dt.total_seconds() % (REALTIME_MINUTES * 60) != 0
        problem = f"{{{edge}:%H:%M:%S}} is not on a five-minute mark"
        checks.refuse(between, edge, problem, "Give means over whole five-minute intervals")
    checks.refuse_overlaps()
    checks.refuse_gaps(first, last)


def _check_names(checks: SpanChecks, column: str, known: pd.Index) -> None:
    unknown = checks.rows[~checks.rows[column].isin(known)]
    problem = f"the day has no {column} {{{column}!r}}"
    checks.findings.each(checks.file, unknown, column, problem, lambda row: suggestion(row[column], list(known)))


def _check_kinds(checks: SpanChecks, day: MarketDay) -> None:
    rows = checks.rows
    kind = rows["resource"].map(day["resources"].set_index("resource")["kind"])
    virtual = kind.isin(VIRTUAL_KINDS) & (rows["energy_mw"] != 0)
    checks.refuse(virtual, "energy_mw", "{resource} is virtual, and has no energy in real time", "Remove the row")
    for award in rows.columns.intersection(["ramp_up_mw", "ramp_down_mw"]):
        held = kind.notna() & ~kind.isin(PHYSICAL_KINDS) & (rows[award] > 0)
        checks.refuse(held, award, "{resource} is not a physical resource, and holds no ramp award", "Leave it blank")
    # A load with generation behind its meter may inject at times, but one that never consumes has the wrong sign.
    by_name = rows.groupby(checks.key)["energy_mw"]
    flipped = kind.isin(CONSUMING_KINDS) & ~virtual & (by_name.transform("min") >= 0) & (rows["energy_mw"] > 0)
    remedy = "Real-time MW are signed injections: make consumption negative"
    checks.refuse(flipped, "energy_mw", "{resource} consumes, but is never negative here", remedy)
