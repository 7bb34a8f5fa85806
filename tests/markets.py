"""Clear a small case quickly: every stage and the audit, without the plausibility checks or any file."""

import datetime as dt
from pathlib import Path

from dayahead.flows.pipeline.day import clear_market
from dayahead.flows.pipeline.inputs import DayRequest, validate
from dayahead.flows.pipeline.stages import require_audit

CASES = Path(__file__).parent / "cases"


def clear(case, day="2020-07-06", overrides=(), after=None, audit=True):
    """`case` is a folder, to which `overrides` apply, or a Case."""
    inputs = validate(DayRequest(case, dt.date.fromisoformat(str(day)), after=after, overrides=overrides))
    result = clear_market(inputs)
    if audit:
        require_audit(inputs.day, result)
    return result
