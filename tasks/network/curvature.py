"""The curvature of losses at an AC power flow: how the delivery factors change with a few nodes' injections."""

import numpy as np

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.network.grid import BASE_MVA
from dayahead.tasks.network.power_flow import PowerFlow

DIFFERENCE_STEP = 1e-6  # the largest change of a voltage's angle, or of its logarithm, in the finite difference
LEAST_EIGENVALUE_SHARE = 1e-5  # of the largest: the rest is rounding


def loss_curvature(flow: PowerFlow, interval: int, nodes: Ints) -> Floats:
    """Directions × all nodes: W, such that a change Δ of injections changes the delivery factors by −WᵀW·Δ.

    That is exact for moves of `nodes`, where losses are convex. For other nodes it is the part that these explain,
    which is nearly all for a node behind the same weak line (a Nyström approximation of the Hessian).
    """
    columns = _hessian_columns(flow, interval, nodes)
    block = columns[:, nodes]
    values, vectors = np.linalg.eigh((block + block.T) / 2)
    kept = values > LEAST_EIGENVALUE_SHARE * max(np.abs(values).max(), DIFFERENCE_STEP)
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T @ columns)


def _hessian_columns(flow: PowerFlow, interval: int, nodes: Ints) -> Floats:
    """`nodes` × all nodes: the fall of each delivery factor for one more MW, with the same buses holding voltage."""
    grid, ac_grid = flow.system.grid, flow.system.ac_grids[flow.system.topology_at[interval]]
    voltage, held = flow.operating_point(ac_grid, np.full(len(nodes), interval))
    mismatch = np.zeros((len(nodes), 2 * ac_grid.size))
    mismatch[:, ::2] = grid.node_weights[nodes][:, ac_grid.buses].toarray() / BASE_MVA
    step = ac_grid.step(voltage, held, mismatch)
    step[:, ac_grid.slack] = 0
    size_mw = DIFFERENCE_STEP / np.abs(step).max(axis=1, keepdims=True).clip(min=DIFFERENCE_STEP)
    moved = voltage * np.exp(size_mw * (step[:, 1::2] + 1j * step[:, ::2]))
    fall = np.zeros((len(nodes), len(grid.buses)))
    fall[:, ac_grid.buses] = flow.delivery_factors[ac_grid.buses, interval] - ac_grid.delivery_factors(moved, held)
    return np.asarray((grid.node_weights @ (fall / size_mw).T).T)
