"""Edition 1 of the rules checks less, so only a result that was made under it may claim it."""

from dayahead.schemas.case import settings_hash
from dayahead.schemas.notices import LOCAL_OPTIMUM, NOT_CONVERGED
from dayahead.schemas.result_tables import TRIAL_TABLES
from dayahead.tasks.audit.findings import Finding, Findings
from dayahead.tasks.audit.model.published import PublishedResult


def check_edition(result: PublishedResult) -> Findings:
    if result.rules_edition > 1:
        return
    signs = {
        "its settings_hash covers settings": result.summary.get("settings_hash") == settings_hash(result.day.settings),
        "its prices have a column": result["prices"]["delivery_factor"].notna().any(),
        "it has tables": any(len(result[name]) for name in TRIAL_TABLES),
        "it has notices": result["notices"]["kind"].isin([NOT_CONVERGED, LOCAL_OPTIMUM]).any(),
    }
    for sign, shown in signs.items():
        if shown:
            yield Finding(f"it claims edition 1 of the rules, but {sign} that only later editions have", "summary")
