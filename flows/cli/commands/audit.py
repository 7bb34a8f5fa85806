"""`dayahead audit`."""

from dayahead.flows.cli.options import ResultArgument


def audit(folder: ResultArgument) -> None:
    """Check a result again, against the inputs stored with it."""
    from dayahead.flows.pipeline.auditing import audit_stored

    print(audit_stored(folder))
