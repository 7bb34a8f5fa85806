"""Settings as case.toml, a workbook's sheet and `--set` give them."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table, name
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading.encodings import decode
from dayahead.tasks.validation.reading.header import match_header
from dayahead.tasks.validation.reading.limits import MAX_SETTINGS_MB
from dayahead.tasks.validation.reading.sheet import is_blank
from dayahead.tasks.validation.reading.sources import Source, read_bytes

SETTINGS_FILE = "case.toml"
SETTINGS_SHEET = Table(
    "settings",
    "The settings of a workbook.",
    (name("setting", "Its name, as `section.key`."), name("value", "As in case.toml, with or without quotes.")),
)


@dataclass(frozen=True)
class GivenSetting:
    """One setting, and where it was given."""

    key: str  # section.key
    value: Any
    file: str
    row: int | None = None
    loose: bool = False  # text that has yet to be read as a number, a list or the like


def flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def entries_of_toml(path: Path) -> list[GivenSetting]:
    text = decode(path.name, read_bytes(path, MAX_SETTINGS_MB))
    lines = re.split(r"\r\n|\r|\n", text)
    try:
        settings = tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        remedy = 'Write each setting once, as key = value, with text in straight quotes: model = "dc"'
        fault = Fault(path.name, f"it is not valid TOML: {error}", remedy, int(line[1]) if line else None)
        raise InputError([fault]) from None
    rows = _rows_of_keys(lines)
    return [
        GivenSetting(key, value, path.name, rows.get(key) or rows.get(key.rpartition(".")[0]))
        for key, value in flatten(settings)
    ]


def entries_of_sheet(source: Source, findings: Findings) -> list[GivenSetting]:
    sheet = source.open(SETTINGS_SHEET)
    positions = match_header(source.file, sheet, SETTINGS_SHEET, findings)
    if len(positions) < len(SETTINGS_SHEET.columns):
        return []
    entries: dict[str, GivenSetting] = {}
    for row, key, value in sheet.cells[[positions["setting"], positions["value"]]].itertuples():
        if is_blank(value):
            continue
        entry = GivenSetting(str(key or "").strip(), value, source.file, row, loose=isinstance(value, str))
        if entry.key in entries:
            findings.add(source.file, f"row {entries[entry.key].row} sets it too", "Keep one of them", row, entry.key)
        entries[entry.key] = entry
    return list(entries.values())


def entries_of_overrides(overrides: Sequence[str], findings: Findings) -> list[GivenSetting]:
    entries = []
    for override in overrides:
        key, equals, value = override.partition("=")
        if equals and value.strip():
            entries.append(GivenSetting(key.strip(), value, "--set", loose=True))
        else:
            findings.add("--set", f"{override!r} has no value", "Write section.key=value, such as solver.gap=0.005")
    return entries


def _rows_of_keys(lines: list[str]) -> dict[str, int]:
    rows, section = {}, ""
    for row, line in enumerate(lines, start=1):
        if heading := re.match(r"\s*\[\s*([\w.]+)\s*]", line):
            section = f"{heading[1]}."
        elif assignment := re.match(r"\s*([\w.\-]+)\s*=", line):
            rows[section + assignment[1]] = row
    return rows
