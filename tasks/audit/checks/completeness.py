"""The tables are all there, fit their schemas, and are dated within this day. The other checks rely on that."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

import pandas as pd
from pandera.errors import SchemaError, SchemaErrors

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.residuals import RESIDUALS
from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.tasks.audit.findings import Finding, Findings
from dayahead.tasks.audit.model.alignment import AUDITED, Tables


def check_form(day: MarketDay, tables: Tables, summary: Mapping[str, Any]) -> Findings:
    yield from _check_figures(summary)
    if day.settings.design.has_ruc:
        yield from _check_ruc_figures(summary)
    if summary.get("design", day.settings.market.design) != day.settings.market.design:
        yield Finding(f"design should be {day.settings.market.design}", "summary")
    stated = {
        "trading_day": day.horizon.trading_day,
        "timezone": day.horizon.timezone,
        "intervals": day.horizon.trading_intervals,
        "horizon_intervals": len(day.horizon),
    }
    for key, value in stated.items():
        if str(summary.get(key)) != str(value):
            yield Finding(f"{key} should be {value}", "summary")
    for name in AUDITED:
        if name in tables:
            yield from _check_table(day, name, tables[name])
        else:
            yield Finding("the table is missing", name)


def _check_figures(summary: Mapping[str, Any]) -> Findings:
    if not _is_number(summary.get("objective")):
        yield Finding("the objective is not a number", "summary")
    bound, gap = summary.get("bound"), summary.get("gap")
    if not (bound is None and gap is None) and not (_is_number(bound) and _is_number(gap)):
        yield Finding("the bound and the gap are both numbers, or both null", "summary")
    if not isinstance(summary.get("converged"), bool):
        yield Finding("converged is neither true nor false", "summary")
    residuals = summary.get("residuals")
    for name in RESIDUALS:
        if not (isinstance(residuals, Mapping) and _is_number(residuals.get(name)) and residuals[name] >= 0):
            yield Finding(f"residuals.{name} is not a number of zero or more", "summary")


def _check_ruc_figures(summary: Mapping[str, Any]) -> Findings:
    if not _is_number(summary.get("ruc_objective")):
        yield Finding("ruc_objective is not a number", "summary")
    proof = [summary.get(name, "") for name in ("ruc_bound", "ruc_gap")]
    if proof != [None, None] and not all(map(_is_number, proof)):
        yield Finding("ruc_bound and ruc_gap are both numbers, or both null", "summary")
    if not isinstance(summary.get("ruc_converged"), bool):
        yield Finding("ruc_converged is neither true nor false", "summary")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and isfinite(value)


def _check_table(day: MarketDay, name: str, table: pd.DataFrame) -> Findings:
    try:
        RESULT_TABLES[name].check(table)
    except (SchemaError, SchemaErrors) as error:
        yield Finding(f"the table breaks its schema ({str(error).splitlines()[0][:200]})", name)
        return
    if not len(table) or name == "notices":
        return
    starts = pd.DatetimeIndex(table["start"].array.unique()).dropna()
    if name == "ledger":  # real-time lines have shorter intervals
        interval = day.horizon.interval_at(starts)
        strays = starts[(interval < 0) | (interval >= day.horizon.trading_intervals)]
    else:
        strays = starts[day.horizon.starts.get_indexer(starts) < 0].sort_values()
    if len(strays):
        yield Finding("a row is dated outside the intervals that the table covers", name, strays[0])
