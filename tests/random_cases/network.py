"""The grid of a random case, with its contingencies and nomograms."""


def add_grid(draft):
    if draft.model == "none":
        return
    ring = [f"b{number}" for number in range(draft.pick(3, 4, 5))]
    pairs = [(bus, ring[number - 1]) for number, bus in enumerate(ring)]
    pairs += [tuple(draft.random.sample(ring, 2)) for _ in range(draft.pick(0, 1, 2))]
    draft.meshed = [f"l{number}" for number in range(len(pairs))]
    draft.buses = [*ring, "spur"] if draft.chance(0.3) else ring
    pairs += [("spur", draft.pick(*ring))] * (len(draft.buses) - len(ring))
    for bus in draft.buses:
        load = draft.between(10, 100) if bus == "b0" or draft.chance(0.6) else 0
        shunt = {"shunt_mvar": draft.maybe(0.2, 5), "shunt_mw": draft.maybe(0.1, 1)}
        draft.add("buses", bus=bus, load_mw=load, load_mvar=round(load * draft.pick(0, 0.1, 0.2), 2), **shunt)
    for number, ends in enumerate(pairs):
        add_branch(draft, f"l{number}", *ends)
    for bus in draft.random.sample(draft.buses, 2):
        draft.add("aggregations", node="zone", bus=bus, weight=draft.between(1, 3))
    draft.nodes = [*draft.buses, "zone"]
    if draft.chance(0.2):
        draft.add("branch_availability", branch=draft.pick(*draft.meshed), status="off", **draft.span())
    elif draft.chance(0.2):
        draft.add(
            "branch_availability", branch=draft.pick(*draft.branches), limit_mw=draft.between(30, 80), **draft.span()
        )
    if draft.chance(0.25):
        start, end = draft.random.sample(draft.buses, 2)
        limits = {"max_mw": draft.between(10, 30), "min_mw": draft.pick(None, 0)}
        draft.add("dc_links", link="dc", from_bus=start, to_bus=end, **limits)


def add_branch(draft, name, start, end):
    draft.branches.append(name)
    limit = draft.maybe(0.6, draft.between(40, 160))
    reactance = draft.between(3, 9) / 100
    draft.add(
        "branches",
        branch=name,
        from_bus=start,
        to_bus=end,
        x_pu=reactance,
        r_pu=reactance * draft.pick(0.05, 0.1, 0.2),
        b_pu=draft.maybe(0.5, 0.02),
        tap=draft.maybe(0.15, draft.pick(0.98, 1.02)),
        shift_deg=draft.maybe(0.1, draft.pick(-2, 1.5)),
        limit_mw=limit,
        emergency_limit_mw=limit and draft.maybe(0.7, round(limit * 1.3, 1)),
    )


def add_security(draft):
    if draft.model == "none":
        return
    for number in range(draft.pick(0, 1, 2, 3)):
        kind = draft.pick("preventive", "preventive", "corrective")
        lost = draft.pick((1, 0), (1, 0), (0, 1), (1, 1), (2, 0))
        for branch in draft.random.sample(draft.branches, lost[0]):
            draft.add("contingencies", contingency=f"c{number}", branch=branch, kind=kind)
        for resource in draft.random.sample(draft.named("generator", "variable", "import"), lost[1]):
            draft.add("contingencies", contingency=f"c{number}", resource=resource, kind=kind)
    if draft.chance(0.3):
        draft.add(
            "nomograms", nomogram="n", max_mw=draft.between(30, 120), min_mw=draft.maybe(0.6, -draft.between(20, 90))
        )
        for branch in draft.some(draft.branches, 2):
            draft.add("nomogram_terms", nomogram="n", branch=branch, coefficient=draft.pick(1, -1, 0.5))
        if draft.chance(0.5):
            draft.add("nomogram_terms", nomogram="n", resource=draft.pick(*draft.named("generator")), coefficient=0.4)
