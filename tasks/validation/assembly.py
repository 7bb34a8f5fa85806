"""Put settings and tables together as a case, if they pass every check."""

from collections.abc import Iterable

from dayahead.config.settings import Settings
from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES, REQUIRED_TABLES
from dayahead.tasks.validation.checks.bids import check_bids
from dayahead.tasks.validation.checks.draft import Draft
from dayahead.tasks.validation.checks.groups import check_groups
from dayahead.tasks.validation.checks.keys import check_keys
from dayahead.tasks.validation.checks.multi_stage import check_multi_stage
from dayahead.tasks.validation.checks.network import check_network
from dayahead.tasks.validation.checks.references import check_references
from dayahead.tasks.validation.checks.resources import check_resources
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.oasis_forecast import with_oasis_forecast
from dayahead.tasks.validation.reading.settings import with_network_model
from dayahead.tasks.validation.reading.sources import Source
from dayahead.tasks.validation.reading.tables import ReadTables, read_sources

CHECKS = (check_keys, check_references, check_resources, check_bids, check_multi_stage, check_groups, check_network)


def assemble(
    settings: Settings | None,
    settings_file: str,
    conventions: Conventions,
    sources: Iterable[Source],
    findings: Findings,
) -> Case:
    """`settings` is None where they are faulty: the tables are then checked as far as they can be without them."""
    from_loads = settings is not None and settings.input.forecast_from_loads
    required = [name for name in REQUIRED_TABLES if not (name == "forecast" and from_loads)]
    area = settings.input.forecast_area if settings else None
    sources = [with_oasis_forecast(source, area) for source in sources]
    read = read_sources(sources, CASE_TABLES, conventions, required, findings)
    return checked_case(settings, settings_file, conventions.timezone, read, findings)


def checked_case(
    settings: Settings | None, settings_file: str, timezone: str, read: ReadTables, findings: Findings
) -> Case:
    if settings is not None:
        settings = with_network_model(settings, has_branches=not read.typed["branches"].rows.empty)
    draft = Draft(read, settings, settings_file, timezone, findings)
    for check in CHECKS:
        check(draft)
    findings.raise_if_any()
    assert settings is not None  # or there would have been a fault
    tables = {name: table.frame(draft[name]) for name, table in CASE_TABLES.items()}
    return Case(settings, tables, read.files, tuple(findings.skipped_columns))
