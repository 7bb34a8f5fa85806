"""What every importer returns."""

from collections import Counter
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
    power_flow_check: str | None = None  # how well the network fits the voltages that the source stores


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


def distinct_names(wanted: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with _2, _3 and so on after those that are taken or have come before."""
    wanted, used = list(wanted), set(taken)
    reserved, copies = used | set(wanted), Counter[str]()
    names = []
    for given in wanted:
        name = given
        while name in used or (name != given and name in reserved):
            copies[given] += 1
            name = f"{given}_{copies[given] + 1}"
        used.add(name)
        names.append(name)
    return names
