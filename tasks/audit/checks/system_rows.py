"""Compare the published `constraints` table with the audit's own flows and limits."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.schemas.terms import CONSTRAINT_KINDS, Flags, Floats
from dayahead.tasks.audit.findings import MW_TOLERANCE, PRICE_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import intervals, numbers
from dayahead.tasks.audit.model.published import PublishedResult

NAME = ["kind", "constraint", "contingency", "side"]
KEY = [*NAME, "interval"]
FLOW_KINDS = ("branch", "corrective", "nomogram")
ROW_TOLERANCE = 10 * MW_TOLERANCE  # a row sums over many resources


@dataclass(frozen=True, eq=False)
class MeasuredRows:
    """flow ≤ limit for names × intervals. A limit that is not finite is no row."""

    kind: str
    side: str
    names: pd.Index
    flow_mw: Floats
    limit_mw: Floats
    contingency: str = ""
    above_mw: Floats | float = 0.0  # how far the true flow may lie above that of the market's linear row
    below_mw: Floats | float = 0.0  # and how far below
    repeated: Flags | bool = False  # it says no more than the base case's row, so the market need not have it


def keyed(table: pd.DataFrame) -> pd.DataFrame:
    """With an empty name for the base case, so that it can be grouped and joined on."""
    return table.fillna({"contingency": "", "side": ""}) if len(table) else table


def relaxed_rows(result: PublishedResult) -> pd.DataFrame:
    relaxations = result["relaxations"]
    rows = keyed(relaxations[relaxations["kind"].isin(CONSTRAINT_KINDS)]).rename(columns={"name": "constraint"})
    return rows.groupby(KEY, as_index=False)[["mw"]].sum() if len(rows) else rows[[*KEY, "mw"]]


def published_names(*tables: pd.DataFrame) -> dict[str, set[str]]:
    """By contingency, the constraints that bind or are relaxed in some interval."""
    names: dict[str, set[str]] = {}
    for table in tables:
        for contingency, constraint in table[["contingency", "constraint"]].drop_duplicates().to_numpy():
            names.setdefault(contingency, set()).add(constraint)
    return names


def compared_rows(result: PublishedResult, families: Iterable[MeasuredRows]) -> pd.DataFrame:
    """The published constraints and relaxations, joined to the audit's `own_flow`, `own_limit`, `above` and `below`.

    `families` must include every constraint that is over its limit, and every one that the result names.
    """
    listed = keyed(result["constraints"]).merge(relaxed_rows(result), on=KEY, how="outer")
    table = _measured(families, published_names(listed)).merge(listed, on=KEY, how="outer")
    unlisted = table["flow_mw"].isna() & table["mw"].isna()
    table = table[~(table["repeated"].eq(True) & unlisted)].reset_index(drop=True)
    return table.assign(excess=numbers(table, "own_flow") - numbers(table, "own_limit") - numbers(table, "mw", 0))


def check_rows(result: PublishedResult, table: pd.DataFrame) -> Findings:
    """`table` is from `compared_rows`."""
    rows = Places.rows(result.day.horizon, table, *NAME)
    own_flow, own_limit, relaxed = numbers(table, "own_flow"), numbers(table, "own_limit"), numbers(table, "mw", 0)
    yield from rows.where("the market has no such row", np.isnan(own_flow))

    # Online capacity is a floor, and the one row that is published the other way round.
    way = np.where(table["kind"] == "online_capacity", -1, 1)
    excess = numbers(table, "excess")
    # Before convergence a flow may have no row yet, and under `ac` it may be far from the row that it has.
    unsettled = result.unconverged[intervals(table)] & table["kind"].isin(FLOW_KINDS).to_numpy()
    inexact = unsettled & (result.day.settings.network.model == "ac" or result.rules_edition == 1)
    above, below = (np.where(inexact, np.inf, numbers(table, column) + ROW_TOLERANCE) for column in ("above", "below"))
    has_no_row = unsettled & table["flow_mw"].isna().to_numpy()
    yield from rows.above("over its limit", excess, tolerance=np.where(has_no_row, np.inf, above))
    yield from rows.above("a relaxation is listed but not needed", -excess * (relaxed > 0), tolerance=below)
    flow, limit = way * numbers(table, "flow_mw"), way * numbers(table, "limit_mw")
    yield from rows.differ("limit_mw is not its limit", limit, own_limit, "MW", ROW_TOLERANCE)
    yield from rows.differ("flow_mw is not its flow", flow, own_flow, "MW", np.maximum(above, below))

    shadow, (scheduling, pricing) = numbers(table, "shadow_price", 0), _penalties(result, table)
    spare = np.where(shadow > PRICE_TOLERANCE, -excess, 0)
    yield from rows.above("has a shadow price but does not bind", spare, tolerance=below)
    misfit = np.maximum(shadow - scheduling, np.where(relaxed > MW_TOLERANCE, pricing - shadow, 0))
    yield from rows.above("the shadow price does not fit the penalty", misfit, "$/MWh", PRICE_TOLERANCE)


def _measured(families: Iterable[MeasuredRows], named: dict[str, set[str]]) -> pd.DataFrame:
    """The rows that are over their limits, and those of the constraints that the result names."""
    measures = "own_flow", "own_limit", "above", "below", "repeated"
    columns: dict[str, list[np.ndarray]] = {name: [] for name in (*KEY, *measures)}
    for rows in families:
        wanted = (rows.flow_mw > rows.limit_mw) & np.logical_not(rows.repeated)
        if rows.contingency in named:
            wanted |= rows.names.isin(named[rows.contingency])[:, None]
        row, interval = np.nonzero(wanted & np.isfinite(rows.limit_mw))
        labels = (rows.kind, rows.names.to_numpy()[row], rows.contingency, rows.side, interval)
        sizes = (rows.flow_mw, rows.limit_mw, rows.above_mw, rows.below_mw, rows.repeated)
        values = (*labels, *(np.broadcast_to(size, wanted.shape)[row, interval] for size in sizes))
        for parts, value in zip(columns.values(), values, strict=True):
            parts.append(np.broadcast_to(np.asarray(value), len(row)))
    return pd.DataFrame({name: np.concatenate(parts) for name, parts in columns.items()}).astype(
        dict.fromkeys(NAME, "str")
    )


def relaxation_cost(result: PublishedResult) -> float:
    """At the scheduling penalty. The slack of a day's gas limit is MWh already."""
    if not len(result["relaxations"]):
        return 0.0
    rows = relaxed_rows(result)
    hours = np.where(rows["side"] == "day", 1, result.day.horizon.hours[intervals(rows)])
    return float((hours * numbers(rows, "mw")) @ _penalties(result, rows)[0])


def _penalties(result: PublishedResult, rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each row's, in the scheduling run and in the pricing run."""
    penalties, own = result.day.settings.penalties, rows["kind"] == "pick_up"
    return (
        np.where(own, penalties.pick_up.scheduling, penalties.network.scheduling),
        np.where(own, penalties.pick_up.pricing, penalties.network.pricing),
    )
