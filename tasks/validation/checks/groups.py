"""Regions, interties, aggregations, contingencies and nomograms, whose rows name their members."""

from dayahead.schemas.terms import INTERTIE_KINDS, SYSTEM
from dayahead.tasks.validation.checks.draft import Draft
from dayahead.tasks.validation.checks.resources import all_but

# What a row names if it names no resource.
OTHER_MEMBER = {"regions": "node", "contingencies": "branch", "nomogram_terms": "branch"}


def check_groups(draft: Draft) -> None:
    for table, rows in draft.filled(*OTHER_MEMBER):
        other = OTHER_MEMBER[table]
        named = rows[[other, "resource"]].notna().sum(axis="columns")
        draft.refuse(table, named == 0, other, f"the row names neither a {other} nor a resource", "Name one of them")
        draft.refuse(table, named == 2, other, f"the row names both a {other} and a resource", "Give each its own row")
    for table, rows in draft.filled("regions"):
        problem = f"{SYSTEM!r} is the region that holds every resource already"
        draft.refuse(table, rows["region"].str.lower() == SYSTEM, "region", problem, "Rename it, or remove the row")
    for table, rows in draft.filled("intertie_members"):
        problem = "{resource!r} is of kind {kind}, and only imports and exports use an intertie"
        internal = draft.of_kind(rows, *all_but(*INTERTIE_KINDS))
        draft.refuse(table, internal, "resource", problem, "Remove the row, or change the kind")
    for table, rows in draft.filled("contingencies"):
        mixed = rows["kind"].notna() & (rows["kind"] != rows.groupby("contingency")["kind"].transform("first"))
        problem = "an earlier row gives {contingency!r} the other kind"
        draft.refuse(table, mixed, "kind", problem, "Give all of its rows one kind")
    _check_aggregations(draft)


def _check_aggregations(draft: Draft) -> None:
    for table, rows in draft.filled("aggregations"):
        first = ~rows["node"].duplicated()
        if draft.intact(table):
            weightless = rows.groupby("node")["weight"].transform("sum") == 0
            problem = "the weights of {node!r} sum to zero"
            draft.refuse(table, first & weightless, "weight", problem, "Give one of its buses a weight")
        clashes = rows["node"].isin(draft["buses"]["bus"])
        draft.refuse(table, first & clashes, "node", "{node!r} is the name of a bus too", "Rename the aggregation")
