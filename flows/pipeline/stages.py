"""The stages of a day that follow validation. Each takes what earlier stages returned."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.flows.pipeline.inputs import DayInputs, join_notices
from dayahead.flows.pipeline.plausibility import PlausibilityReport
from dayahead.schemas.faults import MarketError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.notices import TRIAL_PASS
from dayahead.schemas.result import RESULT_FORMAT, RULES_EDITION, TIE_ORDER, Clearing, Result, as_published
from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.schemas.table import complete
from dayahead.tasks.audit.report import audit
from dayahead.tasks.common.steps import StepRunner
from dayahead.tasks.mitigation.mpm import Mitigation, mitigate
from dayahead.tasks.publishing.store import publish
from dayahead.tasks.ruc.ruc_pass import RucClearing, run_ruc
from dayahead.tasks.scuc.market_pass import WarmStart, run_pass
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.pairing.start import PairedStart
from dayahead.tasks.scuc.pairing.stored import solver_state
from dayahead.tasks.settlement.day_ahead import settle_day_ahead


def trial_pass(inputs: DayInputs, run: StepRunner) -> tuple[Clearing, WarmStart]:
    """Security-constrained unit commitment (SCUC) on the bids as submitted."""
    if (pairing := inputs.pairing) is None:
        return run_pass(inputs.day, "trial", None, run)
    return run_pass(
        inputs.day, "trial", WarmStart(pairing.blocks, initial_network_state(inputs.day)), run, pairing.trial
    )


def mitigate_bids(inputs: DayInputs, trial: Clearing) -> Mitigation:
    """The dynamic competitive path assessment (DCPA) of the trial pass, then market power mitigation (MPM)."""
    return mitigate(inputs.day, trial)


def final_pass(
    mitigation: Mitigation, warm: WarmStart, run: StepRunner, paired: PairedStart | None = None
) -> tuple[Clearing, WarmStart]:
    """Security-constrained unit commitment (SCUC) on the mitigated bids, starting from the trial pass's solution."""
    return run_pass(mitigation.day, "final", warm, run, paired)


def commit_residual(mitigation: Mitigation, final: Clearing, run: StepRunner) -> RucClearing:
    """Residual unit commitment (RUC): reliability capacity, and further starts, for the demand forecast."""
    return run_ruc(mitigation.day, final, run)


def settle(
    inputs: DayInputs, trial: Clearing, mitigation: Mitigation, final: Clearing, ruc: RucClearing | None = None
) -> Result:
    """Gather the passes' tables, and add the day-ahead ledger. If no bid was mitigated, the trial pass is final."""
    passes = {"trial": trial, "final": final} if mitigation.changed else {"trial": trial}
    tables = {
        **final.tables,
        **mitigation.tables,
        "iterations": pd.concat([clearing["iterations"] for clearing in passes.values()], ignore_index=True),
        "notices": join_notices(
            inputs.notices, _trial_only(trial, final), mitigation.tables["notices"], final["notices"]
        ),
    }
    summary = _summary(inputs, trial, final)
    if ruc is not None:
        tables |= ruc.tables
        tables["iterations"] = pd.concat([tables["iterations"], ruc.iterations], ignore_index=True)
        tables["notices"] = join_notices(tables["notices"], ruc.notices)
        summary |= {**ruc.figures, "time_limit_hit": summary["time_limit_hit"] or ruc.time_limit_hit}
    marked = {name: as_published(name, rows, summary) for name, rows in tables.items()}
    marked["ledger"] = settle_day_ahead(inputs.day, marked)
    state = solver_state({name: clearing.saved for name, clearing in passes.items()})
    return Result(complete(RESULT_TABLES, marked), summary, inputs.case, state)


def require_audit(day: MarketDay, result: Result) -> Result:
    """Check the result against its inputs, and give it back only if it passes."""
    if findings := audit(day, result.tables, result.summary):
        lines = "\n".join(f"  {finding}" for finding in findings)
        raise MarketError(f"The result for {day.horizon.trading_day} fails its audit:\n{lines}")
    return result


def publish_day(audited: Result, plausibility: PlausibilityReport, seconds: Mapping[str, float], out: Path) -> Result:
    """Write the day's folder, whole or not at all."""
    return publish(with_run_details(audited, seconds, plausibility.notices), out, plausibility.docs)


def with_run_details(result: Result, seconds: Mapping[str, float], notices: pd.DataFrame | None = None) -> Result:
    """Add what is known only when the stages have ended: their durations, and the plausibility checks' notices."""
    added = None if notices is None else as_published("notices", notices, result.summary)
    tables = {**result.tables, "notices": join_notices(result["notices"], added)}
    return replace(result, tables=tables, summary={**result.summary, "seconds": dict(seconds)})


def _trial_only(trial: Clearing, final: Clearing) -> pd.DataFrame:
    """The notices that don't hold for the published schedules, marked as such."""
    if not len(trial["notices"]):
        return trial["notices"]
    both = trial["notices"].merge(final["notices"].drop_duplicates(), how="left", indicator=True)
    alone = both[both["_merge"] == "left_only"].drop(columns="_merge")
    return alone.assign(message=TRIAL_PASS + alone["message"])


def _summary(inputs: DayInputs, trial: Clearing, final: Clearing) -> dict[str, Any]:
    horizon = inputs.day.horizon
    return {
        "format": RESULT_FORMAT,
        "rules": RULES_EDITION,
        "design": inputs.day.settings.market.design,
        "tie_order": TIE_ORDER,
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
