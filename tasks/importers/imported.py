"""What every importer returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from dayahead.schemas.case import Case

Tables = dict[str, pd.DataFrame]
NAMES_SHOWN = 5


@dataclass(frozen=True)
class Imported:
    case: Case
    assumptions: list[str]  # what was assumed or dropped, a sentence each


def stack(*parts: Mapping[str, pd.DataFrame]) -> Tables:
    """Join the parts of a case, one table's rows after another's. Empty tables are left out."""
    pieces: dict[str, list[pd.DataFrame]] = {}
    for part in parts:
        for name, frame in part.items():
            if len(frame):
                pieces.setdefault(name, []).append(frame)
    return {name: pd.concat(frames, ignore_index=True) for name, frames in pieces.items()}


def mention(what: str, names: Iterable[object]) -> list[str]:
    """An assumption about the elements in `names`, or none if there are none."""
    listed = [str(name) for name in names]
    if not listed:
        return []
    more = f" and {len(listed) - NAMES_SHOWN} more" if len(listed) > NAMES_SHOWN else ""
    return [f"{what}: {', '.join(listed[:NAMES_SHOWN])}{more}."]
