"""Bid cost recovery of a self-committed multi-stage plant. The audit works each amount out in its own way."""

import random
from dataclasses import replace

import pandas as pd
import pytest
from markets import CASES, as_edition_1, clear
from random_cases import DAY
from tasks.settlement.helpers import make_realtime, total

from dayahead.tasks.audit.report import audit
from dayahead.tasks.settlement.day_ahead import settle_day_ahead
from dayahead.tasks.settlement.real_time import settle_real_time
from dayahead.tasks.validation.day.layout import lay_out
from dayahead.tasks.validation.frames import build_case

STAGES = {"configuration": ["Small", "Large"], "min_mw": [50, 150], "max_mw": [100, 250], "min_load_cost": [1000, 5000]}
MOVES = [(None, "Small", 300, 0), ("Small", "Large", 500, 0), ("Large", "Small", 200, 0), ("Small", None, 70, 0)]


def by_hour(values, **columns):
    starts = pd.date_range("2020-07-06", periods=len(values), freq="h")
    return [
        {**columns, **value, "start": start, "end": start + pd.Timedelta(hours=1)}
        for start, value in zip(starts, values, strict=True)
        if value
    ]


def plant_case(load_mw, owner, initial="Small", stages=STAGES, moves=MOVES, unit=None, **tables):
    """Energy costs nothing and so earns nothing, which leaves the plant's commitment costs alone to recover."""
    state = {"initial_status": "on" if initial else "off", "initial_configuration": initial}
    given = {
        "resources": [
            {"resource": "Plant", "kind": "generator", **state, **(unit or {})},
            {"resource": "L", "kind": "load"},
        ],
        "configurations": {"resource": "Plant", **stages},
        "transitions": pd.DataFrame(
            moves, columns=["from_configuration", "to_configuration", "cost", "minutes"]
        ).assign(resource="Plant"),
        "energy_bids": {
            "resource": "Plant",
            "configuration": stages["configuration"],
            "to_mw": stages["max_mw"],
            "price": 0,
        },
        "availability": by_hour([{"self_schedule_mw": mw} for mw in load_mw], resource="L")
        + by_hour(owner, resource="Plant"),
        "forecast": by_hour([{"demand_mw": mw} for mw in load_mw]),
    }
    settings = {
        "timezone": "UTC",
        "horizon": {"interval_minutes": 60, "hours": len(load_mw), "extension_days": 0},
        "solver": {"name": "highs", "gap": 0},
    }
    return build_case(settings, **{name: pd.DataFrame(rows) for name, rows in (given | tables).items()})


def scheduled(*mw):
    return [{"self_schedule_mw": one} for one in mw]


ON, FREE = {"status": "on"}, {}
BOUND = [{"day": "2020-07-06", "resource": "Plant", "start": "2020-07-06 00:00"}]
PLANTS = {
    "must-run, up and down": (4700, [80, 200, 80], [], {"unit": {"must_run": True}}),
    "set to on": (4500, [80, 200], [ON, ON], {}),
    "set to on, and then the market's": (4500 + 5000, [200, 200], [ON, FREE], {}),
    "self-scheduled within Small": (4500, [80, 200], scheduled(60, 60), {}),
    "self-scheduled into Large and back": (0, [200, 200, 80], scheduled(160, 160, 60), {}),
    "self-scheduled into the gap": (0, [200], scheduled(120), {}),
    "moved up an hour before its self-schedule": (4000, [200, 200], scheduled(60, 160), {}),
    "held up an hour after its self-schedule": (4000, [200, 200, 80], scheduled(160, 60, 60), {}),
    "held up by its own minimum time": (
        0, [200, 200, 80], scheduled(160, 60, 60), {"stages": STAGES | {"min_up_minutes": [0, 120]}}
    ),
    "held up by its own slow transition": (
        0, [200, 200, 80], scheduled(160, 60, 60), {"moves": [*MOVES[:2], ("Large", "Small", 200, 120)]}
    ),
    "its minimum rules out Small": (0, [200], [ON | {"min_mw": 120}], {}),
    "left in Large by an earlier day": (4000 + 200, [200, 80], [ON, ON], {"initial": "Large"}),
    "self-scheduled in Large since an earlier day": (0, [200], scheduled(160), {"initial": "Large"}),
    "its own start": (4500, [80, 200], [ON, ON], {"initial": None, "unit": {"start_cost": 900}}),
    "its own start, but into Large": (
        4000 + 600, [200], [ON], {"initial": None, "moves": [*MOVES, (None, "Large", 900, 0)]}
    ),
    "it can only start into Large": (0, [200], [ON], {"initial": None, "moves": [(None, "Large", 900, 0), *MOVES[1:]]}),
    "a start bound by an earlier day": (
        900 + 300 + 1000 + 4500, [80, 200], [FREE, ON],
        {"initial": None, "unit": {"start_cost": 900}, "initial_state": BOUND},
    ),
    "offline and standing by": (0, [0], [], {"initial": None, "unit": {"start_minutes": 10}}),
    "stopped by an outage": (0, [80, 0], [FREE, {"status": "off"}], {"unit": {"must_run": True}}),
    "mitigated": (
        1.25 * (2000 - 400 + 100), [200], [ON],
        {
            "stages": STAGES | {"reference_min_load_cost": [400, 2000]},
            "transitions": {
                "resource": "Plant", "from_configuration": [None, "Small"], "to_configuration": ["Small", "Large"],
                "cost": 500, "reference_cost": 100,
            },
            "online_capacity": [{"group": "G", "min_mw": 50}],
            "online_members": [{"group": "G", "resource": "Plant"}],
        },
    ),
}  # fmt: skip


@pytest.mark.parametrize(("recovered", "load_mw", "owner", "others"), PLANTS.values(), ids=PLANTS)
def test_it_recovers_what_the_markets_configurations_add(recovered, load_mw, owner, others):
    ledger = clear(plant_case(load_mw, owner, **others))["ledger"]
    assert total(ledger, charge="energy", resource="Plant") == 0
    assert total(ledger, charge="bid_cost_recovery") == recovered


@pytest.mark.parametrize("seed", range(6))
def test_settlement_and_the_audit_agree_on_random_plants(seed):
    draw = random.Random(seed)
    names = ["One", "Two", "Three"]
    stages = {"configuration": names, "min_mw": [20, 70, 150], "max_mw": [90, 160, 250]}
    stages |= {"min_load_cost": draw.sample(range(100, 900), 3), "min_up_minutes": draw.choices([0, 0, 120, 180], k=3)}
    pairs = [(source, target) for source in [None, *names] for target in [None, *names] if source != target]
    moves = [(*pair, draw.randrange(400), draw.choice([0, 90]) * all(pair)) for pair in draw.sample(pairs, 10)]
    load_mw = draw.choices([60, 80, 120, 155, 220], k=8)
    owner = [draw.choice([ON, ON, FREE, *scheduled(mw / 2, mw)]) for mw in load_mw]
    case = plant_case(load_mw, owner, draw.choice([None, *names]), stages, moves)
    result = clear(case, audit=False)
    assert audit(lay_out(case, DAY)[0], result.tables, result.summary) == []


@pytest.fixture(scope="module")
def moved_up():
    """With the ledger of edition 1, which recovered nothing: 4 × 1,100 + 500 is less than the revenue."""
    result = clear(CASES / "faults" / "msg-must-run-moved-up")
    ledger = result["ledger"]
    unpaid = replace(result, tables={**result.tables, "ledger": ledger[~ledger["charge"].str.startswith("bid_cost")]})
    return lay_out(result.inputs, DAY)[0], unpaid


def test_the_audit_finds_a_missed_configuration_but_not_under_the_rules_that_missed_it(moved_up):
    day, unpaid = moved_up
    (finding,) = audit(day, unpaid.tables, unpaid.summary)
    assert (finding.subject, finding.size) == ("Plant", pytest.approx(3300))
    old = as_edition_1(unpaid)
    assert audit(day, old.tables, old.summary) == []


def test_settling_real_time_keeps_the_recovery_that_was_published(moved_up):
    day, unpaid = moved_up
    realtime = make_realtime(day)
    assert total(settle_real_time(day, unpaid.tables, realtime, unpaid["ledger"]), charge="bid_cost_recovery") == 0
    paid = settle_day_ahead(day, unpaid.tables)
    assert total(settle_real_time(day, unpaid.tables, realtime, paid), charge="bid_cost_recovery") == 3300
