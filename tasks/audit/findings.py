"""What the audit reports, and how close a number must be to pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dayahead.schemas.horizon import Horizon

# Published values carry solver noise of about 1e-6.
MW_TOLERANCE = 1e-4
PRICE_TOLERANCE = 1e-3  # $/MWh
COST_TOLERANCE = 1e-2  # $
RELATIVE_TOLERANCE = 1e-7  # on top of those, for large sums

MAX_FINDINGS_PER_RULE = 20  # one fault can break a rule in every cell, so only the largest breaches are kept


@dataclass(frozen=True)
class Finding:
    rule: str
    subject: str  # the resource, node, constraint or table
    start: pd.Timestamp | None = None  # of the interval
    size: float | None = None
    unit: str = ""

    def __str__(self) -> str:
        when = "" if self.start is None else f" at {self.start:%Y-%m-%d %H:%M %Z}"
        size = "" if self.size is None else f", by {self.size:,.6g} {self.unit}"
        return f"{self.subject}{when}: {self.rule}{size}"


Findings = Iterator[Finding]


@dataclass(frozen=True, eq=False)
class Places:
    """The subject and interval behind each entry of an array, so that a breach can be named."""

    horizon: Horizon
    name: Callable[[int], str]  # of each row
    intervals: ArrayLike | None  # None: the entries hold throughout
    shape: tuple[int, ...]

    @classmethod
    def grid(cls, horizon: Horizon, names: pd.Index) -> "Places":
        """For arrays of names × intervals."""
        return cls(horizon, lambda row: str(names[row]), np.arange(len(horizon)), (len(names), len(horizon)))

    @classmethod
    def rows(cls, horizon: Horizon, table: pd.DataFrame, *columns: str) -> "Places":
        """For arrays that run along a table, whose `columns` name each row."""

        def name(row: int) -> str:
            return " ".join(filter(None, table[list(columns)].iloc[row].dropna().astype(str)))

        intervals = table["interval"].to_numpy() if "interval" in table else None
        return cls(horizon, name, intervals, (len(table),))

    def where(self, rule: str, broken: ArrayLike) -> Findings:
        for position in np.argwhere(np.broadcast_to(np.asarray(broken), self.shape))[:MAX_FINDINGS_PER_RULE]:
            yield Finding(rule, self.name(position[0]), self._start(position[-1]))

    def above(self, rule: str, excess: ArrayLike, unit: str = "MW", tolerance: ArrayLike = MW_TOLERANCE) -> Findings:
        sizes = np.broadcast_to(np.asarray(excess, dtype=float), self.shape)
        broken = sizes > np.asarray(tolerance)
        if not broken.any():
            return
        largest = np.argsort(-sizes[broken], kind="stable")[:MAX_FINDINGS_PER_RULE]
        for position in np.argwhere(broken)[largest]:
            size = float(sizes[tuple(position)])
            yield Finding(rule, self.name(position[0]), self._start(position[-1]), size, unit)

    def differ(self, rule: str, published: ArrayLike, own: ArrayLike, unit: str, tolerance: ArrayLike) -> Findings:
        allowed = np.asarray(tolerance) + RELATIVE_TOLERANCE * np.abs(published)
        return self.above(rule, np.abs(np.subtract(published, own)), unit, allowed)

    def _start(self, position: int) -> pd.Timestamp | None:
        if self.intervals is None:
            return None
        return self.horizon.local_starts[int(np.asarray(self.intervals)[position])]
