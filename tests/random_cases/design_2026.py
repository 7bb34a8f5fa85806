"""What the 2026 design adds to a random case. It is drawn last, so that a seed's case is otherwise the same."""

from random_cases.details import add_if_absent
from random_cases.draft import IMBALANCE

PHYSICAL = ("generator", "variable", "storage", "import", "export", "participating_load", "demand_response")


def add_design_2026(draft):
    draft.settings["market"] = {"design": 2026}
    draft.settings["design_2026"] = {
        "deployment_factor": draft.pick(0, 0.45, 1, 1),
        "imbalance_minutes": draft.pick(10, 30, 30),
        "reliability_minutes": draft.pick(10, 60),
        "envelope_share": draft.pick(0.45, 1),
    }
    for product in IMBALANCE:
        add_if_absent(draft, "requirements", {"product": product, "region": None}, 0.8, mw=draft.between(10, 70))
    for row in draft.rows["resources"]:
        key = {"resource": row["resource"]}
        for product in IMBALANCE if row["kind"] in PHYSICAL and not row.get("hourly") else ():
            add_if_absent(draft, "reserve_bids", key | {"product": product}, 0.6, price=draft.between(0, 9))
        for product in ("reliability_up", "reliability_down") if row["kind"] in PHYSICAL else ():
            bid = {
                "price": draft.pick(0, *(draft.between(1, 9) for _ in range(4))),
                "mw": draft.maybe(0.3, draft.between(5, 60)),
            }
            add_if_absent(draft, "reserve_bids", key | {"product": product}, 0.8, **bid)
    for row in draft.rows["forecast"]:
        row["demand_mw"] = round(row["demand_mw"] * draft.pick(0.7, 1, 1.3, 2), 1)
    for node in draft.some(draft.nodes, 3) if draft.buses and draft.chance(0.6) else ():
        draft.add("uncertainty", node=node, weight=draft.between(0, 5), **draft.maybe(0.3, draft.span()) or {})
