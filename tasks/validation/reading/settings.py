"""Stack the given settings over the defaults, with a fault for each one that is unknown or wrong."""

import datetime as dt
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any
from zoneinfo import available_timezones

from pydantic import BaseModel, ValidationError

from dayahead.config.settings import CASE_FORMAT, Settings, stack_settings
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading.setting_layers import GivenSetting, flatten
from dayahead.tasks.validation.reading.spelling import by_plain, plain, suggestion
from dayahead.tasks.validation.reading.words import as_text

ZONE_REMEDY = 'Name an IANA time zone, such as timezone = "America/Los_Angeles"'


def _types(section: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, field in section.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from _types(field.annotation, f"{prefix}{key}.")
        else:
            yield prefix + key, field.annotation


TYPES = dict(_types(Settings))
NAME_TYPES = (str, str | None)
OPTION_TABLES = ("solver.highs", "solver.gurobi")  # their keys are the solver's own, and have no type here


def resolve_settings(entries: Sequence[GivenSetting], file: str, findings: Findings) -> tuple[Settings | None, str]:
    """The settings, if they are valid, and the time zone in which to check the tables either way."""
    _refuse_newer_format(entries)
    given: dict[str, GivenSetting] = {}
    faults_before = len(findings.faults)
    for entry in chain.from_iterable(map(_parts, entries)):
        key = _known_key(entry.key)
        if key is None:
            findings.add(entry.file, "there is no such setting", _key_remedy(entry.key), entry.row, entry.key)
        elif problem := _misleading(entry.value, TYPES.get(key)):
            findings.add(entry.file, f"{entry.value!r} is not valid", problem, entry.row, key)
        else:
            given[key] = replace(entry, value=_tidied(entry.value, TYPES.get(key)))
    try:
        settings = stack_settings(*(_nested(key, entry.value) for key, entry in given.items()))
    except ValidationError as error:
        findings.faults.extend(_fault(detail, given, file) for detail in error.errors())
        zone = str(given["timezone"].value) if "timezone" in given else ""
        return None, zone if zone in available_timezones() else "UTC"
    return settings if len(findings.faults) == faults_before else None, settings.timezone


def with_network_model(settings: Settings, *, has_branches: bool) -> Settings:
    if has_branches:
        return settings
    return settings.model_copy(update={"network": settings.network.model_copy(update={"model": "none"})})


def _known_key(typed: str) -> str | None:
    section, _, option = typed.rpartition(".")
    return f"{plain(section)}.{option}" if plain(section) in OPTION_TABLES else by_plain(TYPES).get(plain(typed))


def _refuse_newer_format(entries: Sequence[GivenSetting]) -> None:
    """At once, since nothing else in such a case can be judged."""
    for entry in entries:
        if plain(entry.key) == "format" and str(entry.value).isdecimal() and int(entry.value) > CASE_FORMAT:
            problem = f"the case has format {entry.value}, and this version reads format {CASE_FORMAT}"
            raise InputError([Fault(entry.file, problem, "Upgrade dayahead", entry.row, "format")])


def _parts(entry: GivenSetting) -> list[GivenSetting]:
    """Loose text as TOML reads it, except that a name such as 1e3 stays a name."""
    if not entry.loose:
        return [entry]
    text = entry.value.strip()
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    if not isinstance(value, str) and TYPES.get(by_plain(TYPES).get(plain(entry.key), "")) in NAME_TYPES:
        value = text
    return [replace(entry, key=key, value=part) for key, part in flatten({entry.key: value})]


def _misleading(value: Any, kind: Any) -> str | None:
    """The remedy for a value that pydantic would quietly turn into something else."""
    if kind is dt.time and not re.fullmatch(r"\d\d?:\d\d(:\d\d)?", str(value).strip()):
        return 'Give a time of day, such as "13:00"'
    if isinstance(value, bool) and kind not in (bool, None):
        return "This setting is not a yes or no"
    return None


def _tidied(value: Any, kind: Any) -> Any:
    if kind in NAME_TYPES:
        return as_text(value).strip() if isinstance(value, str | int | float) else value
    if not isinstance(value, str):
        return value
    text = value.strip().lower()
    if kind is dt.time:
        return re.sub(r"^(\d):", r"0\1:", text)
    return int(text) if text.isdecimal() else text


def _nested(key: str, value: Any) -> dict[str, Any]:
    head, _, rest = key.partition(".")
    return {head: _nested(rest, value) if rest else value}


def _key_remedy(key: str) -> str:
    if inside := [known for known in TYPES if known.startswith(f"{key}.")]:
        return f"It is a section: set one of {', '.join(inside)}"
    if elsewhere := [known for known in TYPES if known.rpartition(".")[2] == key.rpartition(".")[2]]:
        return f"It belongs in a section, as {' or '.join(elsewhere)}"
    return suggestion(key, TYPES, "Remove it: the manual lists every setting")


def _fault(detail: Mapping[str, Any], given: Mapping[str, GivenSetting], file: str) -> Fault:
    key = ".".join(part for part in detail["loc"] if isinstance(part, str))
    message = detail["msg"].removeprefix("Value error, ")
    if key == "timezone" and key not in given:
        return Fault(file, "the time zone is not set", ZONE_REMEDY, column=key)
    if key in given:
        entry = given[key]
        remedy = message.replace("Input should be", "It must be").partition(", unable to parse")[0]
        if key == "timezone":
            remedy = suggestion(entry.value, sorted(available_timezones()), ZONE_REMEDY)
        return Fault(entry.file, f"{entry.value!r} is not valid", remedy, entry.row, key)
    # Settings that contradict each other: point to the last of them that was given.
    involved = [entry for name, entry in given.items() if name.startswith(f"{key}.") or name in message]
    file, row = (involved[-1].file, involved[-1].row) if involved else (file, None)
    return Fault(file, message, "Change one of these settings", row, key or None)
