"""The curvature of losses at an AC power flow: how the delivery factors change with a few nodes' injections."""

import numpy as np

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.network.grid import BASE_MVA
from dayahead.tasks.network.power_flow import PowerFlow

LEAST_CURVATURE = 1e-6  # per MW: below this, the largest eigenvalue is taken for rounding too
LEAST_EIGENVALUE_SHARE = 1e-5  # of the largest: the rest is rounding


def loss_curvature(flow: PowerFlow, interval: int, nodes: Ints) -> Floats:
    """Directions × all nodes: W, such that a change Δ of injections changes the delivery factors by −WᵀW·Δ.

    That is exact for moves of `nodes`, where losses are convex. For other nodes it is the part that these explain,
    which is nearly all for a node behind the same weak line (a Nyström approximation of the Hessian).
    """
    columns = _hessian_columns(flow, interval, nodes)
    block = columns[:, nodes]
    values, vectors = np.linalg.eigh((block + block.T) / 2)
    kept = values > LEAST_EIGENVALUE_SHARE * max(np.abs(values).max(), LEAST_CURVATURE)
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T @ columns)


def _hessian_columns(flow: PowerFlow, interval: int, nodes: Ints) -> Floats:
    """`nodes` × all nodes: the fall of each delivery factor for one more MW, with the same buses holding voltage."""
    grid, ac_grid = flow.system.grid, flow.system.ac_grids[flow.system.topology_at[interval]]
    voltage, held = flow.operating_point(ac_grid, np.array([interval]))
    one_mw = grid.node_weights[nodes][:, ac_grid.buses].toarray() / BASE_MVA
    fall = np.zeros((len(nodes), len(grid.buses)))
    fall[:, ac_grid.buses] = ac_grid.delivery_factor_falls(voltage[0], held[0], one_mw)
    return np.asarray((grid.node_weights @ fall.T).T)
