"""From a resource's points and self-schedules in one hour to its staircase and its limits."""

from functools import lru_cache
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from dayahead.schemas.terms import CONSUMING_KINDS
from dayahead.tasks.importers.curves import Step, cost_curve

DECIMALS = 6  # of a number that was worked out

Points = tuple[tuple[float, float], ...]  # MW and price, sorted


class HourCurve(NamedTuple):
    bottom_mw: float
    steps: tuple[Step, ...]
    was_merged: bool  # the points were no single curve


class HourLimits(NamedTuple):
    """A row of `availability`."""

    min_mw: float | None = None
    max_mw: float | None = None
    self_schedule_mw: float | None = None
    min_load_cost: float | None = None


@lru_cache(maxsize=10_000)
def staircase(points: Points, kind: str) -> HourCurve:
    """Each price holds up to the next point. Where they don't make one curve, the cost is its convex envelope."""
    mw, prices = _one_price_at_each_mw(points)
    if len(mw) == 1:
        return HourCurve(mw[0], (Step(mw[0], prices[0]),), len(set(points)) > 1)
    sign = -1 if kind in CONSUMING_KINDS else 1
    steps = [Step(to_mw, price) for to_mw, price in zip(mw[1:], prices, strict=False)]
    if all(sign * low.price <= sign * high.price for low, high in pairwise(steps)):
        return HourCurve(mw[0], tuple(steps), len(mw) < len(set(points)))
    costs = accumulate(
        (sign * (step.to_mw - from_mw) * step.price for from_mw, step in zip(mw, steps, strict=False)), initial=0.0
    )
    envelope = cost_curve(mw, list(costs)).steps
    return HourCurve(mw[0], tuple(Step(to_mw, round(sign * price, DECIMALS)) for to_mw, price in envelope), True)


def _one_price_at_each_mw(points: Points) -> tuple[list[float], list[float]]:
    """A curve's last point repeats its price. So where one curve ends and another begins, the new price counts."""
    mw: list[float] = []
    prices: list[float] = []
    for at_mw, group in groupby(points, key=lambda point: point[0]):
        offered = [price for _, price in group]
        mw.append(at_mw)
        prices.append(min(set(offered).difference(prices[-1:]) or offered))
    return mw, prices


def hour_limits(kind: str, bid: HourCurve | None, self_mw: float, up_mw: float, down_mw: float) -> HourLimits:
    """With no energy bid, the range is what its ancillary bids of `up_mw` and `down_mw` need."""
    max_mw = max(self_mw, 0) + up_mw if up_mw and not bid and kind not in CONSUMING_KINDS else None
    if kind == "storage":
        return HourLimits(min(bid.bottom_mw if bid else self_mw - down_mw, self_mw, 0), max_mw, self_mw or None)
    if kind == "generator" and bid and bid.bottom_mw > 0 and not self_mw:
        return HourLimits(bid.bottom_mw, None, None, round(bid.bottom_mw * bid.steps[0].price, DECIMALS))
    return HourLimits(None, max_mw, self_mw or None)


def highest_mw(bid: HourCurve | None, self_mw: float) -> float:
    return max(bid.steps[-1].to_mw if bid else 0, self_mw)
