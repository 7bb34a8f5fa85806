"""What large grids and fleets call on, tried on markets that are small enough to work on paper."""

from threading import current_thread, main_thread

import numpy as np
import pytest
from tasks.scuc.helpers import TWO_BUSES, model_of, resource, run

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.tasks.scuc.linearisation import enforce
from dayahead.tasks.scuc.model import builder
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.clusters import UnitClusters
from dayahead.tasks.scuc.search.first_commitment import first_commitment
from dayahead.tasks.scuc.search.neighbourhood import worth_deciding

LINE = {"buses": TWO_BUSES, "branches": "branch,from_bus,to_bus,x_pu,limit_mw  L,A,B,0.1,100"}


@pytest.mark.parametrize(
    ("beside_mw", "plain", "tight"),
    [
        # A third of Large fills the line: 100 × 10 + 900 / 3 + 100 × 40. Tightened, all of it must be online.
        (0, 5300, 5900),
        # Small sends 40 MW for nothing. Large's 60 MW are a fifth of it: 60 × 10 + 900 / 5 + 100 × 40.
        (40, 4780, 5500),
        # Small can overload the line alone, so the row says nothing of Large.
        (120, 4000, 4000),
    ],
)
def test_a_unit_behind_a_small_line_pays_its_whole_cost_in_a_relaxation(beside_mw, plain, tight):
    large = resource("Large", {300: 10}, node="A", min_load_cost=900)
    small = resource("Small", {max(beside_mw, 1): 0}, node="A", max_mw=beside_mw)
    market = model_of(large, small, resource("Local", {300: 40}, node="B"), load_mw=[200], **LINE)
    subproblem, state = Subproblem(market.fleet, market.solver), initial_network_state(market.day)
    flows = market.network.analyse(market.dispatch(subproblem.relax(market.rows(state))), ac=False)
    state = enforce(state, flows, [ConstraintKey("branch", "L", None, "forward", 0)])
    assert subproblem.relax(market.rows(state)).objective == pytest.approx(plain)
    assert subproblem.relax(market.tight_rows(state)).objective == pytest.approx(tight)


def twins(count, node, price):
    """Each costs 50 $ an hour, and a cent more for each MWh than the one before."""
    prices = {f"{node}{k}": price + k / 100 for k in range(count)}
    return [resource(name, {20: p}, node=node, min_mw=10, min_load_cost=10 * p + 50) for name, p in prices.items()]


def test_clustered_units_share_a_site_their_limits_and_nearly_their_costs():
    others = [
        resource("Dearer", {20: 11}, node="A", min_mw=10, min_load_cost=150),
        resource("Larger", {21: 10}, node="A", min_mw=10, min_load_cost=150),
    ]
    market = model_of(*reversed(twins(3, "A", 10)), *twins(1, "B", 10), *others, load_mw=[50], **LINE)
    clusters, names = UnitClusters(market.fleet), market.day.resources
    assert dict(zip(names, names[clusters.leader], strict=True)) == {name: name for name in names} | {
        "A1": "A0",
        "A2": "A0",
    }
    # Half of three units is the cheapest and half of the next.
    status = clusters.shared_out(np.full(market.fleet.commitment.shape, 0.5))
    online = dict(zip(names[market.fleet.member[market.fleet.commitment[:, 0]]], status[:, 0], strict=True))
    assert [online[name] for name in ("A0", "A1", "A2", "B0")] == [1, 0.5, 0, 0.5]


def test_a_fleet_of_similar_units_is_committed_in_clusters_and_dispatched_one_by_one(monkeypatch):
    # Five of A's fill the line. B's cover the rest, cheapest first: 30 MW need two of them, and 70 MW four.
    monkeypatch.setattr(tuning, "MAX_UNSTAGED_ROWS", 0)
    market = run(*twins(12, "A", 10), *twins(12, "B", 30), load_mw=[130, 170], **LINE)
    assert [market.mw(f"A{k}") for k in range(6)] == [[20, 20]] * 5 + [[0, 0]]
    assert [market.mw(f"B{k}") for k in range(5)] == [[20, 20], [10, 20], [0, 20], [0, 10], [0, 0]]


def test_a_small_unit_may_stand_in_for_a_sliver_of_a_large_one():
    # At the peak 5 MW are missing. A twentieth of Large costs 25 + 5 × 20 $, and Small, at 60 $/MWh, stays off.
    # In whole units Small is cheaper (300 against 600 $), and it would come on at four times the price of 25 $/MWh.
    market = model_of(
        resource("Base", {100: 10}),
        resource("Large", {100: 20}, min_load_cost=500),
        resource("Small", {5: 60}, min_mw=5, min_load_cost=300),
        resource("Costly", {5: 900}, min_mw=5, min_load_cost=4500),
        load_mw=[50] * 5 + [105] + [50] * 4,
    )
    fleet = market.fleet
    free = worth_deciding(
        Subproblem(fleet, market.solver).relax(market.rows(initial_network_state(market.day))), market.solver, 100
    )
    at_peak = dict(zip(market.day.resources[fleet.member[fleet.commitment[:, 0]]], free[:, 5], strict=True))
    assert at_peak == {"Large": True, "Small": True, "Costly": False}


@pytest.mark.parametrize(("far_mw", "at_peak"), [(104.5, 1), (107, 0)])
def test_the_first_commitment_covers_the_losses_of_its_own_peak(monkeypatch, far_mw, at_peak):
    # Losses are about 5 MW at a load of 100 MW. Their tangent at the mean load of 40 MW shows little more than 3.
    monkeypatch.setattr(tuning, "MAX_UNSTAGED_ROWS", 0)
    market = model_of(
        resource("Far", {far_mw: 10}, node="A", voltage_pu=1.0),
        resource("Peaker", {10: 50}, node="B", min_load_cost=100),
        load_mw=[20, 20, 100, 20],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,r_pu,x_pu  L,A,B,0.05,0.01",
        settings={"network": {"model": "ac"}, "solver": {"name": "highs", "threads": 1}},
    )
    first, state = first_commitment(market, initial_network_state(market.day), None, SearchCache(market))
    assert first.relax(market.rows(state)).commitment.round().tolist() == [[0, 0, at_peak, 0]]


def test_other_processes_build_the_same_blocks(monkeypatch):
    # Stuck can't ramp down to its derate in time, so the other process must relax it too.
    stuck = resource("Stuck", {100: 5}, node="A", initial_mw=100, ramp_down_mw_per_min=0.5, max_mw=[40, 40])
    resources = [*twins(2, "A", 10), stuck, *twins(2, "B", 30)]
    alone = model_of(*resources, load_mw=[130, 170], **LINE).fleet

    monkeypatch.setattr(tuning, "CELLS_PER_BUILD_WORKER", 1)
    take = builder._next
    monkeypatch.setattr(builder, "_next", lambda batches: () if current_thread() is main_thread() else take(batches))
    two_cores = {"solver": {"name": "highs", "threads": 2}}
    helped = model_of(*resources, load_mw=[130, 170], settings=two_cores, **LINE).fleet
    assert (helped.program.matrix != alone.program.matrix).nnz == 0
    assert [block.breaches for block in helped.blocks] == [block.breaches for block in alone.blocks]
    assert np.array_equal(helped.program.cost, alone.program.cost)
