"""Clear a small case quickly: every stage and the audit, without the plausibility checks or any file."""

import datetime as dt
from pathlib import Path

from dayahead.flows.pipeline import day as pipeline
from dayahead.flows.pipeline.inputs import Request, validate
from dayahead.flows.pipeline.stages import Stages

CASES = Path(__file__).parent / "cases"


def clear(case, day="2020-07-06", overrides=(), after=None, audit=True):
    """`case` is a folder, to which `overrides` apply, or a Case."""
    inputs = validate(Request(case, dt.date.fromisoformat(str(day)), after=after, overrides=overrides))
    result = pipeline.clear(inputs, Stages())
    if audit:
        pipeline.require_audit(inputs.day, result)
    return result
