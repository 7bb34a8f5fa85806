"""The convergence test of the SCUC iteration: how well a dispatch agrees with its own power flow."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Floats
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.trust_region import loss_factor_change, trust_region_prices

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
    converged: bool
    violated: list[ConstraintKey]  # limits that have no row yet

    @property
    def trust_region_price(self) -> float:
        return float(self.residuals.move_limit_price.max())


def run_power_flow(model: MarketModel, outcome: Outcome, state: NetworkState) -> OperatingPoint:
    """Test slack, overloads and loss factors against their tolerances."""
    zero = np.zeros(model.fleet.intervals)
    if model.network is None:
        return OperatingPoint(outcome, state, None, Residuals(zero, zero, zero, zero), True, [])
    dispatch, relaxed = model.dispatch(outcome), outcome.used()
    # Newton's method may not solve a schedule that ignores the grid, so DC overloads are cleared first.
    if model.ac and not state.is_ac.any() and state.flows is None:
        flows = model.network.analyse(dispatch, ac=False)
        overload, violated = _overloads(model, state, flows, relaxed)
        if violated:
            return OperatingPoint(outcome, state, flows, Residuals(zero, overload, zero, zero), False, violated)
    flows = model.network.analyse(dispatch, model.ac, state.flows)
    overload, violated = _overloads(model, state, flows, relaxed)
    slack, change = _loss_errors(model, state, flows, outcome, relaxed) if model.ac else (zero, zero)
    residuals = Residuals(slack, overload, change, trust_region_prices(model.day, outcome).max(axis=0))
    converged = not violated and bool((worst_residual(model, state, flows, residuals) <= 1).all())
    return OperatingPoint(outcome, replace(state, flows=flows), flows, residuals, converged, violated)


def worst_residual(model: MarketModel, state: NetworkState, flows: Flows, residuals: Residuals) -> Floats:
    """By interval, the largest residual as a multiple of its tolerance."""
    rules = model.day.settings.network
    overloaded_dc = ~flows.is_ac & (residuals.overload_share > 0)
    other_model = np.where(flows.is_ac, ~state.is_ac, ~state.fell_back) & model.ac
    multiples = [
        residuals.slack_share / rules.slack_tolerance,
        residuals.overload_share / rules.overload_tolerance,
        residuals.loss_factor_change / rules.loss_factor_tolerance,
    ]
    return np.where(overloaded_dc | other_model, np.inf, np.max(multiples, axis=0))


def _overloads(
    model: MarketModel, state: NetworkState, flows: Flows, relaxed: Relaxed
) -> tuple[Floats, list[ConstraintKey]]:
    """The worst overload in each interval, reported relaxations aside, and the limits that need a new row."""
    worst, violated = np.zeros(model.fleet.intervals), []
    tolerance = np.where(flows.is_ac, model.day.settings.network.overload_tolerance, 0.0)
    # The worst contingency of each branch first: the full list is long until those have their rows.
    for worst_only in (True, False):
        for key, (flow_mw, limit_mw) in flows.overloads(worst_only).items():
            excess_mw = flow_mw - limit_mw - relaxed.get(key, 0.0)
            share = excess_mw / max(abs(limit_mw), 1.0) * (excess_mw > DC_OVERLOAD_MW)
            worst[key.interval] = max(worst[key.interval], share)
            if key not in state.limits and share > tolerance[key.interval]:
                violated.append(key)
        if violated:
            break
    return worst, violated


def _loss_errors(
    model: MarketModel, state: NetworkState, flows: Flows, outcome: Outcome, relaxed: Relaxed
) -> tuple[Floats, Floats]:
    """The slack over demand, and the largest change in a loss factor where resources are."""
    day = model.day
    supplied_mw = outcome.select("energy")[: len(day.resources)].sum(axis=0)
    slack_mw = np.where(day.horizon.advisory, supplied_mw - day.demand_mw, flows.slack_mw)
    for key, mw in relaxed.items():
        if key.kind == "balance":
            slack_mw[key.interval] += mw if key.name == "short" else -mw
    slack = np.where(flows.is_ac, np.abs(slack_mw) / np.maximum(day.demand_mw, 1.0), 0.0)
    nodes = np.unique(day.resource_nodes)
    return slack, loss_factor_change(state.delivery_factors[nodes], flows.delivery_factors[nodes]).max(axis=0)
