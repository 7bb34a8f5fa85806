"""Contingency flows, screening and rows on seeded random grids, against a dense DC flow solved from scratch."""

from dataclasses import replace
from itertools import compress, product

import numpy as np
import pandas as pd
import pytest
from tasks.network.helpers import dispatch_of, make_day, random_tables

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.tasks.network.study import Network

HOURS = 3
SIDES = {"forward": 1, "reverse": -1}


def secured_day(seed):
    """Every sort of contingency, a hub, a DC link, a nomogram, and an outage and a derate in the second hour."""
    tables, energy_mw = random_tables(seed, hours=HOURS)
    hub = pd.DataFrame([{"resource": "H", "node": "hub", "max_mw": 80.0}])
    tables["resources"] = pd.concat([tables["resources"], hub], ignore_index=True)
    branches = tables["branches"]
    branches["lower_limit_mw"] = (-0.6 * branches["limit_mw"]).where(branches.index % 3 == 0)
    branches["emergency_lower_limit_mw"] = (-0.9 * branches["limit_mw"]).where(branches.index % 2 == 1)
    lost = [{"contingency": branch, "branch": branch} for branch in tables["branches"]["branch"]]
    lost += [{"contingency": "pair", "branch": branch} for branch in ("l3", "l13")]
    lost += [{"contingency": unit, "resource": unit} for unit in ("Gb3", "H")]
    lost += [{"contingency": "plant", "resource": unit} for unit in ("Gb0", "Gb6")]
    mixed = [{"branch": "l12"}, {"resource": "Gb3"}, {"branch": "l14"}]
    lost += [{"contingency": "mixed", "kind": "corrective", **element} for element in mixed]
    day = make_day(
        HOURS,
        **tables,
        contingencies=lost,
        aggregations={"node": "hub", "bus": ["b2", "b7"], "weight": [0.25, 0.75]},
        dc_links=[{"link": "dc", "from_bus": "b1", "to_bus": "b8", "min_mw": -50, "max_mw": 50}],
        branch_availability=[
            {"branch": "l5", "status": "off", "interval": 1},
            {"branch": "l8", "limit_mw": 15, "emergency_limit_mw": 20, "lower_limit_mw": -5, "interval": 1},
        ],
        nomograms=[{"nomogram": "N", "min_mw": 10, "max_mw": 20}],
        nomogram_terms=[
            {"nomogram": "N", "branch": "l5", "coefficient": 0.5},
            {"nomogram": "N", "branch": "l9", "coefficient": -1},
            {"nomogram": "N", "resource": "Gb6", "coefficient": 0.3},
        ],
    )
    corrective_mw = {"mixed": {"Gb0": [-20, 0, 10], "Gb6": [20, 0, -10]}}
    dispatch = dispatch_of(day, energy_mw | {"H": 15}, link_mw=[[30, -20, 0]], corrective_mw=corrective_mw)
    dispatch.online[day.resources.get_loc("Gb9"), 2] = False
    return day, dispatch


def solve_dc(day, energy_mw, link_mw, out):
    """Flows by branch with the branches `out` removed, or None if that splits the grid."""
    branches = day["branches"][~day["branches"]["branch"].isin(out)]
    buses = day["buses"]["bus"].to_numpy()
    injection = link_mw * ((buses == "b8") * 1.0 - (buses == "b1"))
    for node, mw in zip(day["resources"]["node"], energy_mw, strict=True):
        injection += mw * (0.25 * (buses == "b2") + 0.75 * (buses == "b7") if node == "hub" else buses == node)
    load_mw = day["buses"]["load_mw"].to_numpy()
    injection -= injection.sum() * load_mw / load_mw.sum()
    ends = (branches["from_bus"].to_numpy()[:, None] == buses) * 1.0 - (branches["to_bus"].to_numpy()[:, None] == buses)
    if np.linalg.matrix_rank(ends) < len(buses) - 1:
        return None
    mw_per_rad = 100 / (branches["x_pu"] * branches["tap"]).to_numpy()
    shift = np.deg2rad(branches["shift_deg"].to_numpy())
    angles = np.linalg.pinv(ends.T * mw_per_rad @ ends) @ (injection + ends.T @ (mw_per_rad * shift))
    return dict(zip(branches["branch"], mw_per_rad * (ends @ angles - shift), strict=True))


def every_flow(day, dispatch):
    """The flow and the limit of everything that is in force."""
    found = {}
    ratings = {}  # by branch and side: normal, and emergency
    for row in day["branches"].itertuples():
        ratings[row.branch, "forward"] = [row.limit_mw, row.emergency_limit_mw]
        normal = [-row.lower_limit_mw, row.limit_mw]
        emergency = [-row.emergency_lower_limit_mw, -row.lower_limit_mw, row.emergency_limit_mw]
        ratings[row.branch, "reverse"] = [next(mw for mw in choices if mw >= 0) for choices in (normal, emergency)]
    for hour in range(HOURS):
        planned = ["l5"] if hour == 1 else []
        rating = ratings | ({("l8", "forward"): [15, 20], ("l8", "reverse"): [5, 5]} if hour == 1 else {})
        energy_mw, link_mw = dispatch.energy_mw[:, hour], dispatch.link_mw[0, hour]
        base = solve_dc(day, energy_mw, link_mw, planned)
        states = {("branch", None, 0): base}
        for name, rows in day["contingencies"].groupby("contingency"):
            if [name] == planned:
                continue
            lost = day.resources.isin(rows["resource"])
            weight = day["resources"]["max_mw"].fillna(0).to_numpy() * dispatch.online[:, hour] * ~lost
            after_mw = energy_mw * ~lost + energy_mw[lost].sum() * weight / weight.sum()
            out = [*planned, *rows["branch"].dropna()]
            states["branch", name, 1] = solve_dc(day, after_mw, link_mw, out)
            if name == "mixed":
                moved_mw = after_mw + dispatch.corrective_mw[name][:, hour]
                states["corrective", name, 0] = solve_dc(day, moved_mw, link_mw, out)
        for ((kind, name, level), flows), (side, sign) in product(states.items(), SIDES.items()):
            for branch, mw in (flows or {}).items():
                found[ConstraintKey(kind, branch, name, side, hour)] = (sign * mw, rating[branch, side][level])
        value = 0.5 * base.get("l5", 0) - base["l9"] + 0.3 * energy_mw[day.resources.get_loc("Gb6")]
        found[ConstraintKey("nomogram", "N", None, "forward", hour)] = (value, 20)
        found[ConstraintKey("nomogram", "N", None, "reverse", hour)] = (-value, -10)
    return found


def every_limit(day):
    lost = [None, *day["contingencies"]["contingency"].unique()]
    states = [*(("branch", name) for name in lost), ("corrective", "mixed"), ("corrective", "pair")]
    cells = list(product(SIDES, range(-1, HOURS + 1)))
    limits = [ConstraintKey(k, b, c, *cell) for (k, c), b, cell in product(states, day["branches"]["branch"], cells)]
    return [*limits, *(ConstraintKey("nomogram", "N", None, *cell) for cell in cells)]


def predicted_mw(day, network, rows, dispatch):
    """What the rows say of a dispatch, as the market's model would work it out."""
    hours = [limit.interval for limit in rows.limits]
    at_resources = rows.node_factors[:, day.resource_nodes]
    corrective = np.array([limit.kind == "corrective" for limit in rows.limits])
    from_node, to_node = network.link_nodes
    link_factors = rows.node_factors[:, to_node] - rows.node_factors[:, from_node]
    return (
        rows.constant_mw
        + ((at_resources + rows.resource_factors.toarray()) * dispatch.energy_mw.T[hours]).sum(axis=1)
        + (link_factors * dispatch.link_mw.T[hours]).sum(axis=1)
        + (at_resources * dispatch.corrective_mw["mixed"].T[hours]).sum(axis=1) * corrective
    )


@pytest.mark.parametrize("seed", range(2))
def test_dc_rows_give_the_flows_of_any_other_dispatch(seed):
    day, dispatch = secured_day(seed)
    network = Network(day)
    wanted = every_limit(day)
    rows = network.analyse(dispatch, ac=False).rows(wanted)
    expected = every_flow(day, dispatch)
    assert rows.limits == [limit for limit in wanted if limit in expected]
    assert np.c_[rows.flow_mw, rows.limit_mw] == pytest.approx(np.array([expected[k] for k in rows.limits]), abs=1e-7)

    noise = np.random.default_rng(seed).normal(0, 20, dispatch.energy_mw.shape)
    other = replace(dispatch, energy_mw=dispatch.energy_mw + noise, link_mw=dispatch.link_mw + 11)
    expected = every_flow(day, other)
    assert predicted_mw(day, network, rows, other) == pytest.approx([expected[k][0] for k in rows.limits], abs=1e-7)


@pytest.mark.parametrize("seed", range(2, 4))
def test_screening_misses_no_overload_and_keeps_the_worst_contingency(seed):
    day, dispatch = secured_day(seed)
    flows = Network(day).analyse(dispatch, ac=False)
    expected = every_flow(day, dispatch)
    overloads = flows.overloads()

    def repeats_the_base_case(limit, flow, most):
        base_flow, normal = expected[limit._replace(contingency=None)]
        return limit.contingency and flow == pytest.approx(base_flow) and most >= normal

    over = {limit: found for limit, found in expected.items() if found[0] > found[1]}
    repeated = {limit for limit in over if limit.kind == "branch" and repeats_the_base_case(limit, *over[limit])}
    assert overloads.keys() == over.keys() - repeated
    assert np.array(list(overloads.values())) == pytest.approx(np.array([expected[limit] for limit in overloads]))

    def group(limit):
        return limit._replace(contingency=limit.contingency is not None)

    worst = {}
    for limit, (flow, most) in expected.items():
        if flow > most - 0.1 * abs(most):
            worst[group(limit)] = max(flow, worst.get(group(limit), -np.inf))
    screened = flows.screen(0.9)
    assert len(screened) == len(worst)
    assert {group(limit): expected[limit][0] for limit in screened} == pytest.approx(worst)
    excess = [(expected[limit][0] - expected[limit][1]) / abs(expected[limit][1]) for limit in screened]
    assert np.diff(excess).max() < 1e-9


@pytest.mark.parametrize("seed", range(2))
def test_ac_rows_are_tangents_and_agree_with_the_screen(seed):
    day, dispatch = secured_day(seed)
    network = Network(day)
    flows = network.analyse(dispatch, ac=True)
    rows = flows.rows(every_limit(day))
    assert flows.is_ac.all()
    assert predicted_mw(day, network, rows, dispatch) == pytest.approx(rows.flow_mw, abs=1e-7)
    over = {k: flow for k, flow, most in zip(rows.limits, rows.flow_mw, rows.limit_mw, strict=True) if flow > most}
    assert {limit: flow for limit, (flow, _) in flows.overloads().items()} == pytest.approx(over)

    # Central differences. ΔP is left at zero, since its factors move with the dispatch too.
    still = replace(dispatch, corrective_mw={"mixed": 0 * dispatch.energy_mw})
    is_supply = (day["resources"]["kind"] != "load").to_numpy()[:, None]
    step = np.random.default_rng(seed).normal(0, 0.01, dispatch.energy_mw.shape) * is_supply
    up, down = (replace(still, energy_mw=still.energy_mw + s * step, link_mw=still.link_mw + s * 0.01) for s in (1, -1))
    above, below = (network.analyse(moved, ac=True, previous=flows) for moved in (up, down))
    change_mw = above.rows(rows.limits).flow_mw - below.rows(rows.limits).flow_mw
    expected_mw = predicted_mw(day, network, rows, up) - predicted_mw(day, network, rows, down)
    assert change_mw == pytest.approx(expected_mw, abs=2e-6)
    link = flows.delivery_factors[8] - flows.delivery_factors[1]
    delivered_mw = (flows.delivery_factors[day.resource_nodes] * step).sum(axis=0) + 0.01 * link
    assert above.slack_mw - below.slack_mw == pytest.approx(2 * delivered_mw, abs=2e-6)


@pytest.mark.parametrize("seed", range(2))
def test_exposure_finds_the_worst_state_for_each_withdrawal(seed):
    day, dispatch = secured_day(seed)
    day = day.with_tables(contingencies=day["contingencies"].query("contingency != 'plant'"))
    reference = day.resources.get_loc("Gb0")
    withdrawn_mw = np.zeros_like(dispatch.energy_mw)
    withdrawn_mw[day.resources.get_indexer(["Gb6", "Gb9"])] = [[40, 60, 0], [70, 20, 0]]
    flows = Network(day).analyse(dispatch, ac=False)
    exposed = set(flows.exposed(withdrawn_mw, day.resource_nodes[reference]))

    exceeded = set()
    for unit in np.flatnonzero(withdrawn_mw.any(axis=1)):
        energy_mw = dispatch.energy_mw.copy()
        energy_mw[unit] -= withdrawn_mw[unit]
        energy_mw[reference] += withdrawn_mw[unit]
        worst, listed = {}, {}
        for limit, (flow, most) in every_flow(day, replace(dispatch, energy_mw=energy_mw)).items():
            if flow > most:
                exceeded.add(limit)
            if flow > most and withdrawn_mw[unit, limit.interval]:
                group = limit._replace(contingency=limit.contingency is not None)
                worst[group] = max(flow, worst.get(group, -np.inf))
                listed[group] = max(flow if limit in exposed else -np.inf, listed.get(group, -np.inf))
        assert worst
        assert listed == pytest.approx(worst)
    assert exposed <= exceeded


@pytest.mark.parametrize("seed", range(2))
def test_exposure_under_ac_misses_no_branch_that_a_withdrawal_would_overload(seed):
    day, dispatch = secured_day(seed)
    reference = day.resource_nodes[day.resources.get_loc("Gb0")]
    withdrawn_mw = np.zeros_like(dispatch.energy_mw)
    withdrawn_mw[day.resources.get_indexer(["Gb6", "Gb9"])] = [[40, 60, 0], [70, 20, 0]]
    flows = Network(day).analyse(dispatch, ac=True)
    every = product(day["branches"]["branch"], ("forward", "reverse"), range(3))
    rows = flows.rows([ConstraintKey("branch", name, None, side, t) for name, side, t in every])
    effect = rows.node_factors[:, [reference]] - rows.node_factors[:, day.resource_nodes]
    pushed_mw = np.where(effect >= 0.02, effect, 0) * withdrawn_mw.T[[limit.interval for limit in rows.limits]]
    over = (pushed_mw.max(axis=1) > 0) & (rows.flow_mw + pushed_mw.max(axis=1) > rows.limit_mw)
    assert over.any()
    assert set(compress(rows.limits, over)) <= set(flows.exposed(withdrawn_mw, reference, 0.02))
