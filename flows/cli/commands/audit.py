"""`dayahead audit`."""

from dayahead.flows.cli.options import ResultArgument
from dayahead.schemas.faults import MarketError


def audit(folder: ResultArgument) -> None:
    """Check a result again, against the inputs stored with it."""
    from dayahead.flows.pipeline.inputs import load_day
    from dayahead.flows.pipeline.stages import require_audit
    from dayahead.tasks.publishing.hashes import case_hashes
    from dayahead.tasks.publishing.ledgers import load_realtime
    from dayahead.tasks.publishing.store import INPUTS

    result, day = load_day(folder)
    require_audit(day, result, load_realtime(folder))
    if case_hashes(result.inputs)["inputs_hash"] != result.summary.get("inputs_hash"):
        raise MarketError(f"{folder} fails its audit: the tables in {INPUTS} are not those that it was cleared from.")
    print(f"{folder} passes its audit.")
