"""What a resource makes on the trading day."""

import pandas as pd

from dayahead.schemas.terms import ALLOCATIONS, CONSUMING_KINDS, PAYMENTS
from dayahead.tasks.publishing.explain.sections import Section
from dayahead.tasks.publishing.explain.stored import Stored, matching

COSTS = {
    "energy bid": ("schedules", "energy_cost"),
    "minimum-load cost": ("schedules", "min_load_cost"),
    "reserve bids": ("schedules", "reserve_cost"),
    "reliability bids": ("schedules", "reliability_cost"),
    "start cost": ("starts", "cost"),
    "transition cost": ("transitions", "cost"),
}
REMARK = "Costs are its final day-ahead bids. A self-schedule has no cost or value."


def profit(stored: Stored, resource: str) -> Section:
    """Its lines of the ledger, less its bid costs."""
    ledger = matching(stored.result["ledger"], resource=resource)
    paid = ledger.groupby("charge")["amount"].sum().reindex([*PAYMENTS, *ALLOCATIONS]).dropna().round(2)
    costs = pd.Series({name: -_cost(stored, resource, *source) for name, source in COSTS.items()}).round(2)
    consumes = matching(stored.submitted["resources"], resource=resource)["kind"].isin(CONSUMING_KINDS).all()
    lines = [
        *paid[paid != 0].items(),
        ("= paid by the market", paid.sum()),
        *costs[costs != 0].items(),
        ("= surplus" if consumes else "= profit", paid.sum() + costs.sum()),
    ]
    remark = REMARK + (" The ledger includes real time." if (ledger["market"] != "dam").any() else "")
    return Section("Profit on the trading day", pd.DataFrame(lines, columns=["item", "$"]), remark)


def _cost(stored: Stored, resource: str, table: str, column: str) -> float:
    rows = matching(stored.with_ruc[table], resource=resource)
    return float(rows.loc[rows["interval"] < stored.horizon.trading_intervals, column].sum())
