"""Build a case from DataFrames."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from dayahead.config.settings import Settings
from dayahead.schemas.case import Case
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.assembly import assemble
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.setting_layers import GivenSetting, flatten
from dayahead.tasks.validation.reading.settings import resolve_settings
from dayahead.tasks.validation.reading.sheet import Sheet, sheet_of_frame
from dayahead.tasks.validation.reading.sources import Source


def build_case(settings: Mapping[str, Any] | Settings, **tables: pd.DataFrame) -> Case:
    """A case from nested settings, as in case.toml, and one DataFrame for each table.

    The frames are read and checked as files are: a time with no zone is local, and the first row is row 2.
    Raises InputError with every fault.
    """
    findings = Findings()
    given = settings.model_dump() if isinstance(settings, Settings) else settings
    entries = [GivenSetting(key, value, "settings") for key, value in flatten(given)]
    resolved, timezone = resolve_settings(entries, "settings", findings)
    return assemble(resolved, "settings", Conventions.of_case(resolved, timezone), frame_sources(tables), findings)


def frame_sources(tables: Mapping[str, pd.DataFrame]) -> list[Source]:
    return [Source(name, name, partial(_open, frame)) for name, frame in tables.items()]


def _open(frame: object, table: Table) -> Sheet:
    if not isinstance(frame, pd.DataFrame):
        raise InputError([Fault(table.name, f"it is a {type(frame).__name__}", "Give a pandas DataFrame")])
    return sheet_of_frame(frame, timed=table.timed)
