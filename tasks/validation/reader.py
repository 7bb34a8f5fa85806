"""Read a case from a folder or a workbook."""

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from dayahead.config.settings import Settings
from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.horizon import Horizon
from dayahead.tasks.common.checksums import mismatches, read_checksums
from dayahead.tasks.validation.assembly import assemble
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading import setting_layers
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.limits import FIRST_YEAR, LAST_YEAR
from dayahead.tasks.validation.reading.setting_layers import SETTINGS_FILE, SETTINGS_SHEET, GivenSetting
from dayahead.tasks.validation.reading.settings import resolve_settings
from dayahead.tasks.validation.reading.sources import Source, input_files, sources_at, visible_files
from dayahead.tasks.validation.reading.spelling import nearest, plain
from dayahead.tasks.validation.reading.steady import read_steadily

logger = logging.getLogger(__name__)


def read_case(path: Path | str, overrides: Sequence[str] = ()) -> Case:
    """The case at a path, with each `section.key=value` of `overrides` laid over its settings.

    Raises InputError with every fault.
    """
    path = _case_path(Path(path))
    _warn_if_altered(path)
    return read_steadily(path, partial(input_files, path), partial(_case, path, overrides))


def read_case_for_day(path: Path, day: dt.date, overrides: Sequence[str] = ()) -> Case:
    """A case that is good for this trading day only. Of other days' rows, little but their times is read or checked."""
    path = _case_path(path)
    _warn_if_altered(path)
    return read_steadily(path, partial(input_files, path), partial(_case, path, overrides, day))


def read_stored_case(path: Path) -> Case:
    """The inputs of a result, exactly as they were cleared: no end is moved to that of its interval."""
    return _case(path, (), exact_ends=True)


def read_settings(path: Path | str, overrides: Sequence[str] = ()) -> Settings:
    """The settings alone, of a case whose tables may not have arrived yet."""
    findings = Findings()
    settings, _ = _Layout(Path(path)).settings(overrides, findings)
    findings.raise_if_any()
    assert settings is not None  # or there would have been a fault
    return settings


def _case_path(path: Path) -> Path:
    return path.parent if plain(path.name) == SETTINGS_FILE and path.is_file() else path


def _case(path: Path, overrides: Sequence[str], day: dt.date | None = None, *, exact_ends: bool = False) -> Case:
    findings = Findings()
    layout = _Layout(path)
    settings, timezone = layout.settings(overrides, findings)
    conventions = Conventions.of_case(settings, timezone)
    if exact_ends:
        conventions = replace(conventions, interval_minutes=None)
    if day and settings and FIRST_YEAR <= day.year <= LAST_YEAR:
        edges = Horizon.of(day, settings).edges
        conventions = replace(conventions, window=(edges[0], edges[-1]))
    return assemble(settings, layout.settings_file, conventions, layout.tables, findings)


class _Layout:
    """Where a case keeps its settings and its tables."""

    def __init__(self, path: Path) -> None:
        self._path = _case_path(path)
        self._is_folder = self._path.is_dir()
        _refuse_result(self._path)
        sources = sources_at(self._path, CASE_TABLES)
        self._sheets = [] if self._is_folder else [s for s in sources if plain(s.name) == SETTINGS_SHEET.name]
        self.tables = [source for source in sources if source not in self._sheets]
        self.settings_file = SETTINGS_FILE if self._is_folder else f"{path.name}[{SETTINGS_SHEET.name}]"

    def settings(self, overrides: Sequence[str], findings: Findings) -> tuple[Settings | None, str]:
        extra = setting_layers.entries_of_overrides(overrides, findings)
        try:
            if self._is_folder:
                entries = _folder_entries(self._path, self.tables)
            else:
                entries = _workbook_entries(self.settings_file, self._sheets, findings)
        except InputError as error:
            findings.faults.extend(error.faults)
            return None, "UTC"
        return resolve_settings([*entries, *extra], self.settings_file, findings)


def _refuse_result(path: Path) -> None:
    """A result's tables would each be faulted as those of a case."""
    inputs = path / "inputs"
    if (path / "summary.json").is_file() and (inputs / SETTINGS_FILE).is_file():
        raise InputError([Fault(str(path), "this is a result, and not a case", f"To clear it again, name {inputs}")])


def _warn_if_altered(path: Path) -> None:
    """A result's inputs are a case that people may edit on purpose, so a wrong checksum does not stop them."""
    if path.name == "inputs" and (listed := read_checksums(path.parent)):
        names = [name for name in listed if name.startswith("inputs/")]
        for name in mismatches(path.parent, listed, names):
            logger.warning("%s is no longer as it was stored with its result", path.parent / name)


def _folder_entries(folder: Path, sources: Sequence[Source]) -> list[GivenSetting]:
    paths = {path.name: path for path in visible_files(folder)}
    found = [path for name, path in paths.items() if plain(name) == SETTINGS_FILE]
    if len(found) == 1:
        return setting_layers.entries_of_toml(found[0])
    if found:
        raise InputError([Fault(found[1].name, f"{found[0].name} holds the settings too", "Keep one of them")])
    remedy = 'Add it, with at least timezone = "America/Los_Angeles" or your own zone'
    if (near := nearest(SETTINGS_FILE, paths.keys() - {source.file for source in sources})) is not None:
        remedy = f"If {near} is meant, rename it"
    elif len(sources) == 1 and sources[0].file.lower().endswith(".xlsx"):
        remedy = f"If {sources[0].file} is the whole case, name it in place of its folder"
    raise InputError([Fault(SETTINGS_FILE, f"there is no such file in {folder}", remedy, missing=True)])


def _workbook_entries(file: str, sheets: Sequence[Source], findings: Findings) -> list[GivenSetting]:
    if len(sheets) != 1:
        remedy = "Give the workbook one, with the columns setting and value, and a row for timezone"
        raise InputError([Fault(file, f"there are {len(sheets)} sheets of settings", remedy)])
    return setting_layers.entries_of_sheet(sheets[0], findings)
