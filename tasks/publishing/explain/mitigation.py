"""What mitigation did to a resource's bids, and why."""

import pandas as pd

from dayahead.schemas.terms import Ints
from dayahead.tasks.audit.model.final_bids import MITIGATED_KINDS
from dayahead.tasks.publishing.explain.sections import Section
from dayahead.tasks.publishing.explain.stored import Stored, matching
from dayahead.tasks.publishing.highlights import competitiveness

BID = ["item", "configuration", "from_configuration", "offline_minutes", "from_mw", "to_mw", "submitted"]
REMARK = (
    "An energy bid falls to the higher of its default bid and its price without uncompetitive congestion. Start and "
    "minimum-load costs are capped at {cap:.0%} of their reference costs."
)


def mitigation(stored: Stored, resource: str, intervals: Ints) -> list[Section]:
    rules = stored.submitted.settings.mitigation
    if not matching(stored.submitted["resources"], resource=resource)["kind"].isin(MITIGATED_KINDS).all():
        return []
    changes = stored.rows("mitigation", resource=resource)
    # A cost that is not by interval is listed once, and holds for the whole horizon.
    changes = changes[changes["interval"].isin(intervals) | ((changes["item"] != "energy") & ~changes["advisory"])]
    notices = " ".join(matching(stored.result["notices"], name=resource)["message"].drop_duplicates())
    if changes.empty:
        return [Section("Mitigation: " + ("no bid changed" if rules.enabled else "switched off"), remark=notices)]
    remark = f"{REMARK.format(cap=rules.commitment_cost_cap)} {notices}".strip()
    return [Section("Mitigation", _changes(stored, changes), remark), _causes(stored, changes)]


def _changes(stored: Stored, changes: pd.DataFrame) -> pd.DataFrame:
    table = changes.groupby(BID, dropna=False, sort=False).agg(
        lowest=("mitigated", "min"),
        highest=("mitigated", "max"),
        intervals=("interval", "nunique"),
        first=("interval", "min"),
    )
    table = table.assign(first=[stored.clock.labels[first] for first in table["first"]]).reset_index()
    if table["lowest"].round(2).equals(table["highest"].round(2)):
        table = table.drop(columns="highest")
    return table.rename(columns={"lowest": "mitigated", "highest": "up to"}).dropna(axis="columns", how="all")


def _causes(stored: Stored, changes: pd.DataFrame) -> Section:
    assessed = stored.result["competitiveness"]
    failed = assessed[~assessed["competitive"]]
    if (changes["item"] == "energy").all():
        failed = failed[failed["start"].isin(changes["start"])]
    elif not (failed["advisory"].all() or changes["advisory"].any()):
        failed = failed[~failed["advisory"]]
    table = competitiveness(failed).drop(columns=["assessed"]).rename(columns={"uncompetitive": "intervals"})
    return Section("Uncompetitive in the trial pass", table, most_rows=10)
