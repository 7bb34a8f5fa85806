"""Finer data for a random case. They are drawn last, so that a seed's case is otherwise the same without them."""

SERVICES = ("reg_up", "reg_down", "spin", "non_spin")
IMBALANCE = ("imbalance_up", "imbalance_down")
SELLERS = ("generator", "storage", "import", "participating_load")


def add_details(draft, day):
    for row in draft.rows["resources"]:
        if row["kind"] in SELLERS:
            add_initial_awards(draft, row, day)
            add_timed_limits(draft, row)
            row.update({f"certified_{product}_mw": draft.maybe(0.3, draft.pick(0, 4, 12)) for product in SERVICES})
        if row["resource"] in {stage["resource"] for stage in draft.rows.get("configurations", ())}:
            put_on_standby(draft, row)
    for bid in list(draft.rows.get("reserve_bids", ())):
        if bid["product"] in IMBALANCE and draft.chance(0.6):
            add_steps(draft, bid)
    if draft.chance(0.6):
        draft.settings["resources"] = {name: ramp_shares(draft) for name in ("ramp_share", "extension_ramp_share")}


def put_on_standby(draft, row):
    """The plant is quick and dear to run, so that it often sells reserve offline. It may have two ways to start."""
    key = {"resource": row["resource"]}
    row.update(start_minutes=draft.pick(0, 5, 10, 15), min_load_cost=draft.pick(1000, 9000))
    starts = {"from_configuration": None, "to_configuration": "two"}
    add_if_absent(draft, "transitions", key | starts, 0.5)
    for product in ("non_spin", "imbalance_up"):
        add_if_absent(draft, "reserve_bids", key | {"product": product}, 0.8, price=draft.between(0, 3))
        add_if_absent(draft, "requirements", {"product": product, "region": None}, 0.8, mw=draft.between(20, 120))


def add_if_absent(draft, table, key, probability, **cells):
    if not any(key.items() <= row.items() for row in draft.rows.get(table, ())) and draft.chance(probability):
        draft.add(table, **key, **cells)


def add_steps(draft, bid):
    """The standing bid gets more steps, and sometimes gives way to a flat one for a while."""
    key = {"resource": bid["resource"], "product": bid["product"]}
    bid["to_mw"] = draft.between(1, 10)
    price = bid["price"] + draft.pick(0, 2, 9)
    draft.add("reserve_bids", **key, to_mw=bid["to_mw"] + draft.between(1, 10), price=price)
    if draft.chance(0.5):
        draft.add("reserve_bids", **key, price=price + draft.between(0, 30))
    if draft.chance(0.3):
        draft.add("reserve_bids", **key, price=draft.between(0, 12), **draft.span())


def ramp_shares(draft):
    names = draft.some(["regulation", "spin", "non_spin", "imbalance"], 4)
    return {name: draft.pick(0, 0.25, 0.5, 1) for name in names}


def add_timed_limits(draft, row):
    top = row.get("max_mw") or 150
    changes = {
        "reg_min_mw": (row.get("min_mw") or 0) + draft.between(0, 25),
        "reg_max_mw": round(top * draft.between(0.3, 1), 1),
        "capacity_limit_mw": round(top * draft.between(0.1, 1), 1),
        **({"start_minutes": draft.pick(0, 5, 10, 15, 60, 800)} if row["kind"] == "generator" else {}),
    }
    for column, value in changes.items():
        if draft.chance(0.4):
            draft.add("availability", resource=row["resource"], **{column: value}, **draft.span())


def add_initial_awards(draft, row, day):
    products = ("non_spin", "imbalance_up") if row.get("initial_status") == "off" else (*SERVICES, *IMBALANCE)
    key = {"day": day, "resource": row["resource"]}
    if draft.chance(0.6):
        draft.add("initial_awards", **key, **{f"{p}_mw": draft.between(2, 40) for p in draft.some(products, 3)})
    elif draft.chance(0.5):
        draft.add("initial_awards", **key, minutes_since_ancillary=draft.minutes * draft.pick(0, 0.5, 1))
