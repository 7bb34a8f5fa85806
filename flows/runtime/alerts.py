"""Send word of failed runs through a Prefect notification block, by an automation on the server."""

from collections.abc import Iterable
from uuid import UUID

from prefect import get_client
from prefect.events.actions import SendNotification
from prefect.events.schemas.automations import AutomationCore, EventTrigger
from prefect.exceptions import ObjectNotFound

from dayahead.schemas.faults import Fault, InputError

SUBJECT = "dayahead: {{ flow.name }} {{ flow_run.name }} {{ flow_run.state.name | lower }}"
BODY = SUBJECT + "\n{{ flow_run.state.message }}"


def find_block(slug: str) -> UUID:
    block_type, _, name = slug.partition("/")
    with get_client(sync_client=True) as client:
        try:
            block = client.read_block_document_by_name(name, block_type, include_secrets=False)
        except ObjectNotFound:
            block = None
    if block and block.block_schema and "notify" in block.block_schema.capabilities:
        return block.id
    remedy = "Create one under Blocks in the UI, and name it as TYPE/NAME, such as slack-webhook/operations"
    raise InputError([Fault("--notify", f"the server has no notification block {slug!r}", remedy)])


def set_alert(name: str, block_id: UUID | None, deployment_ids: Iterable[UUID]) -> None:
    """Replace the automation of this name; with no block, remove it."""
    trigger = EventTrigger(
        expect={"prefect.flow-run.Failed", "prefect.flow-run.Crashed"},
        match_related={
            "prefect.resource.role": "deployment",
            "prefect.resource.id": [f"prefect.deployment.{deployment_id}" for deployment_id in deployment_ids],
        },
    )
    with get_client(sync_client=True) as client:
        for earlier in client.read_automations_by_name(name):
            client.delete_automation(earlier.id)
        if block_id:
            action = SendNotification(block_document_id=block_id, subject=SUBJECT, body=BODY)
            client.create_automation(AutomationCore(name=name, trigger=trigger, actions=[action]))
