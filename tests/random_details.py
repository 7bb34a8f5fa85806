"""Finer data for a random case. They are drawn last, so that a seed's case is otherwise the same without them."""

SERVICES = ("reg_up", "reg_down", "spin", "non_spin")
IMBALANCE = ("imbalance_up", "imbalance_down")
SELLERS = ("generator", "storage", "import", "participating_load")


def add_details(draft, day):
    for row in draft.rows["resources"]:
        if row["kind"] in SELLERS:
            add_initial_awards(draft, row, day)


def add_initial_awards(draft, row, day):
    products = ("non_spin", "imbalance_up") if row.get("initial_status") == "off" else (*SERVICES, *IMBALANCE)
    key = {"day": day, "resource": row["resource"]}
    if draft.chance(0.6):
        draft.add("initial_awards", **key, **{f"{p}_mw": draft.between(2, 40) for p in draft.some(products, 3)})
    elif draft.chance(0.5):
        draft.add("initial_awards", **key, minutes_since_ancillary=draft.minutes * draft.pick(0, 0.5, 1))
