"""Tell whether a stored day can be kept, or must be cleared again."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dayahead.schemas.case import Case
from dayahead.schemas.result import RULES_EDITION, Result
from dayahead.tasks.audit.model.published import rules_edition
from dayahead.tasks.publishing.hashes import case_hashes, stored_input_faults
from dayahead.tasks.publishing.store import INPUTS


def is_of_older_release(summary: Mapping[str, Any]) -> bool:
    """One with an earlier edition of the market rules. A release that corrects results begins a new edition."""
    return rules_edition(summary) < RULES_EDITION


def was_cleared_from(case: Case, stored: Result, folder: Path) -> bool:
    """Its inputs are compared as they read today, since each new setting changes the hash that a summary states."""
    edition = rules_edition(stored.summary)
    if edition == 1:  # which carried no awards over from the day before
        case = replace(case, tables={**case.tables, "initial_awards": stored.inputs["initial_awards"]})
    altered = any(stored_input_faults(stored, folder / INPUTS, edition))
    return not altered and case_hashes(case) == case_hashes(stored.inputs)


def is_up_to_date(record: Path, sources: Mapping[str, str]) -> bool:
    """Whether the JSON file stored with a day names these sources, such as the hashes of its inputs and settings.

    A day whose record is missing or damaged is not up to date.
    """
    try:
        stored = json.loads(record.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return False
    return isinstance(stored, dict) and all(stored.get(name) == value for name, value in sources.items())
