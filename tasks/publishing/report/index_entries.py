"""What `index.html` shows of each day in a results folder.

DIR/.work/index.json             the entries last read, so that publishing a day does not read all the others
DIR/.work/2020-07-06.failed      why a day has no result
"""

import datetime as dt
import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from dayahead.schemas.result import is_converged
from dayahead.tasks.common.atomic import WORK, writing
from dayahead.tasks.publishing.highlights import gap_text
from dayahead.tasks.publishing.ledgers import STATEMENTS
from dayahead.tasks.publishing.report.digest import read_digest
from dayahead.tasks.publishing.report.overview import counted
from dayahead.tasks.publishing.store import INPUTS, REPORT, SETTLEMENTS

CACHE = Path(WORK, "index.json")
DATA_DOCS = "data_docs/index.html"
DATED = "????-??-??"


@dataclass(frozen=True)
class IndexEntry:
    state: Literal["published", "settled", "not converged", "failed", "damaged"]
    remarks: list[str] = field(default_factory=list)
    mean_price: float | None = None  # λ, $/MWh
    objective: float | None = None  # $
    pages: dict[str, str] = field(default_factory=dict)  # paths within the day's folder, by title
    downloads: dict[str, list[str]] = field(default_factory=dict)  # likewise, by heading
    stamp: str = ""  # of the files that it was read from


def note_failure(out: Path, day: dt.date, reason: str) -> None:
    with writing(out / WORK / f"{day}.failed") as new:
        new.write_text(reason, encoding="utf-8")


def read_entries(out: Path) -> dict[dt.date, IndexEntry]:
    known = _cached(out)
    entries = {}
    for day, folder in _by_day(out, DATED).items():
        if folder.is_dir():
            stamp, earlier = _stamp(folder), known.get(folder.name)
            entries[day] = earlier if earlier and earlier.stamp == stamp else _read(folder, stamp)
    if (current := {str(day): entry for day, entry in entries.items()}) != known:
        with writing(out / CACHE) as new:
            new.write_text(json.dumps({day: asdict(entry) for day, entry in current.items()}), encoding="utf-8")
    for day, note in _by_day(out / WORK, f"{DATED}.failed").items():
        if day in entries:
            note.unlink(missing_ok=True)
        else:
            entries[day] = IndexEntry("failed", note.read_text(encoding="utf-8", errors="replace").splitlines())
    return dict(sorted(entries.items()))


def _by_day(folder: Path, pattern: str) -> dict[dt.date, Path]:
    found = {}
    for path in folder.glob(pattern):
        with suppress(ValueError):
            found[dt.date.fromisoformat(path.stem)] = path
    return found


def _cached(out: Path) -> dict[str, IndexEntry]:
    try:
        return {day: IndexEntry(**entry) for day, entry in json.loads((out / CACHE).read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _stamp(folder: Path) -> str:
    """It changes when any file at the top of the folder does."""
    try:
        times = [path.stat().st_mtime_ns for path in (folder, *folder.iterdir())]
    except OSError:  # a rerun is replacing it
        return ""
    return f"{len(times)} {sum(times)}"


def _read(folder: Path, stamp: str) -> IndexEntry:
    pages = {title: page for title, page in (("Report", REPORT), ("Data Docs", DATA_DOCS)) if (folder / page).is_file()}
    patterns = {"Results": ("*.json", "*.parquet"), "Statements": (f"{STATEMENTS}/*",), "Inputs": (f"{INPUTS}/*",)}
    downloads = {
        heading: [path.relative_to(folder).as_posix() for pattern in group for path in sorted(folder.glob(pattern))]
        for heading, group in patterns.items()
    }
    try:
        digest = read_digest(folder)
        summary, relaxations = digest.summary, digest.counts["relaxations"]
        remarks = [f"time limit, gap {gap_text(summary['gap'])}"] if summary["time_limit_hit"] else []
        remarks += [counted(relaxations, "relaxation")] if relaxations else []
        objective, converged = float(summary["objective"]), is_converged(summary)
    except Exception as error:  # one day must not cost the others their index
        return IndexEntry("damaged", str(error).splitlines(), downloads=downloads, stamp=stamp)
    settled = (folder / SETTLEMENTS).is_dir()
    if not converged:
        remarks += ["settled"] if settled else []
        return IndexEntry("not converged", remarks, digest.mean_price, objective, pages, downloads, stamp)
    state: Literal["settled", "published"] = "settled" if settled else "published"
    return IndexEntry(state, remarks, digest.mean_price, objective, pages, downloads, stamp)
