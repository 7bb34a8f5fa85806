"""Read a case folder."""

import tomllib
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dayahead.schemas.case import Case
from dayahead.tasks.validation.frames import build_case


def read_case(path: Path | str, overrides: Sequence[str] = ()) -> Case:
    """The case in a folder, with each `section.key=value` of `overrides` laid over its settings."""
    settings = tomllib.loads((Path(path) / "case.toml").read_text())
    for override in overrides:
        key, value = override.split("=", 1)
        *sections, last = key.split(".")
        target = settings
        for section in sections:
            target = target.setdefault(section, {})
        try:
            target[last] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            target[last] = value
    files = sorted(Path(path).glob("*.csv"))
    tables = {file.stem: pd.read_csv(file, dtype=str, keep_default_na=False, na_values=[""]) for file in files}
    return build_case(settings, **tables)
