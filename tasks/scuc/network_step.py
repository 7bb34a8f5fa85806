"""The network's half of a SCUC iteration: test a dispatch against its power flow, and make the next network state."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.curvature import loss_curvature
from dayahead.tasks.network.step_back import step_back
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.convergence import OperatingPoint, run_power_flow
from dayahead.tasks.scuc.linearisation import enforce_near_limits, relinearise, renew_limits, stale_pick_up
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.system.trust_rows import NODE, trust_region_prices
from dayahead.tasks.scuc.trust_region import STILL_MW


@dataclass(frozen=True)
class LoopPhase:
    """Where the loop stands as an iteration begins."""

    first: bool = False  # so the pick-up shares may be another commitment's
    last: bool = False
    has_converged: bool = False  # in an earlier iteration
    may_settle: bool = False  # go on after convergence, while the trust region has a price
    slow: bool = False  # so an interval whose prices have not settled gets its exact curvature
    overdue: bool = False  # an interval that passes the test is left alone


def power_flow_and_linearisation(
    model: MarketModel, outcome: Outcome, state: NetworkState, phase: LoopPhase
) -> tuple[OperatingPoint, NetworkState | None]:
    """Test a dispatch against its power flow, and give the next iteration's network state, if there is to be one."""
    point = run_power_flow(model, outcome, state)
    if point.flows is None:
        return point, None
    flows = point.flows
    stale = stale_pick_up(state, flows) if phase.first else np.zeros_like(state.is_ac)
    point = replace(point, error=np.where(stale, inf, point.error), feasible=point.feasible and not stale.any())
    settled = point.converged and point.trust_region_price <= _settled_price(model)
    if phase.last or settled or ((phase.has_converged or point.converged) and not phase.may_settle):
        return point, None
    violated = [key for key in point.overloaded if key not in state.limits]
    if not flows.base.tried_ac:
        return point, enforce_near_limits(model.day, renew_limits(point.state, flows, stale), flows, violated)
    moved = _move_linearisation(model, point, state.flows, phase)
    assert moved.flows is not None
    return point, enforce_near_limits(model.day, moved, moved.flows, violated)


def _settled_price(model: MarketModel) -> float:
    return tuning.RELINEARISE_TOLERANCE_SHARE * model.day.settings.network.price_tolerance


def _move_linearisation(
    model: MarketModel, point: OperatingPoint, earlier: Flows | None, phase: LoopPhase
) -> NetworkState:
    """Only the intervals that need it move, since each that does may disturb its neighbours."""
    state, outcome, before = point.state, point.outcome, point.state.trust_region
    assert point.flows is not None and model.network is not None
    converged = phase.has_converged or point.converged
    unsettled = point.residuals.move_limit_price > _settled_price(model)
    moving = point.error > (1 if converged or phase.overdue else tuning.RELINEARISE_TOLERANCE_SHARE)
    moving |= (unsettled & (converged or not phase.overdue)) | (before.centre_mw is None)
    rejected = _turned_back(model, point) & phase.overdue  # such an interval tries again, with a shorter step
    moving &= ~rejected
    left = np.where(point.flows.is_ac, inf, state.step_backs_left - 1)
    flows = step_back(model.network, point.flows, point.unsolved & (left > 0), earlier)

    injection_mw, factor_change = flows.base.node_injection_mw, flows.delivery_factors - state.delivery_factors
    binding = trust_region_prices(model.nodes, outcome, (NODE,)) > 0
    region = before.after_step(injection_mw, moving, factor_change, _energy_price(model, outcome), binding)
    if (exact := moving & flows.is_ac & ((phase.slow & unsettled) | before.has_curvature | point.unsolved)).any():
        region = region.with_curvature(*_exact_curvature(model, point, flows, exact))
    if phase.slow and before.centre_mw is not None:
        # Where prices have settled, moves gain next to nothing, and only keep the loss factors from passing the test.
        drifting = (point.error > 1) & np.isfinite(point.error) & ~unsettled
        most_mw = np.abs(injection_mw - before.centre_mw) / point.error.clip(min=1)
        region = region.holding(drifting, most_mw, _settled_price(model))
        region = region.holding(rejected, most_mw / tuning.TRUST_GROWTH_FACTOR, _settled_price(model))
    region = region.after_step_back(before, point.flows.base.node_injection_mw - injection_mw).released(~flows.is_ac)
    moved = relinearise(model, state, flows, injection_mw, moving)
    moved = replace(moved, solvable_mw={**state.solvable_mw, **_out_of_reach_mw(point, state.is_ac & (left == 0))})
    return replace(moved, trust_region=region, flows=flows, step_backs_left=np.where(flows.is_ac, left, 0))


def _turned_back(model: MarketModel, point: OperatingPoint) -> Flags:
    """The intervals whose step gained next to nothing, and took them back over a jump of the loss factors.

    Those jump where a bus reaches its reactive limit. The prices pass the test on the side that the step has left.
    """
    rules, residuals, region = model.day.settings.network, point.residuals, point.state.trust_region
    if region.centre_mw is None or point.flows is None:
        return np.zeros_like(point.state.is_ac)
    step_mw = point.flows.base.node_injection_mw - region.centre_mw
    reverses = (step_mw * (np.abs(step_mw) > STILL_MW) * region.last_step_mw).sum(axis=0) < 0
    jumped = np.isfinite(point.error) & (residuals.loss_factor_change > rules.loss_factor_tolerance)
    return np.asarray(reverses & jumped & (residuals.move_limit_price <= rules.price_tolerance))


def _out_of_reach_mw(point: OperatingPoint, intervals: Flags) -> dict[int, Floats]:
    """Where the stiffest trust region has not brought a node's injection down to its centre, that centre."""
    centre_mw = point.state.trust_region.centre_mw
    if centre_mw is None or point.flows is None:
        return {}
    above = point.flows.base.node_injection_mw > centre_mw + STILL_MW
    return {t: np.where(above[:, t], centre_mw[:, t], inf) for t in np.flatnonzero(intervals).tolist()}


def _exact_curvature(
    model: MarketModel, point: OperatingPoint, flows: Flows, intervals: Flags
) -> tuple[dict[int, Floats], Ints]:
    """Of the nodes whose prices were furthest off: held by the trust region, or moved on a loss factor that changed.

    At a negative energy price losses are a gain. Their curvature then drives units apart, and nothing oscillates.
    """
    sites, centre_mw, price = model.nodes.sites, point.state.trust_region.centre_mw, _energy_price(model, point.outcome)
    moved = np.abs(flows.base.node_injection_mw - (0 if centre_mw is None else centre_mw)) > STILL_MW
    off = np.abs(price * (flows.delivery_factors - point.state.delivery_factors)) * moved
    off += trust_region_prices(model.nodes, point.outcome)
    worst = sites[np.argsort(-off[sites], axis=0, kind="stable")[: tuning.CURVATURE_NODES]]
    curvature = dict.fromkeys(np.flatnonzero(intervals).tolist(), np.zeros((0, len(model.day.nodes))))

    def fill(batch: Ints) -> None:
        curvature.update({t: loss_curvature(flows.base, t, worst[:, t]) for t in batch.tolist()})

    flows.base.in_parallel(fill, np.flatnonzero(intervals & (price > 0))[:, None])
    return curvature, worst


def _energy_price(model: MarketModel, outcome: Outcome) -> Floats:
    """λ, by interval."""
    hours = model.day.horizon.hours
    return outcome.duals[: len(hours)] / hours
