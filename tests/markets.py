"""Clear a small case quickly: every stage and the audit, without the plausibility checks or any file."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

from pandera.config import config_context

from dayahead.flows.pipeline.day import clear_market
from dayahead.flows.pipeline.inputs import DayRequest, validate
from dayahead.flows.pipeline.stages import require_audit
from dayahead.schemas.result_tables import TRIAL_TABLES

CASES = Path(__file__).parent / "cases"


def clear(case, day="2020-07-06", overrides=(), after=None, audit=True, schemas=False):
    """`case` is a folder, to which `overrides` apply, or a Case.

    The schema gates add a tenth to the time of a small market. The worked cases and the commands pass through them.
    """
    with config_context(validation_enabled=schemas):
        inputs = validate(DayRequest(case, dt.date.fromisoformat(str(day)), after=after, overrides=overrides))
        result = clear_market(inputs)
        if audit:
            require_audit(inputs.day, result)
    return result


def as_edition_1(result):
    """With every sign of a later edition removed, so that the audit applies the first."""
    tables = {name: table.iloc[:0] if name in TRIAL_TABLES else table for name, table in result.tables.items()}
    tables["prices"] = tables["prices"].assign(delivery_factor=float("nan"))
    tables["notices"] = tables["notices"].query("kind != 'local_optimum'")
    return replace(result, tables=tables, summary={**result.summary, "rules": 1, "settings_hash": ""})
