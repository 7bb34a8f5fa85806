"""The resources of a random case, with their bids."""

from random_cases.draft import ANCILLARY, DAY, IMBALANCE


def add_resources(draft):
    add_load(draft)
    add_flexible_generator(draft)
    makers = [add_unit] * 5 + [add_plant, add_storage, add_import] * 2
    makers += [add_variable, add_buyer, add_buyer, add_demand_response, add_virtual]
    for number in range(draft.random.randint(1, 3 if draft.extended else 6)):
        draft.pick(*makers)(draft, f"r{number}")


def resource(draft, name, kind, **columns):
    node = draft.pick(*(draft.buses if kind == "generator" and draft.buses else draft.nodes))
    return draft.add("resources", resource=name, kind=kind, node=node, owner=draft.pick("a", "b", "c", None), **columns)


def ramps(draft, probability):
    slowest = 20 / draft.minutes
    return {
        f"ramp_{way}_mw_per_min": draft.maybe(probability, draft.between(slowest, 4 * slowest))
        for way in ("up", "down")
    }


def bid(draft, name, low, high, cheapest, direction=1, **columns):
    """A standing staircase, and sometimes another for a while."""
    for span in [{}, draft.span()] if draft.chance(0.25) else [{}]:
        price, steps = cheapest + draft.between(-5, 10), draft.pick(1, 2, 3)
        for step in range(1, steps + 1):
            to_mw = round(low + (high - low) * step / steps, 1)
            draft.add("energy_bids", resource=name, to_mw=to_mw, price=round(price, 1), **columns, **span)
            price += direction * draft.between(1, 15)


def offer(draft, name, products, probability=0.6):
    for product in products:
        if draft.chance(probability):
            mw = None if product in IMBALANCE else draft.maybe(0.5, draft.between(5, 30))
            price = draft.pick(0, draft.between(0, 12), draft.between(0, 12))
            draft.add("reserve_bids", resource=name, product=product, price=price, mw=mw)
            if product.startswith("reg") and draft.chance(0.4):
                mileage = {"product": product.replace("reg", "mileage"), "mw": draft.maybe(0.3, draft.between(5, 40))}
                draft.add("reserve_bids", resource=name, price=draft.between(0, 2), **mileage)


def add_load(draft):
    resource(draft, "load", "load")
    level = draft.between(90, 220)
    for interval in range(draft.count):
        level = round(min(320, max(40, level + draft.between(-45, 45))), 1)
        when = draft.span(interval, 1)
        draft.add("forecast", demand_mw=round(level * draft.pick(1, 1, 0.95, 1.06), 1), **when)
        draft.add("availability", resource="load", self_schedule_mw=level, **when)


def add_flexible_generator(draft):
    top = draft.pick(150, 300, 400, 400)
    resource(draft, "flex", "generator", max_mw=draft.maybe(0.7, top), voltage_pu=1.02, mileage_multiplier=2)
    bid(draft, "flex", 0, top, draft.between(35, 80))
    offer(draft, "flex", (*ANCILLARY, *IMBALANCE), 0.7)


def commitment_columns(draft):
    return {
        "min_up_minutes": draft.maybe(0.5, draft.minutes * draft.pick(1, 1.5, 2, 3)),
        "min_down_minutes": draft.maybe(0.5, draft.minutes * draft.pick(1, 1.5, 2, 3)),
        "start_minutes": draft.pick(None, 5, 10, 10, 15, 60, 700, *([2160] if draft.extended else [])),
        "start_cost": draft.maybe(0.7, draft.between(0, 600)),
        "min_load_cost": draft.maybe(0.8, draft.between(0, 900)),
        "initial_minutes": draft.maybe(0.6, draft.pick(10, 30, 60, 200)),
        "voltage_pu": draft.maybe(0.5, 1.02),
        "min_mvar": draft.maybe(0.5, -20),
        "max_mvar": draft.maybe(0.5, 25),
    }


def add_unit(draft, name):
    low, high = draft.pick(0, 10, 20, 40), draft.pick(60, 100, 150)
    curved, on = draft.chance(0.25), draft.chance(0.5)
    row = resource(
        draft,
        name,
        "generator",
        min_mw=low,
        max_mw=high,
        startup_limit_mw=draft.maybe(0.2, low + draft.between(0, 30)),
        shutdown_limit_mw=draft.maybe(0.2, low + draft.between(0, 30)),
        initial_status="on" if on else "off",
        initial_mw=draft.maybe(0.8, draft.between(low, high)) if on else None,
        reg_min_mw=draft.maybe(0.25, low + 4),
        reg_max_mw=draft.maybe(0.25, high - 15),
        capacity_limit_mw=draft.maybe(0.15, high - 5),
        mileage_multiplier=draft.maybe(0.5, 3),
        **commitment_columns(draft),
        **({} if curved else ramps(draft, 0.7)),
    )
    if curved:
        add_ramp_curve(draft, name, low, high)
    if draft.chance(0.9):
        bid(draft, name, low, high * draft.pick(1, 1, 0.9, 1.1), draft.between(5, 60))
    offer(draft, name, (*ANCILLARY, *IMBALANCE))
    if draft.chance(0.25):
        row["start_cost"] = None
        for step, minutes in enumerate((draft.pick(0, draft.minutes), 2 * draft.minutes, 4 * draft.minutes)):
            draft.add("start_costs", resource=name, offline_minutes=minutes, cost=150 * step + draft.between(0, 140))
    add_duty(draft, row, low, high)


def add_ramp_curve(draft, name, low, high):
    bands = draft.pick(2, 3)
    for band in range(1, bands + 1):
        draft.add("ramp_rates", resource=name, to_mw=round(low + (high - low) * band / bands), **ramps(draft, 1))


def add_duty(draft, row, low, high):
    """Something that a generator must do or can't. It may contradict its ramps or its minimum times."""
    name, hours = row["resource"], min(24, draft.hours)
    on = row["initial_status"] == "on"
    if draft.every_unit_pressed:
        add_contradiction(draft, row, low, high)
    elif on and draft.chance(0.3):
        duty = draft.pick({"status": "on"}, {"self_schedule_mw": draft.between(low + 1, high)}, None)
        if duty is None:
            row["must_run"] = True
        else:
            draft.add("availability", resource=name, **duty, **draft.span())
    elif not on and draft.chance(0.2):
        row["max_daily_mwh"] = draft.between(0.2, 0.7) * high * hours
    elif draft.chance(0.15):
        draft.add("availability", resource=name, min_load_cost=draft.between(0, 500), start_cost=50, **draft.span())
    elif draft.contradictory:
        add_contradiction(draft, row, low, high)


def add_contradiction(draft, row, low, high):
    name = row["resource"]
    derate = {"max_mw": draft.between(0.5 * low + 1, 0.6 * high)}
    change = draft.pick({"status": "off"}, {"status": "on"}, derate, derate, {"self_schedule_mw": high}, None, None)
    if change is not None:
        draft.add("availability", resource=name, **change, **draft.span())
    elif draft.chance(0.5):
        row.update(must_run=True, max_daily_mwh=draft.between(1, 60))
    elif row["initial_status"] == "off":
        draft.add("initial_state", day=str(DAY), resource=name, start=draft.span()["start"])
    else:
        row["min_daily_mwh"] = draft.between(0.3, 1.1) * high * 24


def add_plant(draft, name):
    """A multi-stage generator, whose ranges may overlap or leave a forbidden region."""
    ranges = {"one": (20, 50), "two": (draft.pick(40, 65), 110), "three": (draft.pick(100, 125), 160)}
    names = list(ranges)[: draft.pick(2, 2, 3)]
    running = draft.maybe(0.5, draft.pick(*names))
    row = resource(
        draft,
        name,
        "generator",
        initial_status="on" if running else "off",
        initial_configuration=running,
        initial_mw=running and draft.maybe(0.8, draft.between(*ranges[running])),
        **commitment_columns(draft),
        **ramps(draft, 0.6),
    )
    price = draft.between(5, 45)
    for configuration in names:
        low, high = ranges[configuration]
        times = {f"min_{way}_minutes": draft.maybe(0.4, 2 * draft.minutes) for way in ("up", "down")}
        own = {"min_mw": low, "max_mw": high, "min_load_cost": round(low * price * draft.between(0.7, 1.2))}
        draft.add("configurations", resource=name, configuration=configuration, **own, **times, **ramps(draft, 0.3))
        bid(draft, name, low, high, price, configuration=configuration)
    states = [None, *names]
    for first, old in enumerate(states):
        for second, new in enumerate(states):
            if abs(first - second) == 1 or (first != second and draft.chance(0.25)):
                minutes = draft.maybe(0.4, draft.minutes * draft.pick(0.5, 1, 2)) if old and new else None
                ends = {"from_configuration": old, "to_configuration": new}
                draft.add(
                    "transitions",
                    resource=name,
                    **ends,
                    cost=draft.maybe(0.7, draft.between(0, 200)),
                    minutes=minutes,
                )
    if draft.chance(0.2):
        clock = {"configuration": draft.pick(*names), "minutes": 10}
        draft.add("initial_configurations", day=str(DAY), resource=name, **clock)
    offer(draft, name, (*ANCILLARY, *IMBALANCE))
    add_duty(draft, row, 20, 100)


def add_storage(draft, name):
    power, energy = draft.pick(20, 40), draft.pick(20, 50, 100)
    initial, curved = draft.between(5, energy), draft.chance(0.1)
    resource(
        draft,
        name,
        "storage",
        min_mw=-power,
        max_mw=draft.maybe(0.8, power),
        min_soc_mwh=draft.maybe(0.5, 4),
        max_soc_mwh=energy,
        initial_soc_mwh=initial,
        final_soc_mwh=draft.maybe(0.5, energy if draft.contradictory else initial),
        efficiency=draft.pick(None, 0.8, 0.9),
        initial_mw=draft.maybe(0.3, 0),
        mileage_multiplier=4,
        **({} if curved else ramps(draft, 0.2)),
    )
    if curved:
        add_ramp_curve(draft, name, -power, power)
    if draft.chance(0.9):
        bid(draft, name, -power, draft.pick(power, power, power, -5), draft.between(10, 50))
    if draft.chance(0.25):
        draft.add("availability", resource=name, self_schedule_mw=draft.pick(-10, 10, 0), **draft.span())
    offer(draft, name, (*ANCILLARY, *IMBALANCE))


def add_variable(draft, name):
    resource(draft, name, "variable", max_mw=120)
    bid(draft, name, 0, 120, draft.pick(-30, 0))
    for interval in range(draft.count):
        available = draft.between(0, 120)
        taken = draft.maybe(0.2, available)
        draft.add("availability", resource=name, max_mw=available, self_schedule_mw=taken, **draft.span(interval, 1))
    offer(draft, name, ("imbalance_down", "reg_down"), 0.4)


def add_import(draft, name):
    hourly = draft.chance(0.4)
    resource(draft, name, "import", max_mw=80, hourly=hourly, **ramps(draft, 0.3))
    bid(draft, name, 0, 80, draft.between(10, 50))
    if draft.chance(0.2):
        draft.add("availability", resource=name, self_schedule_mw=draft.between(5, 60), **draft.span())
    offer(draft, name, ANCILLARY if hourly else (*ANCILLARY, *IMBALANCE))


def add_buyer(draft, name):
    kind, hourly = draft.pick("export", "participating_load", "load"), draft.chance(0.25)
    high, low = draft.pick(30, 60), draft.pick(0, 0, 5)
    if kind == "load":
        resource(draft, name, kind)
        bid(draft, name, 0, high, draft.between(40, 110), -1)
        return
    initial = draft.maybe(0.3, draft.between(low, high))
    resource(draft, name, kind, min_mw=low, max_mw=high, hourly=hourly, initial_mw=initial, **ramps(draft, 0.4))
    bid(draft, name, low, high, draft.between(40, 110), -1)
    if draft.chance(0.3):
        draft.add("availability", resource=name, self_schedule_mw=draft.between(6, high), **draft.span())
    offer(draft, name, (*(ANCILLARY if kind != "export" else ()), *(() if hourly else IMBALANCE)))


def add_demand_response(draft, name):
    hourly = draft.chance(0.6)
    resource(draft, name, "demand_response", max_mw=30, hourly=hourly, max_daily_mwh=draft.maybe(0.5, 25))
    bid(draft, name, 0, 30, draft.between(30, 120))
    offer(draft, name, () if hourly else IMBALANCE)


def add_virtual(draft, name):
    direction = draft.pick(1, -1)
    resource(draft, name, "virtual_supply" if direction > 0 else "virtual_demand")
    bid(draft, name, 0, draft.pick(20, 50), draft.between(25, 75), direction)
