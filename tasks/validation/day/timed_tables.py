"""The timed tables of a case, with an interval in place of each span."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dayahead.schemas.case_tables import CASE_TABLES, TIME_COLUMNS
from dayahead.schemas.horizon import Horizon
from dayahead.schemas.terms import PHYSICAL_KINDS, Flags, Floats, Ints
from dayahead.tasks.validation.day.timeline import NO_ROW, RowsInForce, microseconds, positions_within
from dayahead.tasks.validation.reading import limits

REPEATING = (
    "availability",
    "energy_bids",
    "default_bids",
    "reserve_bids",
    "requirements",
    "demand_curves",
    "uncertainty",
)
DAILY = ("min_daily_mwh", "max_daily_mwh", "max_mmbtu_per_day")

# The quantities that are averaged over an interval, and what each counts as while no row is in force (NaN: no limit).
QUANTITIES: Mapping[str, Mapping[str, float]] = {
    "forecast": {"demand_mw": np.nan},
    "reserve_bids": {"mw": 0.0},
    "requirements": {"mw": 0.0},
    "uncertainty": {"weight": 0.0},
    "interties": {"import_limit_mw": np.nan, "export_limit_mw": np.nan},
    "gas_limits": {"max_mmbtu_per_hour": np.nan},
    "online_capacity": {"min_mw": 0.0},
    "dc_links": {"min_mw": 0.0, "max_mw": 0.0},
    "nomograms": {"min_mw": np.nan, "max_mw": np.nan},
}


def in_horizon(rows: pd.DataFrame, horizon: Horizon) -> pd.DataFrame:
    standing = np.asarray(rows["start"].array.isna())
    if standing.all():
        return rows
    edges = microseconds(horizon.edges)
    kept: Flags = standing | ((microseconds(rows["start"]) < edges[-1]) & (microseconds(rows["end"]) > edges[0]))
    return rows[kept]


def group_numbers(rows: pd.DataFrame, columns: list[str]) -> Ints:
    """Equal for rows that agree in the columns, blanks included, and rising in their sort order."""
    if not columns or len(rows) < 2:
        return np.zeros(len(rows), dtype=np.int64)
    return np.asarray(rows.groupby(columns, dropna=False).ngroup(), dtype=np.int64)


def timeline_of(table: str, rows: pd.DataFrame, horizon: Horizon) -> tuple[RowsInForce, Ints]:
    """The timeline of a table whose rows replace each other whole, and the key of each row."""
    keys = group_numbers(rows, list(CASE_TABLES[table].key))
    count = int(keys.max(initial=0)) + 1
    return RowsInForce(rows, keys, count, horizon, repeats=table in REPEATING), keys


def lay_rows(table: str, rows: pd.DataFrame, horizon: Horizon) -> pd.DataFrame:
    """One row for each key and interval in which something is in force."""
    timeline, keys = timeline_of(table, rows, horizon)
    at_start = timeline.row_at_start()
    present = at_start != NO_ROW if table == "reserve_bids" else timeline.touched()
    key, interval = np.nonzero(present)
    first_of_key = np.unique(keys, return_index=True)[1]
    laid = _take(rows, np.where(at_start[present] == NO_ROW, first_of_key[key], at_start[present]), interval)
    for column, otherwise in QUANTITIES[table].items():
        laid[column] = timeline.mean(rows[column].to_numpy(), otherwise)[present]
    if table == "reserve_bids":
        # Time with no bid counts as 0 MW, which must not be all that is left of a bid with no limit.
        limited = timeline.mean(np.where(rows["mw"].isna(), 0.0, 1.0), 0.0)[present] > 0
        laid["mw"] = laid["mw"].where(limited)
    for column in rows.columns.intersection(list(DAILY)):
        laid[column] = _held_all_day(timeline.at_start(rows[column].to_numpy(), np.nan), horizon)[present]
    return laid


def lay_curves(table: str, rows: pd.DataFrame, horizon: Horizon) -> pd.DataFrame:
    """The whole curve that is in force at each interval's start."""
    identity = [*CASE_TABLES[table].key, "start", "end"]
    rows = rows.sort_values([*identity, "to_mw"])
    _, heads, sizes = np.unique(group_numbers(rows, identity), return_index=True, return_counts=True)
    at_start = timeline_of(table, rows.iloc[heads], horizon)[0].row_at_start()
    present = at_start != NO_ROW
    curve = at_start[present]
    limits.refuse_many_segments(table, int(sizes[curve].sum()))
    segments = np.repeat(heads[curve], sizes[curve]) + positions_within(sizes[curve])
    return _take(rows, segments, np.repeat(np.nonzero(present)[1], sizes[curve]))


def lay_reserve_bids(rows: pd.DataFrame, horizon: Horizon) -> pd.DataFrame:
    """As curves, where a resource ever bids a product in steps. Any other bid is one row, with the mean of its MW."""
    keys = group_numbers(rows, ["resource", "product"])
    stepped = np.isin(keys, keys[rows["to_mw"].notna()])
    parts = ((lay_rows, rows[~stepped]), (lay_curves, rows[stepped]))
    laid = pd.concat([lay("reserve_bids", part, horizon) for lay, part in parts if len(part)], ignore_index=True)
    return laid.sort_values(["resource", "product", "interval", "to_mw"]) if stepped.any() else laid


def lay_availability(
    rows: pd.DataFrame, resources: pd.DataFrame, horizon: Horizon, *, heeds_ends: bool = False
) -> pd.DataFrame:
    """Every resource in every interval, column by column over the standing values of `resources`."""
    cells = _Cells("availability", rows, resources["resource"], horizon, heeds_ends)
    standing = resources.fillna({"min_mw": 0.0, "start_cost": 0.0, "min_load_cost": 0.0})
    levels = ("min_mw", "max_mw", "reg_min_mw", "reg_max_mw", "capacity_limit_mw")
    laid = {column: cells.mean(column, standing[column].to_numpy()) for column in levels}
    laid["self_schedule_mw"] = cells.mean_where_given("self_schedule_mw", 0.0)
    for column in ("start_minutes", "start_cost", "min_load_cost"):
        laid[column] = cells.at_start(column, standing[column].to_numpy())
    for column in ("min_daily_mwh", "max_daily_mwh"):
        laid[column] = _held_all_day(cells.at_start(column, standing[column].to_numpy()), horizon)
    status = cells.status()
    status[np.outer(~resources["kind"].isin(PHYSICAL_KINDS), horizon.advisory)] = 0
    return cells.frame(laid, status)


def lay_branch_availability(rows: pd.DataFrame, branches: pd.DataFrame, horizon: Horizon) -> pd.DataFrame:
    """The outages and changed ratings, in the intervals that have any."""
    named = branches[branches["branch"].isin(rows["branch"])].sort_values("branch")
    cells = _Cells("branch_availability", rows, named["branch"], horizon)
    ratings = ["limit_mw", "emergency_limit_mw", "lower_limit_mw", "emergency_lower_limit_mw"]
    laid = {column: cells.mean_where_given(column, named[column].to_numpy()) for column in ratings}
    return cells.frame(laid, cells.status()).dropna(subset=[*ratings, "status"], how="all").reset_index(drop=True)


class _Cells:
    """A table in which each column has a timeline of its own, because a blank cell leaves the standing value."""

    def __init__(
        self, table: str, rows: pd.DataFrame, names: "pd.Series[str]", horizon: Horizon, heeds_ends: bool = False
    ) -> None:
        self._rows = rows.assign(status=rows["status"].map({"off": 0.0, "on": 1.0}).astype(float))
        self._names = names
        self._keys = pd.Index(names).get_indexer(pd.Index(rows[str(names.name)]))
        self._horizon = horizon
        self._heeds_ends = heeds_ends
        self._repeats = table in REPEATING
        self._timelines: dict[tuple[bytes, bool], RowsInForce] = {}

    def _timeline(self, column: str) -> tuple[RowsInForce, Floats]:
        values = self._rows[column].to_numpy()
        given = ~np.isnan(values)
        repeats = self._repeats and column != "status"
        same = given.tobytes(), repeats  # most columns are blank throughout, and others are given in the same rows
        if same not in self._timelines:
            spans, keys = self._rows.loc[given, ["start", "end"]], self._keys[given]
            self._timelines[same] = RowsInForce(
                spans, keys, len(self._names), self._horizon, repeats=repeats, heeds_ends=self._heeds_ends
            )
        return self._timelines[same], values[given]

    def mean(self, column: str, otherwise: Floats) -> Floats:
        timeline, values = self._timeline(column)
        return timeline.mean(values, otherwise)

    def mean_where_given(self, column: str, otherwise: Floats | float) -> Floats:
        timeline, values = self._timeline(column)
        return np.where(timeline.touched(), timeline.mean(values, otherwise), np.nan)

    def at_start(self, column: str, otherwise: Floats | float) -> Floats:
        timeline, values = self._timeline(column)
        return timeline.at_start(values, otherwise)

    def status(self) -> Ints:
        """0 for off, 1 for on and 2 for blank."""
        return self.at_start("status", 2.0).astype(np.int64)

    def frame(self, numbers: Mapping[str, Floats], status: Ints) -> pd.DataFrame:
        key, interval = np.indices(status.shape).reshape(2, -1)
        return pd.DataFrame(
            {
                str(self._names.name): self._names.array.take(key),
                "interval": interval,
                "status": pd.array(["off", "on", None], dtype="str").take(status.ravel()),
                **{column: values.ravel() for column, values in numbers.items()},
            }
        )


def _take(rows: pd.DataFrame, positions: Ints, interval: Ints) -> pd.DataFrame:
    return rows.drop(columns=list(TIME_COLUMNS)).iloc[positions].reset_index(drop=True).assign(interval=interval)


def _held_all_day(values: Floats, horizon: Horizon) -> Floats:
    return values[:, np.searchsorted(horizon.day_number, horizon.day_number)]
