"""Content hashes, which tell whether a stored day was cleared from the same inputs and settings."""

import hashlib
import json

import numpy as np
import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.table import Column


def case_hashes(case: Case) -> dict[str, str]:
    """Its part of `summary.json`. File names, row numbers, blank columns and empty tables don't count."""
    inputs = hashlib.sha256()
    for name in sorted(CASE_TABLES):
        frame = case[name]
        for column in sorted(CASE_TABLES[name].columns, key=lambda column: column.name):
            given = frame[column.name].notna().to_numpy()
            if given.any():
                inputs.update(f"{name}.{column.name}:{len(given)}".encode())
                inputs.update(given.tobytes())
                inputs.update(_content(column, frame[column.name].dropna()))
    settings = json.dumps(case.settings.model_dump(mode="json"), sort_keys=True)
    return {"inputs_hash": inputs.hexdigest(), "settings_hash": hashlib.sha256(settings.encode()).hexdigest()}


def _content(column: Column, values: pd.Series) -> bytes:
    if column.type in ("text", "day"):
        return json.dumps(values.tolist()).encode()
    if column.type == "time":
        return np.asarray(values.astype("int64"), dtype="<i8").tobytes()
    # Adding zero turns −0.0 into 0.0.
    return np.asarray(values.to_numpy(dtype=float) + 0.0, dtype="<f8").tobytes()
