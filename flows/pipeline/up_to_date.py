"""Tell whether a stored day can be kept, or must be cleared again."""

import json
from collections.abc import Mapping
from pathlib import Path


def is_up_to_date(record: Path, sources: Mapping[str, str]) -> bool:
    """Whether the JSON file stored with a day names these sources, such as the hashes of its inputs and settings.

    A day whose record is missing or damaged is not up to date.
    """
    try:
        stored = json.loads(record.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return False
    return isinstance(stored, dict) and all(stored.get(name) == value for name, value in sources.items())
