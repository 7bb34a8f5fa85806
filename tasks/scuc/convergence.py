"""The convergence test of the SCUC iteration: how well a dispatch agrees with its own power flow."""

from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.system.trust_rows import trust_region_prices

DC_OVERLOAD_MW = 1e-5  # a DC flow may be this far over its limit

Relaxed = dict[ConstraintKey, float]


class Residuals(NamedTuple):
    """By interval. The names are those of the result's format."""

    slack_share: Floats
    overload_share: Floats
    loss_factor_change: Floats
    move_limit_price: Floats  # the trust region's shadow price, $/MWh

    def worst(self) -> dict[str, float]:
        return {name: float(values.max()) for name, values in self._asdict().items()}


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """A dispatch, the network state on which it was solved, and its own power flow."""

    outcome: Outcome
    state: NetworkState
    flows: Flows | None
    residuals: Residuals
    error: Floats  # by interval: the largest residual as a multiple of its tolerance
    overloaded: list[ConstraintKey]  # beyond their tolerance and any listed relaxation
    feasible: bool = False  # the power flow agrees with the dispatch, whatever its prices owe to the trust region

    @property
    def converged(self) -> bool:
        return bool((self.error <= 1).all())

    @property
    def trust_region_price(self) -> float:
        return float(self.residuals.move_limit_price.max())

    @property
    def unsolved(self) -> Flags:
        """The intervals whose AC power flow failed, and which have not fallen back to DC."""
        if self.flows is None or not self.flows.base.tried_ac:
            return np.zeros_like(self.state.is_ac)
        return ~self.flows.is_ac & ~self.state.fell_back


def run_power_flow(model: MarketModel, outcome: Outcome, state: NetworkState) -> OperatingPoint:
    """Test slack, overloads, loss factors and the trust region's price against their tolerances."""
    zero, rules = np.zeros(model.fleet.intervals), model.day.settings.network
    if model.network is None:
        return OperatingPoint(outcome, state, None, Residuals(zero, zero, zero, zero), zero, [], feasible=True)
    dispatch, relaxed = model.dispatch(outcome), outcome.used()
    # Newton's method may not solve a schedule that ignores the grid, so DC overloads are cleared first.
    if model.ac and not state.is_ac.any() and state.flows is None:
        flows = model.network.analyse(dispatch, ac=False)
        overload, overloaded = _overloads(model, state, flows, relaxed)
        if any(key not in state.limits for key in overloaded):
            return OperatingPoint(outcome, state, flows, Residuals(zero, overload, zero, zero), zero + inf, overloaded)
    flows = model.network.analyse(dispatch, model.ac, state.flows)
    overload, overloaded = _overloads(model, state, flows, relaxed)
    slack = _slack_share(model, flows, outcome, relaxed)
    change = loss_factor_errors(model, state, flows).max(axis=0)
    price = trust_region_prices(model.nodes, outcome).max(axis=0)
    multiples = [
        slack / rules.slack_tolerance,
        overload / rules.overload_tolerance,
        change / rules.loss_factor_tolerance,
    ]
    other_model = np.where(flows.is_ac, ~state.is_ac, ~state.fell_back) & model.ac
    flow_error = np.where(other_model | (~flows.is_ac & (overload > 0)), inf, np.max(multiples, axis=0))
    residuals, error = Residuals(slack, overload, change, price), np.maximum(flow_error, price / rules.price_tolerance)
    feasible = bool((flow_error <= 1).all())
    return OperatingPoint(outcome, replace(state, flows=flows), flows, residuals, error, overloaded, feasible)


def loss_factor_errors(model: MarketModel, state: NetworkState, flows: Flows) -> Floats:
    """Nodes × intervals, where resources are. It is 1 / LPF that enters prices, and stays finite at a line's peak."""
    has_resource = np.isin(np.arange(len(model.day.nodes)), model.day.resource_nodes)
    return np.asarray(np.abs(flows.delivery_factors - state.delivery_factors) * has_resource[:, None])


def _overloads(
    model: MarketModel, state: NetworkState, flows: Flows, relaxed: Relaxed
) -> tuple[Floats, list[ConstraintKey]]:
    """The worst overload in each interval, reported relaxations aside, and the limits that pass their tolerance."""
    worst = np.zeros(model.fleet.intervals)
    tolerance = np.where(flows.is_ac, model.day.settings.network.overload_tolerance, 0.0)
    # The worst contingency of each branch first: the full list is long until those have their rows.
    for worst_only in (True, False):
        overloaded = []
        for key, (flow_mw, limit_mw) in flows.overloads(worst_only).items():
            excess_mw = flow_mw - limit_mw - relaxed.get(key, 0.0)
            share = excess_mw / max(abs(limit_mw), 1.0) * (excess_mw > DC_OVERLOAD_MW)
            worst[key.interval] = max(worst[key.interval], share)
            if share > tolerance[key.interval]:
                overloaded.append(key)
        if any(key not in state.limits for key in overloaded):
            break
    return worst, overloaded


def _slack_share(model: MarketModel, flows: Flows, outcome: Outcome, relaxed: Relaxed) -> Floats:
    day = model.day
    supplied_mw = outcome.select("energy")[: len(day.resources)].sum(axis=0)
    slack_mw = np.where(day.supplies_forecast, supplied_mw - day.demand_mw, flows.slack_mw)
    for key, mw in relaxed.items():
        if key.kind == "balance":
            slack_mw[key.interval] += mw if key.name == "short" else -mw
    return np.where(flows.is_ac, np.abs(slack_mw) / np.maximum(day.demand_mw, 1.0), 0.0)
