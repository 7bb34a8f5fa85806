"""Whatever the gap, no shortage is left that a start or a stop would cure for less. A near miss gets a notice."""

import numpy as np
import pytest
from tasks.scuc.helpers import model_of, resource, run

from dayahead.config import tuning
from dayahead.tasks.common.steps import run_directly
from dayahead.tasks.scuc.network_loop import IterationLog, solve_dispatch
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.cure import cure_spikes
from dayahead.tasks.scuc.search.rounding import dispatch_commitment

BASE, PEAK_MW = resource("Base", {100: 10}), [90, 90, 102, 90]


def cured(*resources, online, load_mw=PEAK_MW):
    """The statuses, after curing the spikes of a commitment in which all units are `online`, or none."""
    model = model_of(BASE, *resources, load_mw=load_mw, minutes=15)
    state, status = initial_network_state(model.day), np.full(model.fleet.commitment.shape, float(online))
    first = dispatch_commitment(model.fleet, model.solver, model.rows(state), status)
    schedule = solve_dispatch(model, first, state, IterationLog(), run_directly)
    found = cure_spikes(model, *schedule, SearchCache(model)) or first
    return found.relax(model.rows(state)).commitment.round().tolist()


@pytest.mark.parametrize(("start_cost", "peaker"), [(770, [0, 0, 1, 0]), (780, [0, 0, 0, 0])])
def test_a_start_cures_a_shortage_if_it_costs_less(start_cost, peaker):
    # Cutting 2 MW for a quarter hour costs 900 $. Peaker serves them for (2 × 50 + 400) / 4 = 125 $ and its start.
    unit = resource("Peaker", {10: 50}, min_load_cost=400, start_cost=start_cost, initial_status="off")
    assert cured(unit, online=False) == [peaker]


def test_the_start_may_bring_a_minimum_up_time_with_it():
    # Three quarter hours online cost 300 $, and the energy 25. Of the two ways, the horizon's end cuts one short.
    unit = resource("Peaker", {10: 50}, min_load_cost=400, min_up_minutes=45, initial_status="off")
    assert cured(unit, online=False) == [[0, 0, 1, 1]]


def test_the_right_unit_is_found_behind_those_that_only_look_better():
    # At the penalty's price each large unit would gain most for its size, but none can pay for its start with 2 MW.
    large = [resource(f"Large{k}", {500: 20}, start_cost=5000 + k, initial_status="off") for k in range(9)]
    small = resource("Small", {3: 50}, start_cost=600, min_load_cost=4, initial_status="off")
    found = cured(*large, small, online=False)
    assert found == [[0] * 4] * 9 + [[0, 0, 1, 0]]


def test_a_stop_cures_a_surplus():
    # With Must at its 30 MW, 20 MW of Sun's self-schedule are cut at 400 $/MWh in the third quarter hour.
    must = resource("Must", {40: 1}, min_mw=30, initial_status="on")
    sun = resource("Sun", kind="variable", self_schedule_mw=[80] * 4)
    assert cured(must, sun, online=True, load_mw=[120, 120, 90, 120]) == [[1, 1, 0, 1]]


@pytest.mark.parametrize(("start_cost", "edges"), [(780, 1), (2000, 0)])
def test_a_spike_that_a_few_dollars_would_cure_gets_a_notice(start_cost, edges):
    # Peaker would cost 5 $ more than the cut, in a day of 40,000 $, and would set the price at its bid.
    unit = resource("Peaker", {10: 50}, min_load_cost=400, start_cost=start_cost, initial_status="off")
    other = resource("Plant", {8000: 5}), resource("Works", {8000: 1000}, kind="load", min_mw=8000)
    market = run(BASE, unit, *other, load_mw=PEAK_MW, minutes=15, forecast_mw=[8000 + mw for mw in PEAK_MW])
    notices = market._rows("notices", kind="knife_edge")
    assert (market.lmp()[2], len(notices)) == (1000, edges)
    for notice in notices.itertuples():
        assert (notice.name, notice.t) == ("Peaker", 2)
        assert "is 1,000.00 $/MWh. With Peaker online at 00:30, it would be 50.00" in notice.message
        assert "only 5.00 $" in notice.message


@pytest.mark.parametrize(("most_cures", "notices"), [(0, 1), (1, 0)])
def test_a_spike_at_which_not_every_move_was_tried_gets_a_notice(monkeypatch, most_cures, notices):
    monkeypatch.setattr(tuning, "MAX_CURES", most_cures)
    unit = resource("Peaker", {10: 50}, min_load_cost=400, start_cost=2000, initial_status="off")
    market = run(BASE, unit, load_mw=PEAK_MW, minutes=15)
    assert market._rows("notices", kind="spike_not_tried")["t"].tolist() == [2] * notices


def test_of_equal_units_at_one_node_as_many_start_as_the_shortage_needs():
    # Each serves 1 MW of the 2 that are missing, for 100 + 50 / 4 $ against a cut of 450.
    twins = [resource(f"Twin{k}", {1: 50}, start_cost=100, min_load_cost=4, initial_status="off") for k in range(4)]
    assert np.sum(cured(*twins, online=False), axis=0).tolist() == [0, 0, 2, 0]
