"""A Prefect task for each stage, and for each step within a market pass.

The functions know nothing of Prefect. A composition names a function, and a tracked run looks up its task here.
"""

import errno
import logging
from typing import Any

from prefect import Task
from prefect.client.schemas.objects import State, TaskRun

from dayahead.flows.pipeline import inputs, plausibility, settling, stages
from dayahead.flows.pipeline.differences import difference_pages
from dayahead.flows.pipeline.outcomes import backfill_pages
from dayahead.flows.runtime.tracking import stage_task
from dayahead.tasks.publishing.ledgers import store_settlement
from dayahead.tasks.publishing.markdown import result_pages
from dayahead.tasks.scuc.knife_edges import knife_edges
from dayahead.tasks.scuc.market_pass import build_model
from dayahead.tasks.scuc.network_loop import dispatch
from dayahead.tasks.scuc.network_step import power_flow_and_linearisation
from dayahead.tasks.scuc.pairing.recommit import recommit
from dayahead.tasks.scuc.pairing.start import paired_commitment
from dayahead.tasks.scuc.pricing.pricing_run import pricing_run
from dayahead.tasks.scuc.search.cure import cure_spikes
from dayahead.tasks.scuc.search.decommit import decommit
from dayahead.tasks.scuc.search.first_commitment import earlier_commitment, first_commitment
from dayahead.tasks.scuc.search.gap_closing import close_gap, prove_bound
from dayahead.tasks.scuc.search.voltage_support import support_voltage
from dayahead.tasks.validation.reader import read_case

logger = logging.getLogger(__name__)

PUBLISH_RETRY_SECONDS = [1.0, 10.0, 60.0, 240.0]  # long enough for a file server to restart
LOST_MOUNT = (errno.ESTALE, errno.ETIMEDOUT, errno.ENOTCONN, errno.EHOSTDOWN, errno.EHOSTUNREACH)


def _mount_is_lost(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    """A network drive may come back by itself. Any other error, such as a full disk, would only happen again."""
    if not (isinstance(state.data, OSError) and state.data.errno in LOST_MOUNT):
        return False
    logger.warning("Publishing failed, and will be tried again: %s", state.data)
    return True


# A trading day
validate_task = stage_task(inputs.validate, "validate")
start_plausibility_task = stage_task(plausibility.start_plausibility, "start plausibility checks")
trial_pass_task = stage_task(stages.trial_pass, "SCUC trial pass")
mitigation_task = stage_task(stages.mitigate_bids, "DCPA and MPM")
final_pass_task = stage_task(stages.final_pass, "SCUC final pass")
ruc_task = stage_task(stages.commit_residual, "RUC")
settle_task = stage_task(stages.settle, "settle")
audit_task = stage_task(stages.require_audit, "audit")
plausibility_task = stage_task(plausibility.await_plausibility, "plausibility")
publish_task = stage_task(
    stages.publish_day,
    "publish",
    retries=len(PUBLISH_RETRY_SECONDS),
    retry_delay_seconds=PUBLISH_RETRY_SECONDS,
    retry_condition_fn=_mount_is_lost,
)
result_pages_task = stage_task(result_pages, "artifacts")

# Within each SCUC pass
build_model_task = stage_task(build_model, "build the SCUC model")
first_commitment_task = stage_task(first_commitment, "first commitment")
paired_commitment_task = stage_task(paired_commitment, "the base's commitment")
earlier_commitment_task = stage_task(earlier_commitment, "the trial pass's commitment")
recommit_task = stage_task(recommit, "recommit the changed resources")
dispatch_task = stage_task(dispatch, "SCUC dispatch")
linearisation_task = stage_task(power_flow_and_linearisation, "power flow and linearisation")
decommit_task = stage_task(decommit, "decommitment")
support_voltage_task = stage_task(support_voltage, "voltage support")
cure_spikes_task = stage_task(cure_spikes, "cure price spikes")
close_gap_task = stage_task(close_gap, "close the gap")
pricing_run_task = stage_task(pricing_run, "pricing run")
prove_bound_task = stage_task(prove_bound, "Lagrangian bound")
knife_edges_task = stage_task(knife_edges, "knife edges")

# Real-time settlement. Storing one is not retried, since each attempt that got through would add a settlement.
read_result_task = stage_task(inputs.load_day, "read the result")
read_realtime_task = stage_task(settling.validate_realtime, "validate real time")
settle_realtime_task = stage_task(settling.settle_deviations, "settle real time")
store_settlement_task = stage_task(store_settlement, "publish the settlement")
settlement_pages_task = stage_task(settling.describe_settlement, "settlement artifacts")

# A backfill
read_case_task = stage_task(read_case, "read the case")
backfill_pages_task = stage_task(backfill_pages, "backfill artifacts")

# A what-if
difference_pages_task = stage_task(difference_pages, "what-if artifacts")

TASKS = [value for value in list(globals().values()) if isinstance(value, Task)]
