"""The hourly relaxation stands in for the market: it sees the tightest quarter hours, and the grid's limits."""

import numpy as np
import pytest
from tasks.scuc.helpers import model_of, resource

from dayahead.config import tuning
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.relaxation import LinearRelaxation


@pytest.mark.parametrize(("tight_intervals", "peaker_mwh"), [(0, 0), (1, 5)])
def test_the_ramp_at_sunset_is_seen_in_its_own_quarter_hour(monkeypatch, tight_intervals, peaker_mwh):
    # Sun's 50 MW go at 01:00. Base makes them up in an hour, but only 30 MW of them in a quarter hour.
    monkeypatch.setattr(tuning, "TIGHT_INTERVALS", tight_intervals)
    model = model_of(
        resource("Base", {200: 10}, ramp_up_mw_per_min=2),
        resource("Peaker", {50: 20}),
        resource("Sun", kind="variable", self_schedule_mw=[50] * 4 + [0] * 4),
        load_mw=[100] * 8,
        minutes=15,
    )
    relaxation = LinearRelaxation(model, 1)
    relaxation.use(initial_network_state(model.day))
    assert relaxation.solve().objective == pytest.approx(150 * 10 + peaker_mwh * (20 - 10))


def test_rows_with_few_factors_give_the_same_cost_and_prices(monkeypatch):
    # C, D and E all have a factor of 1 on the line from B. Less the balance row, only A has one.
    # They send 100 MW at 10 $/MWh, and Local makes 50 MW at 40.
    monkeypatch.setattr(tuning, "DENSE_NETWORK_ENTRIES", 1)
    model = model_of(
        *(resource(f"Far{node}", {60: 10}, node=node) for node in "CDE"),
        resource("Local", {200: 40}, node="A"),
        load_mw=[150],
        buses="bus,load_mw  B,0  C,0  D,0  E,0  A,1",
        branches="branch,from_bus,to_bus,x_pu,limit_mw  L,B,A,0.1,100  C,C,B,0.1,  D,D,B,0.1,  E,E,B,0.1,",
    )
    relaxation = LinearRelaxation(model, 1)
    outcome, state = relaxation.solve_with_network(initial_network_state(model.day))
    rows, multipliers = model.rows(state), relaxation.multipliers(outcome)
    assert (rows.on_fleet[[1]].nnz, outcome.rows.on_fleet[[1]].nnz) == (3, 1)
    duals = np.array([multipliers.get(key, 0.0) for key in rows.keys])
    assert (outcome.objective, *duals) == pytest.approx((3000, 40, -30))
    assert Lagrangian(model.fleet, model.solver, rows, duals).bound == pytest.approx(3000)
