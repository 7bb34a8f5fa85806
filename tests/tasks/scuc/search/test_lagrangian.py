"""The Lagrangian bound alone, against values worked on paper."""

import numpy as np
import pytest
from tasks.scuc.helpers import model_of, resource

from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.search.lagrangian import Lagrangian


def at_price(price, *units, load_mw=130):
    model = model_of(*units, load_mw=[load_mw])
    rows = model.rows(initial_network_state(model.day))
    return Lagrangian(model.fleet, model.solver, rows, np.array([float(price)])), rows


# The optimum is Base at 100 MW and Peaker at 30: 1,000 + 900 + 500 = 2,400. At full output Peaker costs 40 $/MWh.
FLEET = resource("Base", {100: 10}), resource("Peaker", {50: 30}, min_load_cost=500)


@pytest.mark.parametrize(
    ("price", "bound"),
    [
        (0, 0),
        (20, 130 * 20 - 100 * 10),  # what the load pays, less each unit's best profit
        (40, 130 * 40 - 100 * 30),  # the linear relaxation's price, and so its cost
        (60, 130 * 60 - 100 * 50 - (50 * 30 - 500)),
        # No price counts beyond the 6,500 of the balance row's own penalty. There the load would rather be cut.
        (1e6, 130 * 1800 - 100 * 6490 - (50 * 6470 - 500)),
    ],
)
def test_the_bound_is_what_load_pays_less_every_profit(price, bound):
    assert at_price(price, *FLEET)[0].bound == pytest.approx(bound)
    assert bound < 2400


def test_opportunity_costs_add_up_to_the_gap():
    # At 40 $/MWh Peaker earns 1,200 for its 30 MW, which cost 1,400. Offline it would lose nothing.
    lagrangian, rows = at_price(40, *FLEET)
    fleet = lagrangian.fleet
    optimum = Subproblem(fleet, lagrangian.solver, fleet.commitment.ravel(), np.ones(1)).relax(rows)
    assert lagrangian.opportunity_cost(optimum.values) == pytest.approx([0, 0, 200])  # by name
    assert optimum.objective - lagrangian.bound == pytest.approx(200)


@pytest.mark.parametrize(("status", "profit"), [(0, 0), (1, -500)])
def test_a_held_status_bounds_only_the_commitments_that_have_it(status, profit):
    # At 20 $/MWh Peaker sells nothing, and loses its 500 $ if it is held online.
    free, rows = at_price(20, *FLEET)
    held = Lagrangian(free.fleet, free.solver, rows, np.array([20.0]), held=np.array([[float(status)]]))
    assert held.bound == pytest.approx(130 * 20 - 100 * 10 - profit)
