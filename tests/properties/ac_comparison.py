"""Set a cleared AC market beside the nonlinear oracle, with tolerances that come from the settings.

The SCUC iteration may stop at the exact optimum of a slightly different market, in which

- a bid is off by up to `ε = price_tolerance + loss_factor_tolerance × |λ|`: the trust region's price, and the worth
  of an error in the loss factor;
- demand is off by up to `slack_tolerance`; and
- a limit is off by up to `overload_tolerance`.

So the oracle solves again with its bids disturbed that much, and with demand and limits disturbed that much. The
furthest that each of the two moves a figure, summed, is the figure's tolerance. A price gets ε more, for its own node's
loss factor and trust region. That is about 2ε for most prices, and more behind a lossy or congested line, which
magnifies a change in the marginal bid. A price that is close to a kink may be on either side of it. λ is the oracle's.

Where load is cut close to a line's peak, and the cut has two penalties, the tolerance spans most of the gap between
them. So half of the cases have one penalty for both runs.
"""

from dataclasses import dataclass, replace

import numpy as np
from properties.ac_oracle import AcOracle, Disturbance
from random_cases import DAY

from dayahead.flows.pipeline.day import clear_market
from dayahead.flows.pipeline.inputs import DayRequest, validate
from dayahead.tasks.audit.report import audit

KINK_SHARE = 1e-4  # of demand: a price is a range, from that with this much less to that with this much more


def bid_tolerance(oracle, optimum):
    """ε, as a column with a row for each hour."""
    network = oracle.settings.network
    return (
        network.price_tolerance + network.loss_factor_tolerance * abs(optimum.prices @ oracle.grid.reference)[:, None]
    )


def bid_disturbances(oracle, optimum):
    """All bids move by ε together, or those at one bus move against the rest."""
    buses = np.arange(len(oracle.grid.buses))
    signs = {tuple(way * np.where(buses == bus, 1, -1)) for bus in (-1, *oracle.blocks["row"]) for way in (1, -1)}
    return [Disturbance(bids=bid_tolerance(oracle, optimum) * sign) for sign in sorted(signs)]


def quantity_disturbances(oracle, demand_share, limit_share):
    """Less or more demand, with wider or narrower limits. The first one eases both."""
    limit_shares = (limit_share, -limit_share) if limit_share and len(oracle.grid.limits_pu) else (0,)
    return [Disturbance(0, demand, limit) for demand in (-demand_share, demand_share) for limit in limit_shares]


def disturbed(oracle, optimum, disturbances):
    return [oracle.descend(optimum.point, disturbance) for disturbance in disturbances]


def span(figure, optimum, groups):
    """The lowest and the highest that `figure` (cost or prices) gets, if the moves of the groups add up."""
    centre = getattr(optimum, figure)
    # A solve that failed is left out, which can only narrow the range.
    moves = [np.array([getattr(each, figure) - centre for each in (optimum, *group) if each]) for group in groups]
    return centre + sum(move.min(axis=0) for move in moves), centre + sum(move.max(axis=0) for move in moves)


def beyond(value, low, high):
    return np.maximum(0, np.maximum(low - value, value - high))


class AcReference:
    """What a result at the oracle's `optimum` may show. Each range is a pair of the lowest and the highest."""

    def __init__(self, oracle, optimum):
        network = oracle.settings.network
        quantities = quantity_disturbances(oracle, network.slack_tolerance, network.overload_tolerance)
        kink = quantity_disturbances(oracle, KINK_SHARE, 0)
        by_bids = disturbed(oracle, optimum, bid_disturbances(oracle, optimum))
        by_quantities, by_kink = disturbed(oracle, optimum, quantities), disturbed(oracle, optimum, kink)
        self.tolerated_cost = span("cost", optimum, [by_bids, by_quantities])

        pricing, priced = oracle.pricing_run(optimum)
        self.two_penalties = pricing is not oracle

        def in_pricing_run(optima, disturbances):
            """The pricing run of each, and this one with a little less to serve: its cheap margin is itself a kink."""
            own = [oracle.pricing_run(each, how)[1] for each, how in zip(optima, disturbances, strict=True) if each]
            return [*own, pricing.descend(priced.point, disturbances[0])]

        if self.two_penalties:
            by_bids = disturbed(pricing, priced, bid_disturbances(pricing, priced))
            by_quantities, by_kink = in_pricing_run(by_quantities, quantities), in_pricing_run(by_kink, kink)
        self.prices = span("prices", priced, [by_kink])
        low, high = span("prices", priced, [by_bids, by_quantities])
        self.tolerated_prices = low - bid_tolerance(pricing, priced), high + bid_tolerance(pricing, priced)


@dataclass(frozen=True)
class AcComparison:
    converged: bool
    dc_fallback: bool
    iterations: int
    price_error: float  # the largest, $/MWh
    cost_error: float  # $
    two_penalties: bool  # a relaxation is in use that is cheaper in the pricing run
    above_best: bool  # the result is a local optimum, and the oracle found a cheaper one
    faults: list[str]


def compare(case):
    inputs = validate(DayRequest(case, DAY))
    result = clear_market(inputs)
    findings = [f"audit: {finding}" for finding in audit(inputs.day, result.tables, result.summary)]
    found = compare_result(case, result)
    return replace(found, faults=[*findings, *found.faults])


def compare_result(case, result):
    oracle = AcOracle(case)
    best = optimum = oracle.best()
    if (best.prices < 0).any():
        # Losses then earn money, and the problem is not convex: any local optimum will do, if the result says so.
        optimum = oracle.descend(oracle.point_of(result)) or best
    reference = AcReference(oracle, optimum)
    cost, (least, most) = result.summary["objective"], reference.tolerated_cost
    prices = result["prices"].pivot(index="start", columns="node", values="lmp")[oracle.grid.buses].to_numpy(float)
    low, high = reference.tolerated_prices
    converged, dc_fallback = result.summary["converged"], (result["power_flows"]["model"] != "ac").any()
    above_best = optimum.cost - best.cost > most - optimum.cost

    faults = []
    if not converged:
        faults.append(f"not converged: {result.summary['residuals']}")
    if dc_fallback:
        faults.append("DC fallback")
    if not least <= cost <= most:
        faults.append(f"cost: {cost:.2f} is outside {least:.2f} to {most:.2f}")
    if above_best and "local_optimum" not in set(result["notices"]["kind"]):
        faults.append(f"cost: {best.cost:.2f} is possible, and there is no local_optimum notice")
    for (hour, bus), price in np.ndenumerate(prices):
        if not low[hour, bus] <= price <= high[hour, bus]:
            allowed = f"{low[hour, bus]:.2f} to {high[hour, bus]:.2f}"
            faults.append(f"price: {price:.2f} at {oracle.grid.buses[bus]} in hour {hour} is outside {allowed}")
    return AcComparison(
        converged=converged,
        dc_fallback=dc_fallback,
        iterations=len(result["iterations"]),
        price_error=beyond(prices, *reference.prices).max(),
        cost_error=cost - optimum.cost,
        two_penalties=reference.two_penalties,
        above_best=above_best,
        faults=faults,
    )
