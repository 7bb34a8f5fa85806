"""Close the record of runs whose process was killed, which would otherwise show as running for ever."""

from collections.abc import Iterable
from contextlib import suppress
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed

KILLED = "Its process was killed, or lost the server."


def mark_crashed(client: SyncPrefectClient, flow_run_ids: Iterable[UUID]) -> None:
    """Runs that have ended stay as they are."""
    for flow_run_id in flow_run_ids:
        with suppress(ObjectNotFound):  # deleted in the UI
            state = client.read_flow_run(flow_run_id).state
            if state and state.is_final():
                continue
            client.set_flow_run_state(flow_run_id, Crashed(message=KILLED), force=True)
            for task_run in client.read_task_runs(
                flow_run_filter=FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id]))
            ):
                if task_run.state and not task_run.state.is_final():
                    client.set_task_run_state(task_run.id, Crashed(message=KILLED), force=True)
