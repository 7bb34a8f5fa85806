"""What a pass and a whole run hand on."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dayahead.schemas.case import Case

RESULT_FORMAT = 1
# The edition of the market rules under which a result is made, and so audited. A summary with no `rules` has edition 1.
RULES_EDITION = 2
# What breaks the ties that the rules leave. A summary with no `tie_order` was cleared in the order of its inputs' rows.
TIE_ORDER = "names"


@dataclass(frozen=True, eq=False)
class Clearing:
    """One pass of the market: the tables of `CLEARING_TABLES`, and how good they are."""

    tables: Mapping[str, pd.DataFrame]
    objective: float  # of the scheduling run, $
    bound: float | None
    gap: float | None
    converged: bool
    time_limit_hit: bool
    solver: str
    residuals: Mapping[str, float]  # slack_share, overload_share, loss_factor_change, move_limit_price

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def figures(self) -> dict[str, Any]:
        """Its part of `summary.json`."""
        names = ("objective", "bound", "gap", "converged", "time_limit_hit", "solver")
        return {**{key: getattr(self, key) for key in names}, "residuals": dict(self.residuals)}


@dataclass(frozen=True, eq=False)
class Result:
    """A cleared and settled day: the tables of `RESULT_TABLES`, the summary, and the inputs that reproduce them."""

    tables: Mapping[str, pd.DataFrame]
    summary: Mapping[str, Any]
    inputs: Case

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]
