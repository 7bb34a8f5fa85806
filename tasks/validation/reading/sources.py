"""Find the tables in a folder or a workbook, and open them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow as pa

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.archives import only_csv
from dayahead.tasks.validation.reading.conventions import Window
from dayahead.tasks.validation.reading.delimited import read_delimited
from dayahead.tasks.validation.reading.own_days import open_own_days
from dayahead.tasks.validation.reading.series.examples import quantities
from dayahead.tasks.validation.reading.sheet import Sheet, empty_source, sheet_of_frame
from dayahead.tasks.validation.reading.spelling import by_plain, is_remark, nearest, plain, suggestion
from dayahead.tasks.validation.reading.workbooks import read_workbook

SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx")
NOT_TABLES = ("readme", "notes")


@dataclass(frozen=True)
class Source:
    name: str  # as the user spelt it
    file: str  # for messages
    open: Callable[[Table], Sheet]
    open_days: Callable[[Table, Window], Sheet | None] = lambda table, window: None  # quicker, where it can be done


def sources_at(path: Path, tables: Mapping[str, Table]) -> list[Source]:
    """Whatever is meant as a table. Raises InputError where the path holds none that could be."""
    if path.is_dir():
        return _folder_sources(path, tables)
    if not path.exists():
        raise InputError([Fault(str(path), "there is no such folder or workbook", "Check the path", missing=True)])
    if path.suffix.lower() != ".xlsx":
        raise InputError([Fault(str(path), "it is neither a folder nor an .xlsx workbook", "Name one of those")])
    files = ((name, f"{path.name}[{name}]", sheet) for name, sheet in read_workbook(path).items())
    return [Source(name, file, partial(sheet.open, file)) for name, file, sheet in files]


def input_files(path: Path) -> list[Path]:
    """The files at a path that may hold tables or settings."""
    try:
        paths = [found for found in path.iterdir() if not found.name.startswith((".", "~$", "#"))]
    except OSError:
        return [path]
    return [found for found in paths if found.suffix.strip().lower() in (*SUFFIXES, ".txt", ".toml", ".zip")]


def match_sources(
    sources: Iterable[Source], tables: Mapping[str, Table], findings: Findings
) -> dict[str, dict[str | None, Source]]:
    """The sources of each table, by the column that each is named for, if any.

    A misspelt one is a fault, but its rows are still checked.
    """
    names = _source_names(tables)
    known = by_plain(names)
    matched: dict[str, Source] = {}
    guessed: dict[str, Source] = {}
    for source in sources:
        name = known.get(plain(source.name))
        if name in matched:
            findings.add(source.file, f"{matched[name].file} holds the table {name} too", "Keep one of them")
        elif name is not None:
            matched[name] = source
        elif not is_remark(source.name) and plain(source.name) not in NOT_TABLES:
            options = names if source.name.lower().partition("-")[0] in tables else tables
            remedy = suggestion(source.name, options, "Move it elsewhere, or start its name with # to have it skipped")
            findings.add(source.file, f"there is no table called {source.name!r}", remedy)
            if (guess := nearest(source.name, options)) is not None:
                guessed[guess] = source
    by_table: dict[str, dict[str | None, Source]] = {}
    for name, source in (guessed | matched).items():
        table, column = names[name]
        by_table.setdefault(table, {})[column] = source
    return by_table


def _source_names(tables: Mapping[str, Table]) -> dict[str, tuple[str, str | None]]:
    """The table and the column that each name stands for: a timed table may also come as TABLE-COLUMN."""
    timed = (table for table in tables.values() if table.timed)
    columns = {f"{table.name}-{column}": (table.name, column) for table in timed for column in quantities(table)}
    return {**{name: (name, None) for name in tables}, **columns}


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        limits.refuse_large_file(path.name, path.stat().st_size, limit_mb)
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path.name, error) from None


def unreadable(file: str, error: OSError) -> InputError:
    return InputError([Fault(file, f"it can't be opened ({error.strerror})", "Check the path and its permissions")])


def visible_files(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise unreadable(str(folder), error) from None
    return [path for path in paths if not path.name.startswith((".", "~$"))]


def _folder_sources(folder: Path, tables: Mapping[str, Table]) -> list[Source]:
    paths = visible_files(folder)
    sources = [_file_source(path.stem, path) for path in paths if path.suffix.strip().lower() in SUFFIXES]
    # A table that exists only in some other format must not pass as absent.
    absent = by_plain(_source_names(tables)).keys() - {plain(source.name) for source in sources}
    for path in paths:
        name = path.name.split(".")[0]
        if plain(name) in absent and path.is_file() and path.suffix.strip().lower() not in SUFFIXES:
            sources.append(_file_source(name, path))
    return sources


def _file_source(name: str, path: Path) -> Source:
    return Source(name, path.name, partial(_open, path), partial(open_own_days, path))


def _open(path: Path, table: Table) -> Sheet:
    suffix = path.suffix.strip().lower()
    if suffix in (".csv", ".tsv", ".txt"):
        data = read_bytes(path, limits.MAX_FILE_MB)
        return read_delimited(path.name, data, table)
    if suffix == ".zip" and table.name == "forecast":  # as OASIS hands it out
        return read_delimited(path.name, only_csv(path.name, read_bytes(path, limits.MAX_FILE_MB)), table)
    if suffix == ".parquet":
        return _open_parquet(path, table)
    if suffix == ".xlsx":
        return _open_only_sheet(path, table)
    remedy = "Save it as .csv, .parquet or .xlsx, or start its name with # to have it skipped"
    raise InputError([Fault(path.name, "it is named like a table, but its format is not read", remedy)])


def _open_parquet(path: Path, table: Table) -> Sheet:
    from pyarrow.parquet import ParquetFile

    try:
        data = pa.BufferReader(read_bytes(path, limits.MAX_FILE_MB))
        footer = ParquetFile(data)
        limits.refuse_large_parquet(path.name, table.name, footer.metadata)
        # Text stays as its distinct values, which a file may repeat millions of times at no cost to its size.
        texts = [field.name for field in footer.schema_arrow if field.type in (pa.string(), pa.large_string())]
        parquet = ParquetFile(data, read_dictionary=texts)
        return sheet_of_frame(parquet.read().to_pandas(), timed=table.timed)
    except (pa.ArrowException, OSError) as error:
        raise InputError([Fault(path.name, f"it can't be read as Parquet ({error})", "Export it again")]) from None


def _open_only_sheet(path: Path, table: Table) -> Sheet:
    sheets = read_workbook(path)
    if len(sheets) > 1:
        problem = f"it has {len(sheets)} sheets, but stands for the one table {table.name}"
        raise InputError([Fault(path.name, problem, "Keep one sheet, or give the workbook itself as the case")])
    if not sheets:
        raise empty_source(path.name, table)
    return next(iter(sheets.values())).open(path.name, table)
