"""Read the report PUB_BID_DAM, with a row for each hour of each self-schedule and each point of a bid.

Every product is kept, also those that a case has no place for.
"""

import datetime as dt
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from dayahead.schemas.table import Column, Table
from dayahead.tasks.importers.oasis.assumed import TIMEZONE
from dayahead.tasks.importers.sources import refusal
from dayahead.tasks.importers.spans import HOUR
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.archives import AS_CSV, unzipped_csv
from dayahead.tasks.validation.reading.delimited import read_delimited
from dayahead.tasks.validation.reading.oasis_reports import has_column, report_rows
from dayahead.tasks.validation.reading.sheet import Sheet
from dayahead.tasks.validation.reading.sources import read_bytes, visible_files

RESOURCE, MARKET, PRODUCT = "RESOURCEBID_SEQ", "MARKET_RUN_ID", "MARKETPRODUCTTYPE"
SELF_MW, MW, PRICE = "SELFSCHEDMW", "SCH_BID_XAXISDATA", "SCH_BID_Y1AXISDATA"
SELF_SPAN = ("TIMEINTERVALSTART_GMT", "TIMEINTERVALEND_GMT")
BID_SPAN = ("SCH_BID_TIMEINTERVALSTART_GMT", "SCH_BID_TIMEINTERVALSTOP_GMT")
# Each column's `about` is its name in the rows that this module gives.
REPORT = Table(
    "PUB_BID_DAM",
    "California ISO's public day-ahead bids.",
    (
        Column(RESOURCE, "text", "resource", required=True),
        Column("SCHEDULINGCOORDINATOR_SEQ", "text", "owner", required=True),
        Column("RESOURCE_TYPE", "text", "type", required=True, choices=("GENERATOR", "INTERTIE", "LOAD")),
        Column(MARKET, "text", "market", required=True),
        Column(PRODUCT, "text", "product"),
        Column(SELF_MW, "number", "self_mw"),
        Column(MW, "number", "mw"),
        Column(PRICE, "number", "price"),
        *(Column(name, "time", name) for name in (*SELF_SPAN, *BID_SPAN)),
    ),
)
UNUSED = {
    "SCH_BID_Y2AXISDATA": "opportunity costs of regulation",
    "MINEOHSTATEOFCHARGE": "limits on the state of charge",
    "MAXEOHSTATEOFCHARGE": "limits on the state of charge",
}
ENERGY = "EN"
MILEAGE = ("RMU", "RMD")  # bid with a price alone
LONGEST_DAY = 25 * HOUR
AS_WRITTEN = "Use the file as OASIS wrote it"


@dataclass(frozen=True, eq=False)
class PublicBids:
    days: dict[dt.date, pd.DataFrame]  # in order: resource, owner, type, product, hour, self_mw, mw and price
    skipped_files: list[str]
    unused: list[str]  # what the files have in columns that are not read


def read_bids(source: Path) -> PublicBids:
    """A folder may hold other reports too, and a day twice: as its archive, and unpacked."""
    days: dict[dt.date, pd.DataFrame] = {}
    files: dict[dt.date, str] = {}
    skipped, unused = [], set()
    for file, sheet in _sheets(source):
        if sheet is None or not has_column(sheet, RESOURCE):
            skipped.append(file.removeprefix(f"{source}{os.sep}"))
            continue
        unused |= _unused(sheet)
        for day, rows in _by_day(_hourly(_checked(file, report_rows(file, sheet, REPORT)))):
            if not days.setdefault(day, rows).equals(rows):
                raise refusal(file, f"{files[day]} has other bids for {day}", "Keep one of the two files")
            files.setdefault(day, file)
    if not days:
        raise refusal(source, f"it holds no public bids: no CSV table with the column {RESOURCE}", AS_CSV)
    return PublicBids(dict(sorted(days.items())), skipped, sorted(unused))


def _sheets(source: Path) -> Iterator[tuple[str, Sheet | None]]:
    """None for a file that holds no CSV table."""
    if not source.exists():
        raise refusal(source, "there is no such file or folder", "Check the path")
    for path in visible_files(source) if source.is_dir() else [source]:
        suffix = path.suffix.lower()
        if suffix == ".zip":
            members = unzipped_csv(str(path), read_bytes(path, limits.MAX_FILE_MB))
            contents = {f"{path}[{name}]": data for name, data in members.items()}
        elif suffix == ".csv" or path == source:
            contents = {str(path): read_bytes(path, limits.MAX_FILE_MB)}
        else:
            contents = {}
        yield from ((file, read_delimited(file, data, REPORT)) for file, data in contents.items())
        if not contents:
            yield str(path), None


def _unused(sheet: Sheet) -> set[str]:
    positions = {position: UNUSED[name] for position, name in enumerate(sheet.header) if name in UNUSED}
    return {what for position, what in positions.items() if sheet.cells[position].str.strip().any()}


def _checked(file: str, rows: pd.DataFrame) -> pd.DataFrame:
    """With `start` and `end`, and without the rows that name a resource but bid nothing."""
    findings = Findings()
    findings.each(
        file, rows[rows[MARKET] != "DAM"].head(1), MARKET, f"these are bids of {{{MARKET}}}", "Use PUB_DAM_GRP"
    )
    is_self, is_point = rows[SELF_MW].notna(), rows[[MW, PRICE]].notna().any(axis="columns")
    findings.each(file, rows[is_self & is_point], SELF_MW, "the row is both a self-schedule and a bid", AS_WRITTEN)
    needed = {
        PRODUCT: is_self | is_point,
        PRICE: is_point,
        MW: is_point & ~rows[PRODUCT].isin(MILEAGE),
        **dict.fromkeys(SELF_SPAN, is_self),
        **dict.fromkeys(BID_SPAN, is_point),
    }
    for column, where in needed.items():
        findings.each(file, rows[where & rows[column].isna()], column, "the cell is blank", AS_WRITTEN)
    for (first, last), where in ((SELF_SPAN, is_self), (BID_SPAN, is_point)):
        spans = rows.loc[where, [first, last]].dropna()
        length = spans[last] - spans[first]
        whole = (spans[first] == spans[first].dt.floor(HOUR)) & (spans[last] == spans[last].dt.floor(HOUR))
        odd = ~whole | (length < HOUR) | (length > LONGEST_DAY)
        findings.each(file, spans[odd], last, "the span is not 1 to 25 whole hours", AS_WRITTEN)
    signed = (rows["RESOURCE_TYPE"] == "GENERATOR") & (rows[PRODUCT] == ENERGY)
    for column in (SELF_MW, MW):
        problem = f"{{{column}:g}} is negative, which only a generator's energy can be"
        findings.each(file, rows[(rows[column] < 0) & ~signed], column, problem, AS_WRITTEN)
    findings.raise_if_any()
    start, end = (rows[own].where(is_self, rows[other]) for own, other in zip(SELF_SPAN, BID_SPAN, strict=True))
    named = rows.rename(columns={column.name: column.about for column in REPORT.columns})
    return named.assign(start=start, end=end)[is_self | is_point].drop(columns=["market", *SELF_SPAN, *BID_SPAN])


def _hourly(rows: pd.DataFrame) -> pd.DataFrame:
    repeated = rows.loc[rows.index.repeat((rows["end"] - rows["start"]) // HOUR)]
    hour = repeated["start"] + pd.to_timedelta(repeated.groupby(level=0).cumcount(), unit="h")
    return repeated.drop(columns=["start", "end"]).assign(hour=hour)


def _by_day(rows: pd.DataFrame) -> Iterator[tuple[dt.date, pd.DataFrame]]:
    """Sorted, since OASIS keeps no order."""
    rows = rows.sort_values(["resource", "owner", "product", "hour", "mw", "price", "self_mw"], ignore_index=True)
    midnights = rows["hour"].dt.tz_convert(TIMEZONE).dt.normalize()
    for midnight in midnights.unique():
        yield midnight.date(), rows[midnights == midnight].reset_index(drop=True)
