"""Caps on start, minimum-load and transition costs, and the units that get them."""

import pytest
from tasks.mitigation.helpers import binding, curve, listed, pocket, trial_of
from tasks.network.helpers import line

from dayahead.tasks.mitigation.mpm import mitigate

COSTS = {"start_cost": 900, "reference_start_cost": 400, "min_load_cost": 5000, "reference_min_load_cost": 2000}
UNIT = {"resource": "P", "min_mw": 50, "max_mw": 250, **COSTS}
CAPPED = [("P", "start", 900, 500), ("P", "min_load", 5000, 2500)]
CONGESTED = {"Far": 100, "P": 200, "L": -300}
FLAT = {"A": 20, "B": 20}


def changes(found):
    return listed(found.tables["mitigation"], "resource", "item", "submitted", "mitigated")


def at_min_load(day, load_mw, **trial):
    """Nothing binds: P sits at 50 MW and Far serves the rest."""
    return mitigate(day, trial_of(day, {"Far": load_mw - 50, "P": 50, "L": -load_mw}, FLAT, **trial))


def test_one_flagged_interval_caps_the_whole_horizon():
    cheap_hour = [{"resource": "P", "interval": 2, "start_cost": 450}]
    day = pocket([UNIT | {"min_mw": 0}], hours=3, availability=cheap_hour)
    found = mitigate(day, trial_of(day, CONGESTED, rows=[binding(interval=0)]))
    final = found.day["availability"].query("resource == 'P'")
    assert listed(final, "start_cost", "min_load_cost") == [(500, 2500), (500, 2500), (450, 2500)]
    assert changes(found) == CAPPED * 2 + CAPPED[1:]


def test_tiers_configurations_and_transitions_are_capped():
    day = pocket(
        [UNIT | {"min_load_cost": 0}],
        start_costs={"resource": "P", "offline_minutes": [0, 600], "cost": [300, 800]},
        configurations={
            "resource": "P", "configuration": ["1x", "2x"], "min_mw": [50, 150], "max_mw": [100, 250],
            "min_load_cost": [100, 900], "reference_min_load_cost": [100, 200],
        },
        transitions={
            "resource": "P", "from_configuration": [None, "1x"], "to_configuration": ["1x", "2x"],
            "cost": [70, 80], "reference_cost": [None, 40],
        },
    )  # fmt: skip
    found = mitigate(day, trial_of(day, CONGESTED, rows=[binding()], running={"P": "2x"}))
    naming = ("item", "offline_minutes", "from_configuration", "configuration", "submitted", "mitigated")
    assert listed(found.tables["mitigation"], *naming) == [
        ("start", 600, None, None, 800, 500),
        ("min_load", None, None, "2x", 900, 250),
        ("transition", None, "1x", "2x", 80, 50),
    ]
    assert found.day["start_costs"]["cost"].tolist() == [300, 500]
    assert found.day["configurations"]["min_load_cost"].tolist() == [100, 250]
    assert found.day["transitions"]["cost"].tolist() == [70, 50]
    assert listed(found.tables["notices"], "kind", "name") == [("no_reference_cost", "P")]


def test_missing_reference_costs_are_one_notice():
    day = pocket([{"resource": "P", "start_cost": 900, "min_load_cost": 5000}], hours=3)
    found = mitigate(day, trial_of(day, CONGESTED, rows=[binding()]))
    assert not found.changed
    (message,) = found.tables["notices"]["message"]
    assert "reference_start_cost or reference_min_load_cost" in message


@pytest.mark.parametrize("model", ["dc", "ac"])
@pytest.mark.parametrize(("load_mw", "needed"), [(101, True), (99, False)])
def test_a_unit_that_keeps_a_line_from_binding_is_capped(model, load_mw, needed):
    day = pocket([UNIT], model=model, energy_bids=curve("P", (250, 200)), default_bids=curve("P", (250, 45)))
    found = at_min_load(day, load_mw)
    assert changes(found) == CAPPED * needed  # and with no congestion price, its energy bid stands
    assert listed(found.tables["competitiveness"], "constraint", "rsi", "competitive") == [("AB", 0, False)] * needed


@pytest.mark.parametrize(("limit_mw", "needed"), [(160, True), (170, False)])
def test_the_reference_makes_up_a_minimum_load_and_its_losses(limit_mw, needed):
    # y = 0.8 − 1.6j between held voltages: at an angle θ, A sends 0.8(1 − cos θ) + 1.6 sin θ and B gets
    # 1.6 sin θ − 0.8(1 − cos θ). At θ = 0.5 that is 86.50 and 66.91 MW, and one more MW sent delivers 0.571.
    # Replacing P's 45 MW puts 78.8 more on the line: 165.3.
    lossy = [line("AB", r_pu=0.25, x_pu=0.5, limit_mw=limit_mw)]
    day = pocket([UNIT | {"min_mw": 45, "voltage_pu": 1}], model="ac", branches=lossy)
    day = day.with_tables(resources=day["resources"].assign(voltage_pu=[1, None, 1]))
    trial = trial_of(day, {"Far": 86.5, "P": 45, "L": -111.91}, FLAT, delivery=[0.571, 1])
    assert changes(mitigate(day, trial)) == CAPPED * needed


def test_a_needed_unit_with_enough_rivals_is_left_alone():
    rivals = [{"resource": f"R{n}"} for n in range(4)]
    day = pocket([UNIT, *rivals], energy_bids=[row for n in range(4) for row in curve(f"R{n}", (60, 90))])
    found = at_min_load(day, 120)
    # P has no bid, so it offers its 50 MW. Without three rivals, 50 + 60 remain for a need of 50.
    assert listed(found.tables["competitiveness"], "rsi", "competitive") == [(2.2, True)]
    assert not found.changed


@pytest.mark.parametrize(
    ("kind", "emergency_mw", "row"),
    [("preventive", 45, "branch"), ("corrective", 200, "corrective"), ("preventive", 200, None)],
)
def test_a_unit_that_keeps_a_contingency_secure_is_capped(kind, emergency_mw, row):
    # P serves all 50 MW, so nothing flows. Without it, 50 MW would share two 40 MW lines, or load one alone.
    twins = [line(name, limit_mw=40, emergency_limit_mw=emergency_mw) for name in ("AB1", "AB2")]
    day = pocket([UNIT], branches=twins, contingencies=[{"contingency": "c", "branch": "AB2", "kind": kind}])
    found = at_min_load(day, 50)
    assessed = listed(found.tables["competitiveness"], "kind", "constraint", "contingency")
    assert (assessed, changes(found)) == (([(row, "AB1", "c")], CAPPED) if row else ([], []))


@pytest.mark.parametrize(("term", "limit"), [({"branch": "AB"}, {"max_mw": 60}), ({"resource": "P"}, {"min_mw": 10})])
def test_a_unit_that_keeps_a_nomogram_is_capped(term, limit):
    day = pocket([UNIT], nomograms=[{"nomogram": "N", **limit}], nomogram_terms=[{"nomogram": "N", **term}])
    found = at_min_load(day, 70)
    assert listed(found.tables["competitiveness"], "kind", "constraint") == [("nomogram", "N")]
    assert changes(found) == CAPPED


@pytest.mark.parametrize(("link_mw", "needed"), [(30, False), (-30, True)])
def test_dc_links_count_in_the_trial_flows(link_mw, needed):
    day = pocket([UNIT], dc_links=[{"link": "dc", "from_bus": "A", "to_bus": "B", "min_mw": -30, "max_mw": 30}])
    assert at_min_load(day, 110, link_flows=[{"link": "dc", "flow_mw": link_mw}]).changed == needed


@pytest.mark.parametrize(("floor_mw", "capped"), [(100, []), (101, ["P"]), (126, ["P", "Q"])])
def test_a_unit_that_a_minimum_online_capacity_needs_is_capped(floor_mw, capped):
    # Online: 0.5 × 250 of P and 100 of Q. R is offline.
    units = [UNIT, UNIT | {"resource": "Q", "max_mw": 100, "min_mw": 0}, UNIT | {"resource": "R"}]
    members = {"group": "G", "resource": ["P", "Q", "R"], "weight": [0.5, 1, 1]}
    day = pocket(units, model="none", online_capacity=[{"group": "G", "min_mw": floor_mw}], online_members=members)
    found = at_min_load(day, 70, offline=["R"])
    assert found.tables["mitigation"]["resource"].unique().tolist() == capped
    assessed = listed(found.tables["competitiveness"], "kind", "constraint", "competitive")
    assert assessed == [("online_capacity", "G", False)] * bool(capped)


@pytest.mark.parametrize(("cost", "lowered"), [(6462.89, False), (6462.897, False), (6462.8975, True)])
def test_a_cost_within_a_cent_of_its_cap_stands(cost, lowered):
    reference = 5170.31  # × 1.25 = 6,462.8875
    costs = dict.fromkeys(("start_cost", "min_load_cost"), cost)
    references = dict.fromkeys(("reference_start_cost", "reference_min_load_cost"), reference)
    stage = {"resource": "Q", "configuration": "1x", "min_mw": 50, "max_mw": 100}
    day = pocket(
        [UNIT | costs | references, {"resource": "Q", **references}],
        start_costs=[{"resource": "Q", "offline_minutes": 0, "cost": cost}],
        configurations=[stage | {"min_load_cost": cost, "reference_min_load_cost": reference}],
        transitions=[{"resource": "Q", "to_configuration": "1x", "cost": cost, "reference_cost": reference}],
    )
    found = mitigate(day, trial_of(day, CONGESTED, rows=[binding()], offline=["Q"]))
    items = [("P", "start"), ("P", "min_load"), ("Q", "start"), ("Q", "min_load"), ("Q", "transition")]
    assert listed(found.tables["mitigation"], "resource", "item") == items * lowered
    assert found.changed == lowered
