"""Write a result to its folder, and read it back."""

import datetime as dt
import json
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.result import RESULT_FORMAT, RULES_EDITION, Result, as_published
from dayahead.schemas.result_tables import RESULT_TABLES, RUC_TABLES, TRIAL_TABLES
from dayahead.schemas.table import Table
from dayahead.tasks.common.atomic import replacing
from dayahead.tasks.common.checksums import CHECKSUMS, files_in, mismatches, read_checksums, write_checksums
from dayahead.tasks.publishing.report.page import render_report
from dayahead.tasks.validation.reader import read_stored_case
from dayahead.tasks.validation.reading.sources import input_files
from dayahead.tasks.validation.reading.steady import read_steadily
from dayahead.tasks.validation.writer import write_case

SUMMARY = "summary.json"
REPORT = "report.html"
INPUTS = "inputs"
SOLVER_STATE = "solver_state.zst"
SETTLEMENTS = "settlements"
RUN_AGAIN = f"Clear the day again: the result's {INPUTS} folder is a case"
RESTORE = "Restore the result from a backup, or clear the day again from its case"
LATER_RELEASE = "Use the release that wrote it, or a later one"

T = TypeVar("T")


def day_folder(out: Path, day: dt.date) -> Path:
    return out / day.isoformat()


def trading_day(result: Result) -> dt.date:
    return dt.date.fromisoformat(result.summary["trading_day"])


def publish(result: Result, out: Path, attachments: Mapping[str, bytes] | None = None) -> Result:
    """Write `out/YYYY-MM-DD`, whole or not at all. Returns the result as stored, with the time that this took."""
    began = time.perf_counter()
    target = day_folder(out, trading_day(result))
    with replacing(target) as folder:
        refuse_to_replace_newer(target)
        for name in RESULT_TABLES:
            write_table(result[name], folder / f"{name}.parquet")
        write_case(result.inputs, folder / INPUTS)
        write_report(result, folder)
        if result.solver_state:
            (folder / SOLVER_STATE).write_bytes(result.solver_state)
        for name, content in (attachments or {}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        seconds = {**result.summary["seconds"], "publish": round(time.perf_counter() - began, 3)}
        stored = replace(result, summary={**result.summary, "seconds": seconds, "checksums": CHECKSUMS})
        write_summary(stored.summary, folder)
        write_checksums(folder, files_in(folder))
    return stored


def write_table(frame: pd.DataFrame, path: Path) -> None:
    frame.to_parquet(path, index=False, compression="zstd")


def write_report(result: Result, folder: Path) -> None:
    (folder / REPORT).write_text(render_report(result), encoding="utf-8")


def write_summary(summary: Mapping[str, Any], folder: Path) -> None:
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def load_result(folder: Path | str) -> Result:
    """Read the result in `DIR/YYYY-MM-DD`. Raises InputError if it is missing, altered or of another format."""
    folder = Path(folder)
    return read_at_one_moment(folder, partial(_load, folder))


def read_at_one_moment(folder: Path, read: Callable[[], T]) -> T:
    """Read again if a rerun or a settlement swaps the folder meanwhile."""
    return read_steadily(folder, lambda: [folder / name for name in data_files(folder)], read)


def _load(folder: Path) -> Result:
    summary = read_summary(folder)
    if faults := checksum_faults(folder, summary, data_files(folder)):
        raise InputError(faults)
    tables, faults = read_tables(folder, summary)
    if faults:
        raise InputError(faults)
    # Only a what-if needs the solver's state, and can make it again.
    intact = (folder / SOLVER_STATE).is_file() and not checksum_faults(folder, summary, [SOLVER_STATE])
    state = (folder / SOLVER_STATE).read_bytes() if intact else b""
    return Result(tables, summary, read_stored_case(folder / INPUTS), state)


def load_summary(folder: Path, *, checking: Iterable[str] = ()) -> dict[str, Any]:
    """The summary alone. Raises InputError unless it, and the files named in `checking`, match their checksums."""
    summary = read_summary(folder)
    if faults := checksum_faults(folder, summary, [SUMMARY, *checking]):
        raise InputError(faults)
    return summary


def data_files(folder: Path) -> list[str]:
    """Those that anything is computed from, present or listed. The others are written for people to read."""
    inputs = [f"{INPUTS}/{path.name}" for path in input_files(folder / INPUTS) if path.is_file()]
    known = [*(read_checksums(folder) or ()), *files_in(folder, f"{SETTLEMENTS}/**/*")]
    stored = [name for name in known if fnmatch(name, f"{INPUTS}/*") or fnmatch(name, f"{SETTLEMENTS}/*.parquet")]
    return sorted({SUMMARY, *(f"{name}.parquet" for name in RESULT_TABLES), *inputs, *stored})


def checksum_faults(folder: Path, summary: Mapping[str, Any], names: Iterable[str]) -> list[Fault]:
    """A result that was stored without checksums has none."""
    listed = read_checksums(folder)
    if listed is None:
        return [Fault(str(folder / CHECKSUMS), "the file is missing", RESTORE)] if "checksums" in summary else []
    return [Fault(str(folder / name), problem, RESTORE) for name, problem in mismatches(folder, listed, names).items()]


def read_tables(folder: Path, summary: Mapping[str, Any]) -> tuple[dict[str, pd.DataFrame], list[Fault]]:
    """Without a look at their checksums."""
    return read_each(RESULT_TABLES, partial(read_table, folder, summary))


def read_table(folder: Path, summary: Mapping[str, Any], name: str) -> pd.DataFrame:
    """Without a look at its checksum. An older result lacks some of the columns and tables."""
    path, table = folder / f"{name}.parquet", RESULT_TABLES[name]
    optional = name == "flows" or (name in TRIAL_TABLES and summary.get("rules", 1) == 1)
    optional = optional or (name in RUC_TABLES and "ruc_objective" not in summary)
    if optional and not path.exists():
        return table.frame()
    return load_table(table, path, lambda rows: as_published(name, rows, summary))


def read_each(
    definitions: Mapping[str, Table], read: Callable[[str], pd.DataFrame]
) -> tuple[dict[str, pd.DataFrame], list[Fault]]:
    """A table that can't be read is empty, and has a fault."""
    tables = {}
    faults: list[Fault] = []
    for name, table in definitions.items():
        try:
            tables[name] = read(name)
        except InputError as error:
            tables[name] = table.frame()
            faults.extend(error.faults)
    return tables, faults


def load_table(
    table: Table, path: Path, completed: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows
) -> pd.DataFrame:
    try:
        frame = completed(pd.read_parquet(path))
        # A later release may add columns within one format.
        return table.frame(frame[frame.columns.intersection(table.names)])
    except FileNotFoundError:
        raise InputError([Fault(str(path), "the table is missing", RUN_AGAIN)]) from None
    except MemoryError:
        raise
    except Exception as error:  # damage to its metadata can raise nearly anything
        reason = str(error).partition("\n")[0].rstrip(".: ")
        raise InputError([Fault(str(path), f"the table is damaged ({reason})", RUN_AGAIN)]) from None


def read_summary(folder: Path) -> dict[str, Any]:
    """Without a look at its checksum."""
    path = folder / SUMMARY
    if not path.is_file():
        days = sorted(found.parent for found in folder.glob(f"????-??-??/{SUMMARY}"))
        example = days[-1] if days else "DIR/YYYY-MM-DD"
        raise InputError([Fault(str(folder), "there is no result here", f"Name one day's folder, such as {example}")])
    summary = stated_summary(folder)
    refuse_newer_format(folder, summary)
    with suppress(ValueError, TypeError, KeyError):
        dt.date.fromisoformat(summary["trading_day"])
        if summary["format"] == RESULT_FORMAT:
            return summary
    raise InputError([Fault(str(path), "the summary is damaged", RESTORE)])


def refuse_newer_format(folder: Path, summary: Mapping[str, Any]) -> None:
    if _is_above(summary.get("format"), RESULT_FORMAT):
        problem = f"the result has format {summary['format']}, and this dayahead reads format {RESULT_FORMAT}"
        raise InputError([Fault(str(folder / SUMMARY), problem, LATER_RELEASE)])


def refuse_to_replace_newer(folder: Path) -> None:
    """A later release's result looks damaged or out of date to this one, and is neither."""
    summary = stated_summary(folder)
    for key, known, what in (("format", RESULT_FORMAT, "format"), ("rules", RULES_EDITION, "rules of edition")):
        if _is_above(summary.get(key), known):
            problem = (
                f"a newer release wrote this result, with {what} {summary[key]}, "
                f"and it is not replaced by one with {what} {known}"
            )
            raise InputError([Fault(str(folder), problem, f"{LATER_RELEASE}, or move this folder away")])


def stated_summary(folder: Path) -> dict[str, Any]:
    """Empty if the summary is absent or is no JSON object."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


def _is_above(stated: object, known: int) -> bool:
    return isinstance(stated, int | float) and stated > known
