"""The one composition of the stages, which tracked and untracked runs share.

validate → SCUC trial pass → DCPA and MPM → SCUC final pass → RUC, under the 2026 design → settle → audit → publish

Plausibility is checked alongside. Each stage gets the very objects that earlier ones returned, since that is how
Prefect finds the edges of its graph.
"""

import datetime as dt
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from dayahead.flows.pipeline.days import optional_day
from dayahead.flows.pipeline.indexing import noting_failure, update_index
from dayahead.flows.pipeline.inputs import DayInputs, DayRequest, validate
from dayahead.flows.pipeline.plausibility import PLAUSIBILITY_PROCESS, await_plausibility, start_plausibility
from dayahead.flows.pipeline.stages import (
    commit_residual,
    final_pass,
    mitigate_bids,
    publish_day,
    require_audit,
    settle,
    trial_pass,
    with_run_details,
)
from dayahead.flows.pipeline.timing import LoggedRunner
from dayahead.schemas.case import Case
from dayahead.schemas.result import Result
from dayahead.tasks.common.atomic import locked
from dayahead.tasks.common.steps import StepRunner, run_directly
from dayahead.tasks.publishing.store import day_folder, refuse_to_replace_newer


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
    request = DayRequest(
        case=Path(case) if isinstance(case, str) else case,
        day=optional_day(day),
        out=None if out is None else Path(out),
        after=Path(after) if isinstance(after, str) else after,
    )
    return run_day(request)


def run_day(request: DayRequest, runner: StepRunner = run_directly) -> Result:
    """Every stage, and then the index of the results folder."""
    with noting_failure(request):
        result = _run_stages(request, runner)
    if request.out and not request.is_warm_up:
        update_index(request.out)
    return result


def untracked_day(because: str | None, request: DayRequest) -> Result:
    """If there is a reason, the result has it as the notice `untracked`."""
    return run_day(replace(request, untracked_because=because))


def _run_stages(request: DayRequest, runner: StepRunner) -> Result:
    """After validation the day stays locked, so that two runs of it can't interleave."""
    PLAUSIBILITY_PROCESS.start()
    run, out = LoggedRunner(runner), request.out
    inputs = run.timed("validate", "validate", validate, request)
    folder = day_folder(out, inputs.day.horizon.trading_day) if out else None
    with locked(folder) if folder else nullcontext():
        if folder:
            refuse_to_replace_newer(folder)  # publishing would too, but only after the solve
        pending = run("start plausibility checks", start_plausibility, inputs.day, with_docs=out is not None)
        settled = _clear_and_settle(inputs, run)
        audited = run.timed("audit", "audit", require_audit, inputs.day, settled)
        plausibility = run.timed("plausibility", "plausibility", await_plausibility, pending)
        if out is None:
            return with_run_details(audited, run.seconds, plausibility.notices)
        return run("publish", publish_day, audited, plausibility, run.seconds, out)


def clear_market(inputs: DayInputs) -> Result:
    """The market alone, for studies: its passes and the day-ahead ledger, not yet audited."""
    run = LoggedRunner()
    return with_run_details(_clear_and_settle(inputs, run), run.seconds)


def _clear_and_settle(inputs: DayInputs, run: LoggedRunner) -> Result:
    trial, warm = run.timed("trial_pass", "SCUC trial pass", trial_pass, inputs, run)
    mitigation = run.timed("mitigation", "DCPA and MPM", mitigate_bids, inputs, trial)
    if mitigation.changed:
        # On a large grid the other tables take gigabytes.
        trial = replace(trial, tables={name: trial[name] for name in ("iterations", "notices")})
        paired = inputs.pairing.final if inputs.pairing else None
        final, _ = run.timed("final_pass", "SCUC final pass", final_pass, mitigation, warm, run, paired)
    else:
        final = trial
    ruc = (
        run.timed("ruc", "RUC", commit_residual, mitigation, final, run) if inputs.day.settings.design.has_ruc else None
    )
    return run.timed("settle", "settle", settle, inputs, trial, mitigation, final, ruc)
