"""One order for the rows of a case, so that the order in which they were written changes no result."""

from dataclasses import replace

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES


def in_order_of_names(case: Case) -> Case:
    """Each table without spans sorted by its key, which is unique. Rows keep their numbers, for messages.

    The timed tables, which may hold years, are put in order as they are laid on the horizon.
    """
    ordered = {
        name: case[name].sort_values(list(table.key))
        for name, table in CASE_TABLES.items()
        if not table.timed and len(case[name]) > 1
    }
    return replace(case, tables={**case.tables, **ordered})
