"""What a pass and a whole run hand on."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from dayahead.schemas.case import Case, table_sizes
from dayahead.schemas.horizon import local_instant
from dayahead.schemas.result_tables import RESULT_TABLES, RUC_COLUMNS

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
    saved: Mapping[str, Any] = field(default_factory=dict)  # what a paired pass starts from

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
    solver_state: bytes = b""  # what each pass saved, packed. An older result has none.

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def __repr__(self) -> str:
        summary = self.summary
        gap = "no gap proven" if summary["gap"] is None else f"gap {summary['gap']:.2%}"
        verdict = f"objective {summary['objective']:,.2f} $, {gap}{'' if is_converged(summary) else ', NOT CONVERGED'}"
        return f"Result of {summary['trading_day']}: {verdict}\n{table_sizes(self.tables)}"


def is_converged(summary: Mapping[str, Any]) -> bool:
    """In the final pass, and in RUC if there is one."""
    return bool(summary["converged"] and summary.get("ruc_converged", True))


def ifm_schedules(schedules: pd.DataFrame) -> pd.DataFrame:
    """A result's schedules without the commitments that RUC has added."""
    added = schedules["ruc_committed"]
    return schedules.assign(
        online=schedules["online"] & ~added,
        configuration=schedules["configuration"].mask(added),
        min_load_cost=schedules["min_load_cost"].mask(added, 0.0),
    )


def as_published(name: str, rows: pd.DataFrame, summary: Mapping[str, Any]) -> pd.DataFrame:
    """A table of a pass, or of an older result, with the columns that it lacks: `advisory`, and RUC's."""
    if name == "schedules" and "ruc_objective" not in summary:
        rows = rows.assign(**{column.name: column.dtype.type(0) for column in RUC_COLUMNS if column.name not in rows})
    if "advisory" in rows or "advisory" not in RESULT_TABLES[name].names:
        return rows
    following = dt.date.fromisoformat(summary["trading_day"]) + dt.timedelta(days=1)
    return rows.assign(advisory=rows["start"] >= local_instant(following, summary["timezone"]))
