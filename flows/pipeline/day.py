"""The one composition of the stages, which tracked and untracked runs share.

validate → trial pass → mitigation → final pass → settle → audit → publish, with plausibility checked alongside.
"""

import datetime as dt
from contextlib import nullcontext
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.flows.pipeline.days import parse_day
from dayahead.flows.pipeline.inputs import DayInputs, Request, await_plausibility, join_notices, validate
from dayahead.flows.pipeline.plausibility import SIDECAR
from dayahead.flows.pipeline.stages import Runner, Stages, directly
from dayahead.schemas.case import Case
from dayahead.schemas.faults import MarketError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import RESULT_FORMAT, Clearing, Result
from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.schemas.table import complete
from dayahead.tasks.audit.report import audit
from dayahead.tasks.common.atomic import locked
from dayahead.tasks.mitigation.mpm import mitigate
from dayahead.tasks.publishing.store import day_folder, publish
from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.settlement.day_ahead import settle_day_ahead


def clear_day(
    case: Path | str | Case,
    day: dt.date | str | None = None,
    *,
    out: Path | str | None = None,
    after: Path | str | Result | None = None,
) -> Result:
    """Clear, settle and audit one trading day, without Prefect. `result["prices"]` is a DataFrame.

    Args:
        case: A case folder, or a case from `read_case` or `build_case`.
        day: The trading day. By default the one that follows `after`, or else the first that the forecast covers.
        out: Also publish the result in `out/YYYY-MM-DD`.
        after: The previous day's result or its folder, for the initial state and the binding starts.

    Raises:
        InputError: With every fault in the input.
        MarketError: If the solver gave no result, or the audit refused it.
    """
    request = Request(
        case=Path(case) if isinstance(case, str) else case,
        day=None if day is None else parse_day(day),
        out=None if out is None else Path(out),
        after=Path(after) if isinstance(after, str) else after,
    )
    return run(request)


def run(request: Request, runner: Runner = directly) -> Result:
    SIDECAR.start()
    stages = Stages(runner)
    inputs = stages.run("validate", lambda: validate(request))
    return finish(inputs, request.out, stages)


def finish(inputs: DayInputs, out: Path | None, stages: Stages) -> Result:
    """Every stage after validation. The day stays locked throughout, so that two runs of it can't interleave."""
    with locked(day_folder(out, inputs.day.horizon.trading_day)) if out else nullcontext():
        pending = SIDECAR.check(inputs.day, with_docs=out is not None)
        result = clear(inputs, stages)
        stages.run("audit", lambda: require_audit(inputs.day, result))
        notices, docs = stages.run("plausibility", lambda: await_plausibility(pending))
        result = replace(
            result,
            tables={**result.tables, "notices": join_notices(result["notices"], notices)},
            summary={**result.summary, "seconds": dict(stages.seconds)},
        )
        return stages.step("publish", lambda: publish(result, out, docs)) if out else result


def clear(inputs: DayInputs, stages: Stages) -> Result:
    """The market itself: both passes and the day-ahead ledger, not yet audited."""
    day = inputs.day
    trial, warm = stages.run("trial_pass", lambda: run_pass(day, "trial", None, stages.step))
    mitigation = stages.run("mitigation", lambda: mitigate(day, trial))
    if mitigation.changed:
        # On a large grid the other tables take gigabytes.
        trial = replace(trial, tables={name: trial[name] for name in ("iterations", "notices")})
        final, _ = stages.run("final_pass", lambda: run_pass(mitigation.day, "final", warm, stages.step))
    else:
        final = trial
    passes = [trial, final] if mitigation.changed else [trial]
    tables = {
        **final.tables,
        **mitigation.tables,
        "iterations": pd.concat([clearing["iterations"] for clearing in passes], ignore_index=True),
        "notices": join_notices(
            inputs.notices, _trial_only(trial, final), mitigation.tables["notices"], final["notices"]
        ),
    }
    tables["ledger"] = stages.run("settle", lambda: settle_day_ahead(day, tables))
    summary = {**_summary(inputs, trial, final), "seconds": dict(stages.seconds)}
    return Result(complete(RESULT_TABLES, tables), summary, inputs.case)


def require_audit(day: MarketDay, result: Result) -> None:
    if findings := audit(day, result.tables, result.summary):
        lines = "\n".join(f"  {finding}" for finding in findings)
        raise MarketError(f"The result for {day.horizon.trading_day} fails its audit:\n{lines}")


def _trial_only(trial: Clearing, final: Clearing) -> pd.DataFrame:
    """The notices that don't hold for the published schedules, marked as such."""
    both = trial["notices"].merge(final["notices"].drop_duplicates(), how="left", indicator=True)
    alone = both[both["_merge"] == "left_only"].drop(columns="_merge")
    return alone.assign(message="Trial pass: " + alone["message"])


def _summary(inputs: DayInputs, trial: Clearing, final: Clearing) -> dict[str, Any]:
    horizon = inputs.day.horizon
    return {
        "format": RESULT_FORMAT,
        "version": version("dayahead"),
        "trading_day": horizon.trading_day.isoformat(),
        "timezone": horizon.timezone,
        "intervals": horizon.trading_intervals,
        "horizon_intervals": len(horizon),
        "starting_state": inputs.starting_state,
        **final.figures(),
        # The trial pass decides the bids, so its time limit also makes a result depend on the machine.
        "time_limit_hit": trial.time_limit_hit or final.time_limit_hit,
        **inputs.hashes,
    }
