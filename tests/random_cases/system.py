"""The requirements, group limits and default bids of a random case."""

from random_cases.draft import ANCILLARY, IMBALANCE


def add_requirements(draft):
    for product in (*ANCILLARY, *IMBALANCE, "mileage_up", "mileage_down"):
        if draft.chance(0.25 if product.startswith("mileage") else 0.55):
            add_requirement(draft, product, None)
    if draft.chance(0.3):
        for resource in draft.some(draft.named("generator", "storage", "import"), 3):
            draft.add("regions", region="north", resource=resource)
        for product in draft.some(ANCILLARY, 2):
            add_requirement(draft, product, "north")


def add_requirement(draft, product, region):
    key = {"product": product, "region": region}
    draft.add(
        "requirements",
        **key,
        mw=draft.pick(0, *(draft.between(3, 30) for _ in range(6))),
        **draft.maybe(0.2, draft.span()) or {},
    )
    if draft.chance(0.2):
        draft.add("demand_curves", **key, to_mw=4, price=draft.between(1, 15))
        draft.add("demand_curves", **key, to_mw=12, price=draft.between(20, 300))


def add_group_limits(draft):
    traders, generators = draft.named("import", "export"), draft.named("generator")
    for name in ("tie", "corridor"):
        if traders and draft.chance(0.5):
            limits = {f"{way}_limit_mw": draft.maybe(0.8, draft.between(5, 60)) for way in ("import", "export")}
            draft.add("interties", intertie=name, **limits)
            for resource in draft.some(traders, 3):
                draft.add("intertie_members", intertie=name, resource=resource)
    if draft.chance(0.2):
        daily = draft.maybe(0.6, draft.between(500, 1200) * min(24, draft.hours))
        draft.add("gas_limits", gas_limit="pipe", max_mmbtu_per_hour=draft.between(700, 1800), max_mmbtu_per_day=daily)
        for resource in draft.some(generators, 3):
            draft.add("gas_members", gas_limit="pipe", resource=resource, heat_rate_mmbtu_per_mwh=draft.between(7, 11))
    if len(generators) > 1 and draft.chance(0.2):
        draft.add("online_capacity", group="pocket", min_mw=draft.between(20, 110), **draft.span())
        for resource in draft.some(generators[1:], 3):
            draft.add("online_members", group="pocket", resource=resource, weight=draft.pick(None, 0.8))


def add_default_bids(draft):
    if not draft.chance(0.4):
        return
    if draft.buses:
        draft.settings["mitigation"] = {"reference": draft.pick(*draft.buses)}
    for row in draft.rows["resources"]:
        if row["kind"] != "generator":
            continue
        row.update(reference_start_cost=draft.between(20, 300), reference_min_load_cost=draft.between(50, 400))
        stages = [stage for stage in draft.rows.get("configurations", []) if stage["resource"] == row["resource"]]
        for stage in stages or [{"configuration": None, "min_mw": row.get("min_mw", 0)}]:
            key, price = (
                {"resource": row["resource"], "configuration": stage["configuration"]},
                draft.between(10, 40),
            )
            draft.add("default_bids", **key, to_mw=stage["min_mw"] + 17, price=price)
            draft.add("default_bids", **key, to_mw=stage["min_mw"] + 45, price=price + 12)
            stage["reference_min_load_cost"] = draft.between(200, 1500)
    for move in draft.rows.get("transitions", []):
        move["reference_cost"] = draft.between(10, 100)
