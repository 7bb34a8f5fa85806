"""Mitigation between real trial and final passes."""

import numpy as np
import pandas as pd
import pytest
from tasks.mitigation.helpers import curve, listed
from tasks.network.helpers import line

from dayahead.tasks.mitigation.mpm import mitigate
from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.validation.day.layout import first_day, lay_out
from dayahead.tasks.validation.frames import build_case


def pocket_day(model="dc", unit=None, load_mw=300, **tables):
    """Far sells at 20 from A. P, alone at B with the load, asks 200 and has a default bid of 45."""
    settings = {
        "format": 1,
        "timezone": "UTC",
        "horizon": {"interval_minutes": 60, "hours": 1, "extension_days": 0},
        "network": {"model": model},
        "solver": {"name": "highs", "gap": 0},
        "mitigation": {"reference": "A"},
    }
    given = {
        "resources": [
            {"resource": "Far", "kind": "generator", "node": "A", "voltage_pu": 1.0},
            {"resource": "P", "kind": "generator", "node": "B", **(unit or {})},
            {"resource": "L", "kind": "load", "node": "B"},
        ],
        "buses": {"bus": ["A", "B"], "load_mw": [0, 1]},
        "branches": [line("AB", x_pu=0.1, limit_mw=100)],
        "availability": [{"resource": "L", "self_schedule_mw": load_mw}],
        "forecast": [{"demand_mw": load_mw, "start": "2020-07-06 00:00", "end": "2020-07-07 00:00"}],
        "energy_bids": curve("Far", (1000, 20)) + curve("P", (250, 200)),
        "default_bids": curve("P", (250, 45)),
    }
    case = build_case(settings, **{name: pd.DataFrame(rows) for name, rows in (given | tables).items()})
    return lay_out(case, first_day(case))[0]


def both_passes(day):
    trial, warm = run_pass(day, "trial")
    found = mitigate(day, trial)
    return found, run_pass(found.day, "final", warm)[0]


TWINS = [line(name, x_pu=0.1, limit_mw=100) for name in ("AB", "AB2")]
POCKETS = {
    "branch": {},
    "contingency": {"branches": TWINS, "contingencies": [{"contingency": "c", "branch": "AB2"}]},
    "interface": {
        "branches": [line("BA", x_pu=0.1)],
        "nomograms": [{"nomogram": "N", "min_mw": -100}],
        "nomogram_terms": [{"nomogram": "N", "branch": "BA"}],
    },
}


@pytest.mark.parametrize("model", ["dc", "ac"])
@pytest.mark.parametrize("tables", POCKETS.values(), ids=POCKETS)
def test_the_pocket_clears_at_the_default_bid(model, tables):
    found, final = both_passes(pocket_day(model, **tables))
    assert listed(found.tables["competitiveness"], "rsi", "competitive", "pivotal") == [(0, False, "P")]
    assert final["prices"]["lmp"].tolist() == pytest.approx([20, 45])


@pytest.mark.parametrize("seed", range(4))
def test_a_pivotal_sellers_mitigated_price_does_not_depend_on_its_own_bid(seed):
    """On a lossy triangle with load at every bus. Energy from A reaches B with a few percent of losses."""
    rng = np.random.default_rng(seed)
    kind = ("generator", "variable", "demand_response", "storage")[seed]
    unit = {"kind": kind, "voltage_pu": 1.0, **({"min_mw": -50, "initial_soc_mwh": 900} if kind == "storage" else {})}
    limits = {"AB": rng.uniform(40, 90), "AC": None, "CB": None}
    grid = {
        "buses": {"bus": ["A", "B", "C"], "load_mw": rng.uniform(0.1, 1, 3)},
        "branches": [
            line(name, r_pu=rng.uniform(0.01, 0.03), x_pu=rng.uniform(0.06, 0.1), limit_mw=mw)
            for name, mw in limits.items()
        ],
        "default_bids": curve("P", (300, 5)),
    }
    prices = []
    for bid in (rng.uniform(40, 100), rng.uniform(800, 1000)):
        day = pocket_day("ac", unit, energy_bids=curve("Far", (1000, 20)) + curve("P", (300, bid)), **grid)
        prices.append(mitigate(day, run_pass(day, "trial")[0]).tables["mitigation"]["mitigated"].item())
    assert 20.1 < prices[0] < 22
    assert prices[1] == pytest.approx(prices[0], abs=0.05)  # loss factors are settled to 0.002, of 20 $/MWh


def test_a_unit_committed_for_the_line_is_paid_its_capped_costs():
    # 120 MW of load needs P, whose 50 MW minimum then leaves the line slack and both prices at 20.
    unit = {"min_mw": 50, "min_load_cost": 9000, "reference_min_load_cost": 2000}
    found, final = both_passes(pocket_day(unit=unit, load_mw=120))
    assert listed(found.tables["mitigation"], "item", "submitted", "mitigated") == [("min_load", 9000, 2500)]
    assert final.objective == pytest.approx(70 * 20 + 2500)
