"""`index.html`: a calendar of the days in a results folder. Its links are relative, so it needs no server."""

import calendar
from pathlib import Path

from filelock import FileLock

from dayahead.schemas.faults import MarketError
from dayahead.tasks.common.atomic import WORK, writing
from dayahead.tasks.publishing.report.backfill import PAGE as BACKFILL
from dayahead.tasks.publishing.report.blocks import template
from dayahead.tasks.publishing.report.index_entries import read_entries

INDEX = "index.html"
GENERATOR = '<meta name="generator" content="dayahead">'
LOCK_SECONDS = 60


def write_index(out: Path) -> None:
    page = out / INDEX
    (out / WORK).mkdir(parents=True, exist_ok=True)
    # Or the slower of two runs could write a page that lacks the other's day.
    with FileLock(out / WORK / "index.lock", timeout=LOCK_SECONDS):
        earlier = page.read_bytes() if page.exists() else b""
        if earlier and GENERATOR.encode() not in earlier:
            raise MarketError(f"{page} was not written by dayahead. Move it away to get the calendar of days.")
        text = _render(out).encode()
        if text != earlier:
            with writing(page) as new:
                new.write_bytes(text)


def _render(out: Path) -> str:
    entries = read_entries(out)
    firsts = sorted({day.replace(day=1) for day in entries}, reverse=True)
    return template("index.jinja").render(
        generator=GENERATOR,
        entries=entries,
        span=(min(entries), max(entries)) if entries else None,
        results=sum(entry.objective is not None for entry in entries.values()),
        months={first: calendar.Calendar().monthdatescalendar(first.year, first.month) for first in firsts},
        backfill=BACKFILL if (out / BACKFILL).is_file() else None,
    )
