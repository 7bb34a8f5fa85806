"""The curvature of losses, against the closed form of one line."""

import numpy as np
import pytest
from tasks.scuc.helpers import model_of, resource

from dayahead.tasks.network.curvature import loss_curvature
from dayahead.tasks.network.rows import Dispatch


@pytest.mark.parametrize("angle", [0.2, 0.6, 1.1])
def test_nodes_behind_one_line_share_its_curvature(angle):
    # With y = 1 − 2j, 100·(1 − cos d + 2 sin d) MW are sent, and the delivery factor is (2 − tan d) / (2 + tan d).
    model = model_of(
        resource("Far", {500: 20}, node="A", voltage_pu=1.0),
        resource("Local", {500: 40}, node="B", voltage_pu=1.0),
        load_mw=[100],
        buses="bus,load_mw  A,0  C,0  B,1",
        branches="branch,from_bus,to_bus,r_pu,x_pu  AB,A,B,0.2,0.4  CA,C,A,0,0.01",
        settings={"network": {"model": "ac"}},
    )
    energy_mw = np.array([[100 * (1 - np.cos(angle) + 2 * np.sin(angle))], [0], [-100]])
    flows = model.network.analyse(Dispatch(energy_mw, np.ones((3, 1), dtype=bool), np.zeros((0, 1))), ac=True)
    directions = loss_curvature(flows.base, 0, np.array([0]))
    fall = 4 / (100 * (np.sin(angle) + 2 * np.cos(angle)) ** 3)
    behind = model.day.nodes.isin(["A", "C"])
    assert directions.T @ directions == pytest.approx(fall * np.outer(behind, behind), rel=1e-4, abs=1e-9)
