"""A part of a case, laid over a whole one: its rows are added, or replace those with the same key."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES, CELL_BY_CELL, TIME_COLUMNS
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.horizon import Horizon
from dayahead.schemas.table import Table, by_name
from dayahead.tasks.validation.assembly import checked_case
from dayahead.tasks.validation.checks.draft import Draft
from dayahead.tasks.validation.checks.keys import check_keys
from dayahead.tasks.validation.day.every_day import outside, with_dates
from dayahead.tasks.validation.day.timed_tables import group_numbers, in_horizon
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.frames import frame_sources
from dayahead.tasks.validation.origin import PART, Origin, Part, parts_of
from dayahead.tasks.validation.reading import setting_layers
from dayahead.tasks.validation.reading.columns import Typed
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.setting_layers import SETTINGS_FILE, SETTINGS_SHEET, GivenSetting
from dayahead.tasks.validation.reading.settings import resolve_settings
from dayahead.tasks.validation.reading.sources import Source, sources_at, visible_files
from dayahead.tasks.validation.reading.spelling import plain
from dayahead.tasks.validation.reading.tables import NAMING, ReadTables, knowing_names, read_sources

Tables = Mapping[str, pd.DataFrame]

BLANK_KEEPS = ("resources", "branches")  # a blank cell keeps the base's value
CHANGE_TABLES = CASE_TABLES | by_name(
    *(
        replace(table, columns=tuple(replace(column, required=column.name in table.key) for column in table.columns))
        for table in map(CASE_TABLES.__getitem__, BLANK_KEEPS)
    )
)


@dataclass(frozen=True, eq=False)
class CaseChanges:
    read: ReadTables
    settings: Sequence[GivenSetting]
    skipped_columns: Sequence[tuple[str, str]]

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.read.typed[table].rows


def read_changes(given: Path | Tables | None, overrides: Sequence[str], base: Case) -> CaseChanges:
    """From a folder, a workbook or DataFrames, by the base's conventions. Raises InputError with every fault."""
    findings = Findings()
    sources, entries = _at_path(given, findings) if isinstance(given, Path) else (frame_sources(given or {}), [])
    entries += setting_layers.entries_of_overrides(overrides, findings)
    settings, timezone = resolve_settings([*_entries(base), *entries], SETTINGS_FILE, findings)
    conventions = Conventions.of_case(settings, timezone)
    for table in NAMING:
        conventions = knowing_names(conventions, table, base[table])
    read = read_sources(sources, CHANGE_TABLES, conventions, (), findings)
    check_keys(Draft(read, settings, SETTINGS_FILE, timezone, findings))
    findings.raise_if_any()
    if isinstance(given, Path) and not entries and all(typed.rows.empty for typed in read.typed.values()):
        raise InputError([Fault(str(given), "it holds no change", "Add a table of the case with the rows that differ")])
    return CaseChanges(read, entries, tuple(findings.skipped_columns))


def changed_case(base: Case, changes: CaseChanges, horizon: Horizon, edit: Callable[[Tables], Tables]) -> Case:
    """`base` has no hours without a date. `edit` follows the changes, and the whole is then checked as any case is."""
    findings = Findings()
    findings.skipped_columns += changes.skipped_columns
    settings, timezone = resolve_settings([*_entries(base), *changes.settings], SETTINGS_FILE, findings)
    if settings and not Horizon.of(horizon.trading_day, settings).edges.equals(horizon.edges):
        remedy = "Clear the base again with those settings, or compare two runs with dayahead diff"
        findings.add(changes.settings[-1].file, "a what-if can't change the base's intervals", remedy)
    tables, files = {}, {}
    for name, table in CASE_TABLES.items():
        tables[name], files[name] = _laid_over(table, base[name], changes.read.typed[name], horizon, findings)
    findings.raise_if_any()
    typed = {
        name: Typed(files[name], rows, np.ones(len(rows), dtype=bool), True) for name, rows in edit(tables).items()
    }
    return checked_case(settings, SETTINGS_FILE, timezone, ReadTables(typed, files), findings)


def without_replaced(table: Table, rows: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """What is left of `rows` beside the `new` ones, all standing or dated. A span replaces only what lies within it."""
    if not table.timed:
        return rows[~_has_key_of(rows, new, table)]
    if table.name not in CELL_BY_CELL:
        return _outside_spans(table, rows, new)
    columns = [column for column in table.names if column not in (*table.key, *TIME_COLUMNS)]
    given, parts = [column for column in columns if new[column].notna().any()], []
    for column in given:
        own = rows.loc[rows[column].notna(), [*table.key, *TIME_COLUMNS, column]]
        parts.append(_outside_spans(table, own[_has_key_of(own, new, table)], new[new[column].notna()]))
    rest, named = rows.copy(), _has_key_of(rows, new, table)
    rest.loc[named, given] = np.nan
    return table.frame(pd.concat([rest[~named | rest[columns].notna().any(axis="columns")], *parts]))


def _outside_spans(table: Table, rows: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """A standing row stays under a new span, which outranks it."""
    rows = rows[~_has_key_of(rows, new[new["start"].isna()], table)]
    dated = rows["start"].notna()
    return pd.concat([rows[~dated], outside(rows[dated], new[new["start"].notna()], table)])


def _has_key_of(rows: pd.DataFrame, new: pd.DataFrame, table: Table) -> np.ndarray:
    keys = group_numbers(pd.concat([rows, new])[list(table.key)], list(table.key))
    return np.isin(keys[: len(rows)], keys[len(rows) :])


def _laid_over(
    table: Table, rows: pd.DataFrame, typed: Typed, horizon: Horizon, findings: Findings
) -> tuple[pd.DataFrame, str]:
    """The rows, and the origin by which a fault names the file of either."""
    new, parts, own = typed.rows, parts_of(typed.file), Part(f"the base's {table.name}")
    if new.empty:
        return rows.set_axis(range(2, len(rows) + 2)), own.file
    if table.name in BLANK_KEEPS:
        (key,) = table.key
        new = new.fillna(rows.set_index(key).reindex(new[key]).set_axis(new.index))
        for column in (column.name for column in table.columns if column.required):
            problem = f"the base has no {key} {{{key}!r}}, and a new one needs a value here"
            findings.each(typed.file, new[new[column].isna()], column, problem, "Fill it in, or correct the name")
    dated = with_dates(new, table, horizon.edges[0], horizon.edges[-1], horizon.timezone) if table.timed else new
    kept = without_replaced(table, rows, in_horizon(dated, horizon) if table.timed else dated)
    kept = kept.set_axis(PART * len(parts) + 2 + np.arange(len(kept)))
    return pd.concat([kept, new]), Origin.of([*parts, own], getattr(typed.file, "joined", None))


def _at_path(path: Path, findings: Findings) -> tuple[list[Source], list[GivenSetting]]:
    """The tables, and any settings."""
    sources = sources_at(path, CASE_TABLES)
    if path.is_dir():
        files = [file for file in visible_files(path) if plain(file.name) == SETTINGS_FILE]
        return sources, [entry for file in files for entry in setting_layers.entries_of_toml(file)]
    sheets = [source for source in sources if plain(source.name) == SETTINGS_SHEET.name]
    entries = [entry for sheet in sheets for entry in setting_layers.entries_of_sheet(sheet, findings)]
    return [source for source in sources if source not in sheets], entries


def _entries(base: Case) -> list[GivenSetting]:
    return [
        GivenSetting(key, value, "the base's settings")
        for key, value in setting_layers.flatten(base.settings.model_dump())
    ]
