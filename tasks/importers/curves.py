"""From cost curves to bid staircases."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

ROUNDING = 1e-6  # MW or $/h


class Step(NamedTuple):
    to_mw: float
    price: float


class CostCurve(NamedTuple):
    min_load_cost: float  # $/h
    steps: list[Step]
    was_convex: bool  # rounding errors aside


def cost_curve(mw: Sequence[float], cost: Sequence[float]) -> CostCurve:
    """The lower convex envelope of the points (MW, $/h), which rise in MW. Its prices never fall."""
    corners = [0]

    def slope(left: int, right: int) -> float:
        return (cost[right] - cost[left]) / (mw[right] - mw[left])

    for point in range(1, len(mw)):
        if mw[point] - mw[corners[-1]] < ROUNDING:
            continue
        while len(corners) > 1 and slope(corners[-2], corners[-1]) >= slope(corners[-1], point):
            corners.pop()
        corners.append(point)
    envelope = np.interp(mw, [mw[corner] for corner in corners], [cost[corner] for corner in corners])
    steps = [Step(mw[right], slope(left, right)) for left, right in pairwise(corners)]
    return CostCurve(cost[0], steps, bool(np.allclose(envelope, cost, rtol=ROUNDING, atol=ROUNDING)))
