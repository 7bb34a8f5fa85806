"""A good result passes. Each way of spoiling it, or of tightening its inputs behind its back, is found and named."""

import pytest
from tasks.audit.helpers import market


def plus(amount):
    return lambda values: values + amount


def bands(resource, *rows):
    columns = ("to_mw", "ramp_up_mw_per_min", "ramp_down_mw_per_min")
    return [{"resource": resource, **dict(zip(columns, row, strict=True))} for row in rows]


def move(old, new):
    return {"from_configuration": old, "to_configuration": new}


# In this market, by half hour: `base` runs at 90, 145, 145 and 135 MW with regulation and imbalance reserve; `peaker`
# sells non-spin offline, runs at about 85 MW for an hour, and stops; `plant` goes one, two, two, one; `battery` charges
# and holds spin for a region that is short of it; `import` fills its intertie; `wind` has its self-schedule cut; and
# `derated` can't ramp down to its derate. Each entry is (words of the rule, subject, how to spoil it).
FLEET = [
    ("table is missing", "starts", lambda m: m.dropping("starts")),
    ("breaks its schema", "schedules", lambda m: m.scheduled("base", 0, energy_mw=float("nan"))),
    ("objective is not a number", "summary", lambda m: m.summarised(objective=None)),
    ("schedules lacks a row", "wind", lambda m: m.without("schedules", resource="wind", interval=2)),
    ("prices lacks a row", "system", lambda m: m.without("prices", interval=1)),
    ("unknown resource", "ghost", lambda m: m.also("starts", 0, resource="ghost", binding=True, cost=0)),
    ("repeats a row", "peaker", lambda m: m.also("starts", 1, resource="peaker", binding=True, cost=0)),
    ("advisory is wrong", "base", lambda m: m.scheduled("base", 0, advisory=True)),
    ("advisory is wrong in prices", "system", lambda m: m.published("prices", {"interval": 0}, advisory=True)),
    ("configuration is unknown", "plant", lambda m: m.scheduled("plant", 0, configuration="nine")),
    ("no row for a requirement", "spin north", lambda m: m.without("reserve_prices", region="north")),
    ("online during an outage", "peaker", lambda m: m.available("peaker", 1, status="off")),
    ("must be online", "peaker", lambda m: m.unit("peaker", must_run=True)),
    ("must be online", "peaker", lambda m: m.given_rows("bound_starts", {"resource": "peaker", "interval": 0})),
    ("min_mw above max_mw", "peaker", lambda m: m.available("peaker", 1, max_mw=15)),
    ("minimum up time", "peaker", lambda m: m.unit("peaker", min_up_minutes=61)),
    ("minimum down time", "peaker", lambda m: m.unit("peaker", min_down_minutes=60, initial_minutes=29)),
    ("too little notice", "peaker", lambda m: m.unit("peaker", start_minutes=691)),  # 13:00 to 00:30 is 690
    ("min_up relaxation is listed", "base", lambda m: m.also("relaxations", 0, kind="min_up", name="base", mw=1)),
    ("starts disagrees", "peaker", lambda m: m.without("starts", resource="peaker")),
    ("binding is wrong", "peaker", lambda m: m.published("starts", {"resource": "peaker"}, binding=False)),
    (
        "start cost",
        "peaker",
        lambda m: m.given_rows("start_costs", {"resource": "peaker", "offline_minutes": 9, "cost": 5}),
    ),
    ("transitions disagrees", "plant", lambda m: m.without("transitions", interval=1)),
    ("transition cost", "plant", lambda m: m.given("transitions", move("one", "two"), cost=21)),
    ("too little time", "plant", lambda m: m.given("transitions", move("one", "two"), minutes=31)),
    ("minimum up time", "plant", lambda m: m.given("configurations", {"configuration": "two"}, min_up_minutes=61)),
    ("minimum down time", "plant", lambda m: m.given("configurations", {"configuration": "one"}, min_down_minutes=61)),
    ("economic range", "plant", lambda m: m.scheduled("plant", 1, energy_mw=60)),
    ("upper operating limit", "base", lambda m: m.scheduled("base", 1, reg_up_mw=5.01)),
    ("lower operating limit", "base", lambda m: m.available("base", 0, min_mw=76)),
    ("capacity limit", "base", lambda m: m.unit("base", capacity_limit_mw=149)),
    ("upper regulating limit", "base", lambda m: m.unit("base", reg_max_mw=149)),
    ("lower regulating limit", "base", lambda m: m.unit("base", reg_min_mw=76)),
    ("below the economic range", "base", lambda m: m.available("base", 0, self_schedule_mw=85)),
    ("may not span minimum load", "peaker", lambda m: m.scheduled("peaker", 1, spans_min_load=True)),
    ("spin exceeds what it offers", "wind", lambda m: m.scheduled("wind", 0, spin_mw=1)),
    ("non_spin exceeds what it offers", "peaker", lambda m: m.scheduled("peaker", 3, non_spin_mw=1)),
    ("non_spin exceeds what it offers", "peaker", lambda m: m.unit("peaker", start_minutes=11)),
    ("offline non-spin exceeds", "peaker", lambda m: m.scheduled("peaker", 0, non_spin_mw=21)),
    ("exceeds the multiplier", "base", lambda m: m.unit("base", mileage_multiplier=1.5)),
    ("ten-minute ramp", "battery", lambda m: m.unit("battery", ramp_up_mw_per_min=1.9)),
    ("exceed the ramp up", "base", lambda m: m.unit("base", ramp_up_mw_per_min=1.95)),  # 55 + 5 MW in 30 minutes
    ("exceed the ramp down", "base", lambda m: m.unit("base", ramp_down_mw_per_min=0.8)),
    ("exceed the ramp up", "pump", lambda m: m.unit("pump", ramp_up_mw_per_min=0.9)),  # consuming 30 MW less
    ("exceed the ramp up", "base", lambda m: m.given_rows("ramp_rates", *bands("base", (140, 2, 2), (150, 1, 2)))),
    ("start-up level", "peaker", lambda m: m.unit("peaker", startup_limit_mw=90)),
    ("shutdown level", "peaker", lambda m: m.unit("peaker", ramp_down_mw_per_min=4)),
    ("its shutdown limit", "peaker", lambda m: m.unit("peaker", shutdown_limit_mw=90)),
    ("off at once", "peaker", lambda m: m.unit("peaker", initial_status="on", initial_mw=96)),
    ("changes within the hour", "import", lambda m: m.unit("import", hourly=True)),
    ("does not follow the schedule", "battery", lambda m: m.unit("battery", efficiency=0.9)),
    ("marked as not charging", "battery", lambda m: m.scheduled("battery", 0, charging=False)),
    ("too little charge", "battery", lambda m: m.unit("battery", min_soc_mwh=1)),
    ("too little room", "battery", lambda m: m.unit("battery", max_soc_mwh=19)),
    ("below final_soc_mwh", "battery", lambda m: m.unit("battery", final_soc_mwh=21)),
    ("daily energy limit", "wind", lambda m: m.available("wind", 0, max_daily_mwh=99)),
    ("exceed the ramp down", "derated", lambda m: m.without("relaxations", kind="ramp_down")),
    ("ramp_down relaxation is listed", "derated", lambda m: m.published("relaxations", {"kind": "ramp_down"}, mw=31)),
    (
        "more than its data force",
        "derated",
        lambda m: m.published("relaxations", {"kind": "ramp_down"}, mw=35).scheduled("derated", 0, energy_mw=35),
    ),
    ("economic range", "wind", lambda m: m.without("relaxations", kind="self_schedule")),
    ("would earn more", "import", lambda m: m.scheduled("import", 0, lmp=plus(0.02))),
    ("would earn more", "pump", lambda m: m.scheduled("pump", 1, lmp=40)),
    ("would earn more", "peaker", lambda m: m.scheduled("peaker", 0, non_spin_price=plus(0.5))),
    ("would earn more", "battery", lambda m: m.scheduled("battery", 0, lmp=900)),  # it would charge later
    ("would earn more", "wind", lambda m: m.scheduled("wind", 0, lmp=-500)),  # it would rather be cut
    ("do not balance", "system", lambda m: m.scheduled("import", 0, energy_mw=plus(0.01))),
    ("penalty for being short", "system", lambda m: m.also("relaxations", 0, kind="balance", name="short", mw=1)),
    ("is not met", "spin in north", lambda m: m.without("relaxations", kind="spin")),
    ("is not met", "non_spin in system", lambda m: m.scheduled("peaker", 0, non_spin_mw=plus(-1))),
    ("is not met", "imbalance_up in system", lambda m: m.given("forecast", {"interval": 1}, demand_mw=plus(1))),
    ("is not met", "imbalance_down in system", lambda m: m.given("forecast", {"interval": 1}, demand_mw=plus(-1))),
    ("is not met", "mileage_up in system", lambda m: m.scheduled("base", 0, mileage_up_mw=7)),
    ("not needed", "reg_down in system", lambda m: m.also("relaxations", 0, kind="reg_down", name="system", mw=1)),
    (
        "does not fit the row's",
        "spin in north",
        lambda m: m.published("reserve_prices", {"region": "north"}, shadow_price=50),
    ),
    (
        "sum of its shadow prices",
        "reg_up in system",
        lambda m: m.published("reserve_prices", {"product": "reg_up"}, price=0),
    ),
    ("its spin price", "battery", lambda m: m.scheduled("battery", 2, spin_price=plus(1))),
    ("over its limit", "intertie tie import", lambda m: m.given("interties", {"interval": 0}, import_limit_mw=49)),
    ("does not bind", "intertie tie import", lambda m: m.given("interties", {"interval": 1}, import_limit_mw=61)),
    ("over its limit", "gas pipe interval", lambda m: m.given("gas_limits", {}, max_mmbtu_per_hour=2100)),
    ("over its limit", "gas pipe day", lambda m: m.given("gas_limits", {}, max_mmbtu_per_day=3000)),
    ("over its limit", "online_capacity pocket floor", lambda m: m.given("online_capacity", {}, min_mw=151)),
    ("no such row", "intertie other import", lambda m: m.published("constraints", {}, constraint="other")),
    ("rows that name it", "import", lambda m: m.scheduled("import", 1, lmp=69)),
    ("energy_cost is not", "base", lambda m: m.scheduled("base", 0, energy_cost=plus(1))),
    ("min_load_cost is not", "plant", lambda m: m.scheduled("plant", 1, min_load_cost=300)),
    ("reserve_cost is not", "base", lambda m: m.scheduled("base", 0, reserve_cost=0)),
    ("not the cost of the schedules", "summary", lambda m: m.summarised(objective=m.summary["objective"] + 100)),
    ("bound is above", "summary", lambda m: m.summarised(bound=m.summary["objective"] + 100)),
    ("bound is above", "summary", lambda m: m.summarised(bound=m.summary["objective"] + 1)),
    ("the gap is negative", "summary", lambda m: m.summarised(gap=-1e-9)),
    ("both numbers", "summary", lambda m: m.summarised(gap=float("nan"))),
    ("no gap_above_target notice", "notices", lambda m: m.summarised(bound=None, gap=None)),
    ("neither true nor false", "summary", lambda m: m.summarised(converged="no")),
    ("move_limit_price is not a number", "summary", lambda m: m.stating(move_limit_price=float("inf"))),
    ("the audit measures 0 at most", "summary", lambda m: m.stating(move_limit_price=0.4)),
    ("no not_converged notice", "summary", lambda m: m.summarised(converged=False).noticing("not_converged", 0)),
    ("there is no network", "power_flows", lambda m: m.also("power_flows", 0, model="ac", losses_mw=0, slack_mw=0)),
    ("repeats a row", "ramp_down derated", lambda m: m.also("relaxations", 0, kind="ramp_down", name="derated", mw=0)),
    (
        "not the network's",
        "intertie tie import",
        lambda m: m.also("shift_factors", 1, kind="intertie", constraint="tie", side="import", node="system", factor=1),
    ),
    ("the gap is not", "summary", lambda m: m.summarised(bound=0.9 * m.summary["objective"], gap=0.01)),
    (
        "does not sum to zero",
        "ledger",
        lambda m: m.published("ledger", {"charge": "bid_cost_recovery"}, amount=plus(0.01)),
    ),
    (
        "whole cents",
        "peaker peaker bid_cost_recovery",
        lambda m: m.published("ledger", {"charge": "bid_cost_recovery"}, amount=plus(0.004)),
    ),
    ("energy payment", "wind", lambda m: m.without("ledger", resource="wind", charge="energy")),
    ("imbalance_up payment", "wind", lambda m: m.without("ledger", resource="wind", charge="imbalance_up")),
    ("cost less its revenue", "peaker", lambda m: m.without("ledger", charge="bid_cost_recovery")),
    (
        "the pool is not",
        "congestion_rent",
        lambda m: m.published("ledger", {"charge": "congestion_rent"}, charge="loss_surplus"),
    ),
]

# `cheap` and `middle` send 120 MW to C, 10 of it by the DC link. After losing BC, corrective capacity brings AC back
# to its limit, which binds. `local` is the only relief, and is mitigated.
GRID = [
    ("does not lower", "local min_load", lambda m: m.published("mitigation", {"item": "min_load"}, mitigated=901)),
    (
        "not mitigated to its cap",
        "local min_load",
        lambda m: m.published("mitigation", {"item": "min_load"}, mitigated=499),
    ),
    ("below the default bid", "local energy", lambda m: m.published("mitigation", {"to_mw": 200}, mitigated=54)),
    ("not the submitted price", "local energy", lambda m: m.published("mitigation", {"item": "energy"}, submitted=91)),
    ("energy_cost is not", "local", lambda m: m.without("mitigation", item="energy")),
    ("over its limit", "branch AC forward", lambda m: m.given("branches", {"branch": "AC"}, limit_mw=50)),
    (
        "over its limit",
        "branch AC line forward",
        lambda m: m.given("branches", {"branch": "AC"}, emergency_limit_mw=109),
    ),
    # AB carries 16.7 MW from A, and 35.6 MW once A has picked up two thirds of the 30 MW lost at B.
    (
        "over its limit",
        "branch AB unit forward",
        lambda m: m.given("branches", {"branch": "AB"}, emergency_limit_mw=32),
    ),
    ("over its limit", "corrective AC line forward", lambda m: m.without("corrective")),
    ("over its limit", "branch AC forward", lambda m: m.given("branches", {"branch": "AC"}, shift_deg=-5)),
    (
        "over its limit",
        "branch AC forward",
        lambda m: m.given_rows("branch_availability", {"branch": "BC", "status": "off", "interval": 1}),
    ),
    ("over its limit", "nomogram interface forward", lambda m: m.given("nomograms", {}, max_mw=109)),
    ("does not sum to zero", "line", lambda m: m.published("corrective", {"resource": "local"}, mw=19)),
    ("exceeds the ramp up", "local", lambda m: m.unit("local", ramp_up_mw_per_min=0.9)),
    (
        "price of corrective capacity",
        "local",
        lambda m: m.published("corrective", {"resource": "local"}, price=plus(1)),
    ),
    ("outside its limits", "link", lambda m: m.published("link_flows", {}, flow_mw=11)),
    ("price difference unused", "link", lambda m: m.given("dc_links", {}, max_mw=20)),
    ("not energy + loss + congestion", "B", lambda m: m.published("prices", {"node": "B"}, lmp=plus(0.01))),
    ("weighted mean", "hub", lambda m: m.published("prices", {"node": "hub"}, congestion=plus(1))),
    ("factor × shadow price", "A", lambda m: m.published("constraints", {}, shadow_price=plus(1))),
    (
        "not the network's",
        "corrective AC line forward",
        lambda m: m.published("shift_factors", {"node": "B"}, factor=0.99),
    ),
]

AC = [
    ("voltages lacks a row", "B", lambda m: m.without("voltages", bus="B", interval=0)),
    ("do not balance the bus", "B", lambda m: m.published("voltages", {"bus": "B"}, angle_deg=plus(0.001))),
    ("losses and slack", "system", lambda m: m.published("power_flows", {}, losses_mw=0)),
    ("supply and demand", "system", lambda m: m.scheduled("cheap", 0, energy_mw=plus(0.5))),
    ("reactive power", "A", lambda m: m.unit("cheap", max_mvar=1)),
    ("not at its setpoint", "C", lambda m: m.unit("local", voltage_pu=1.001)),
    ("loss component is not that", "A", lambda m: m.published("prices", {"node": "A"}, loss=0)),
    (
        "over its limit",
        "branch AC line forward",
        lambda m: m.given("branches", {"branch": "AC"}, emergency_limit_mw=108),
    ),
    ("would earn more", "cheap", lambda m: m.scheduled("cheap", 0, lmp=plus(0.6))),
    ("loss component is not that", "hub", lambda m: m.published("prices", {"node": "hub"}, loss=plus(10))),
    (
        "congestion component is not that",
        "A",
        lambda m: m.published("shift_factors", {"node": "A"}, factor=lambda factor: 0.8 * factor),
    ),
    ("flows has a wrong flow", "AC", lambda m: m.published("flows", {"branch": "AC"}, flow_mw=plus(0.1))),
    ("flows has a wrong limit", "AC", lambda m: m.published("flows", {"branch": "AC"}, limit_mw=1234.0)),
    ("flows lacks a row", "AC", lambda m: m.without("flows", branch="AC", interval=1)),
    ("did not fall back", "system", lambda m: m.noticing("dc_fallback", 0)),
    ("slack_share is stated as 0.0009", "summary", lambda m: m.stating(slack_share=0.0009)),
]

CORRUPTIONS = [(model, *entry) for model, entries in (("none", FLEET), ("dc", GRID), ("ac", AC)) for entry in entries]


@pytest.mark.parametrize("model", ["none", "dc", "ac"])
def test_a_good_result_passes(model):
    assert market(model).findings() == []


@pytest.mark.parametrize(("model", "rule", "subject", "spoil"), CORRUPTIONS)
def test_a_spoilt_result_is_found(model, rule, subject, spoil):
    spoilt = spoil(market(model))
    assert spoilt.breaks(rule, subject), list(map(str, spoilt.findings()))
