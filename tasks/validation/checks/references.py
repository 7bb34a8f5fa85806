"""Every name that refers to another table is defined there."""

from collections.abc import Mapping

from dayahead.schemas.case_tables import CASE_TABLES, CONFIGURATIONS
from dayahead.schemas.table import Column
from dayahead.tasks.validation.checks.draft import Draft
from dayahead.tasks.validation.reading.spelling import suggestion


def check_references(draft: Draft) -> None:
    for table, _ in draft.filled(*CASE_TABLES):
        for column in CASE_TABLES[table].columns:
            if column.refers_to == CONFIGURATIONS:
                _check_configurations(draft, table, column.name)
            elif column.refers_to is not None:
                _check_names(draft, table, column)


def nodes_of(draft: Draft) -> list[str] | None:
    """Without buses, the nodes are whatever the resources call them."""
    buses, aggregations = draft.names("buses", "bus"), draft.names("aggregations", "node")
    if buses is None or aggregations is None:
        return None
    return buses + aggregations if buses else draft.names("resources", "node")


def _check_names(draft: Draft, table: str, column: Column) -> None:
    if column.refers_to == "node":
        known, source = nodes_of(draft), "buses or aggregations"
    else:
        source, defining = str(column.refers_to).split(".")
        known = draft.names(source, defining)
    if known is None:
        return
    names = draft[table][column.name]
    draft.refuse(
        table,
        names.notna() & ~names.isin(known),
        column.name,
        f"{{{column.name}!r}} is not in {source}",
        lambda row: suggestion(row[column.name], known, f"Add it to {source}, or correct the name"),
    )


def _check_configurations(draft: Draft, table: str, column: str) -> None:
    rows = draft[table]
    if rows[column].array.isna().all():
        return
    named = rows[rows[column].notna() & rows["resource"].isin(draft.resources.index)]
    if named.empty or not draft.intact("configurations"):
        return
    listed = draft["configurations"]
    pairs = listed.set_index(["resource", "configuration"]).index

    def remedy(row: Mapping[str, str]) -> str:
        own = list(listed.loc[listed["resource"] == row["resource"], "configuration"])
        return suggestion(row[column], own) if own else "Add it to configurations, or leave the cell blank"

    faulty = named[~named.set_index(["resource", column]).index.isin(pairs)]
    draft.refuse_rows(table, faulty, column, f"{{{column}!r}} is no configuration of {{resource!r}}", remedy)
