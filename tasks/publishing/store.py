"""Write a result to its folder, and read it back."""

import datetime as dt
import json
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from pandera.errors import SchemaError

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.result import RESULT_FORMAT, Result
from dayahead.schemas.result_tables import RESULT_TABLES, TRIAL_TABLES
from dayahead.schemas.table import Table
from dayahead.tasks.common.atomic import replacing
from dayahead.tasks.publishing.report.page import render_report
from dayahead.tasks.validation.reader import read_case
from dayahead.tasks.validation.writer import write_case

SUMMARY = "summary.json"
REPORT = "report.html"
INPUTS = "inputs"
RUN_AGAIN = f"Clear the day again: the result's {INPUTS} folder is a case"


def day_folder(out: Path, day: dt.date) -> Path:
    return out / day.isoformat()


def trading_day(result: Result) -> dt.date:
    return dt.date.fromisoformat(result.summary["trading_day"])


def publish(result: Result, out: Path, attachments: Mapping[str, bytes] | None = None) -> Result:
    """Write `out/YYYY-MM-DD`, whole or not at all. Returns the result as stored, with the time that this took."""
    began = time.perf_counter()
    with replacing(day_folder(out, trading_day(result))) as folder:
        for name in RESULT_TABLES:
            write_table(result[name], folder / f"{name}.parquet")
        write_case(result.inputs, folder / INPUTS)
        write_report(result, folder)
        for name, content in (attachments or {}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        seconds = {**result.summary["seconds"], "publish": round(time.perf_counter() - began, 3)}
        stored = replace(result, summary={**result.summary, "seconds": seconds})
        write_summary(stored.summary, folder)
    return stored


def write_table(frame: pd.DataFrame, path: Path) -> None:
    frame.to_parquet(path, index=False, compression="zstd")


def write_report(result: Result, folder: Path) -> None:
    (folder / REPORT).write_text(render_report(result), encoding="utf-8")


def write_summary(summary: Mapping[str, Any], folder: Path) -> None:
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def load_result(folder: Path | str) -> Result:
    """Read the result in `DIR/YYYY-MM-DD`. Raises InputError if it is missing, damaged or of another format."""
    folder = Path(folder)
    while True:
        result = _load(folder)
        # The summaries differ if a rerun swapped the folder meanwhile. As text, a NaN equals itself.
        if repr(result.summary) == repr(load_summary(folder)):
            return result


def _load(folder: Path) -> Result:
    summary = load_summary(folder)
    tables = {}
    faults: list[Fault] = []
    for name, table in RESULT_TABLES.items():
        path = folder / f"{name}.parquet"
        not_yet_kept = name in TRIAL_TABLES and summary.get("rules", 1) == 1 and not path.exists()
        try:
            tables[name] = table.frame() if not_yet_kept else load_table(table, path)
        except InputError as error:
            faults.extend(error.faults)
    if faults:
        raise InputError(faults)
    return Result(tables, summary, read_case(folder / INPUTS))


def load_table(table: Table, path: Path) -> pd.DataFrame:
    try:
        frame = pd.read_parquet(path)
        # A later release may add columns within one format.
        return table.frame(frame[frame.columns.intersection(table.names)])
    except FileNotFoundError:
        raise InputError([Fault(str(path), "the table is missing", RUN_AGAIN)]) from None
    except (OSError, ValueError, TypeError, SchemaError) as error:
        reason = str(error).partition("\n")[0].rstrip(".: ")
        raise InputError([Fault(str(path), f"the table is damaged ({reason})", RUN_AGAIN)]) from None


def load_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    if not path.is_file():
        days = sorted(found.parent for found in folder.glob(f"????-??-??/{SUMMARY}"))
        example = days[-1] if days else "DIR/YYYY-MM-DD"
        raise InputError([Fault(str(folder), "there is no result here", f"Name one day's folder, such as {example}")])
    try:
        summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        if summary["format"] == RESULT_FORMAT:
            dt.date.fromisoformat(summary["trading_day"])
            return summary
    except (ValueError, TypeError, KeyError):
        raise InputError([Fault(str(path), "the summary is damaged", RUN_AGAIN)]) from None
    problem = f"the result has format {summary['format']}, and this dayahead reads format {RESULT_FORMAT}"
    raise InputError([Fault(str(path), problem, "Use the release that wrote it, or a later one")])
