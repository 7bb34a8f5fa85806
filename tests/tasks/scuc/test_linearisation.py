"""A network state is a value, and what a power flow puts into it passes a schema."""

from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from tasks.scuc.helpers import TWO_BUSES, model_of, resource

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.faults import MarketError
from dayahead.tasks.scuc.linearisation import enforce, relinearise
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_state import initial_network_state

LINE = ConstraintKey("branch", "L", None, "forward", 1)


@pytest.fixture
def solved():
    model = model_of(
        resource("Far", {300: 20}, node="A", voltage_pu=1.0),
        load_mw=[50, 90],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,r_pu,x_pu,limit_mw  L,A,B,0.05,0.1,100",
        settings={"network": {"model": "ac"}},
    )
    state = initial_network_state(model.day)
    outcome = Subproblem(model.fleet, model.solver).relax(model.rows(state))
    return model, state, model.network.analyse(model.dispatch(outcome), ac=True)


def moved(model, state, flows, intervals=(True, True)):
    return relinearise(model, state, flows, flows.base.node_injection_mw, np.array(intervals))


def test_a_step_returns_a_new_state_and_leaves_the_old_one(solved):
    model, state, flows = solved
    after = moved(model, enforce(state, flows, [LINE]), flows, (False, True))
    assert (after.is_ac.tolist(), list(after.limits)) == ([False, True], [LINE])
    assert (state.is_ac.tolist(), list(state.limits), state.target_mw.tolist()) == ([False, False], [], [1, 1.8])
    with pytest.raises(FrozenInstanceError):
        after.bound = 0
    with pytest.raises(ValueError, match="read-only"):
        after.delivery_factors[0] = 1
    with pytest.raises(TypeError):
        del after.limits[LINE]


def test_a_bound_outlives_a_new_row_but_not_a_new_linearisation(solved):
    model, state, flows = solved
    with_row = enforce(state.proving(2000), flows, [LINE])
    assert (with_row.bound, moved(model, with_row, flows).bound) == (2000, -np.inf)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_loss_factor_is_named(solved, bad):
    model, state, flows = solved
    flows.delivery_factors[0, 1] = bad
    with pytest.raises(MarketError, match=f"loss_factors.delivery_factor is {bad} for node A in interval 2"):
        moved(model, state, flows)


def test_a_bad_balance_is_named(solved):
    model, state, flows = solved
    flows.slack_mw[0] = np.nan
    with pytest.raises(MarketError, match=r"balance\.target_mw is nan for interval 1"):
        moved(model, state, flows)


@pytest.mark.parametrize(
    ("part", "column"),
    [("node_factors", "shift_factors.factor"), ("constant_mw", "limits.constant_mw"), ("limit_mw", "limits.limit_mw")],
)
def test_a_bad_row_is_named(solved, monkeypatch, part, column):
    _, state, flows = solved
    rows = flows.rows([LINE._replace(interval=0), LINE])
    getattr(rows, part)[1] = np.nan
    monkeypatch.setattr(flows, "rows", lambda _: rows)
    with pytest.raises(MarketError, match=f"{column} is nan for L in interval 2"):
        enforce(state, flows, [LINE])
