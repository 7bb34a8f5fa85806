"""Content hashes, which tell whether a stored day was cleared from the same inputs and settings."""

import hashlib
import json
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.schemas.case import Case, settings_hash
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.result import Result
from dayahead.schemas.table import Column
from dayahead.tasks.validation.reading.setting_layers import SETTINGS_FILE


def case_hashes(case: Case) -> dict[str, str]:
    """Its part of `summary.json`. File names, row numbers, blank columns and empty tables don't count."""
    inputs = hashlib.sha256()
    for name in sorted(CASE_TABLES):
        frame = case[name]
        if frame.empty:
            continue
        for column in sorted(CASE_TABLES[name].columns, key=lambda column: column.name):
            values = frame[column.name]
            given = ~values.array.isna()
            if given.any():
                inputs.update(f"{name}.{column.name}:{len(given)}".encode())
                inputs.update(given.tobytes())
                inputs.update(_content(column, values if given.all() else values[given]))
    return {"inputs_hash": inputs.hexdigest(), "settings_hash": settings_hash(case.settings)}


def stored_input_faults(result: Result, inputs: Path, edition: int) -> Iterator[str]:
    """How the folder of inputs that is stored with a result differs from what its summary claims."""
    if case_hashes(result.inputs)["inputs_hash"] != result.summary.get("inputs_hash"):
        yield f"the tables in {inputs.name} are not those that it was cleared from"
    stored = tomllib.loads((inputs / SETTINGS_FILE).read_text(encoding="utf-8-sig"))
    if edition == 1:
        if "price_tolerance" in stored.get("network", {}):
            yield "it claims edition 1 of the rules, but its settings have network.price_tolerance, which came later"
        # That edition's hash also covers the two settings that may be blank.
        for section, key in (("horizon", "hours"), ("mitigation", "reference")):
            stored.setdefault(section, {}).setdefault(key, None)
    if settings_hash(stored) != result.summary.get("settings_hash"):
        yield f"the settings in {inputs.name} are not those that it was cleared with"


def _content(column: Column, values: pd.Series) -> bytes:
    if column.type in ("text", "day"):
        return json.dumps(values.tolist()).encode()
    if column.type == "time":
        return np.asarray(values.astype("int64"), dtype="<i8").tobytes()
    # Adding zero turns −0.0 into 0.0.
    return np.asarray(values.to_numpy(dtype=float) + 0.0, dtype="<f8").tobytes()
