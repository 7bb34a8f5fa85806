"""From a power flow to the next network state: loss factors, and a linear row for each limit that matters."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from pandera.errors import SchemaError
from scipy.sparse import csr_array

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.faults import MarketError
from dayahead.schemas.linearisation_tables import LINEARISATION_TABLES
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import VIRTUAL_KINDS, Flags, Floats
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.network_state import NEGLIGIBLE_FACTOR, LinearLimit, LossCut, NetworkState, initial_target_mw
from dayahead.tasks.scuc.system.loss_cuts import LOSS_CUT

Limits = dict[ConstraintKey, LinearLimit]


def enforce(state: NetworkState, flows: Flows, keys: Iterable[ConstraintKey]) -> NetworkState:
    """Add a row for each of these limits that has none. If that is none at all, `state` itself is returned."""
    new = _linear_limits(flows, [key for key in dict.fromkeys(keys) if key not in state.limits])
    return replace(state, limits={**state.limits, **new}) if new else state


def enforce_more(state: NetworkState, keys: Iterable[ConstraintKey]) -> NetworkState:
    """Add rows for limits that other commitments overload, without cutting off the dispatch that `state` was made at.

    So they are linearised at its own power flow, and a limit that it passes within its tolerance is left out.
    """
    new = [key for key in keys if key not in state.limits]
    if state.flows is None or not new:
        return state
    tolerated = state.flows.overloads()
    return enforce(state, state.flows, [key for key in new if key not in tolerated])


def enforce_near_limits(
    day: MarketDay, state: NetworkState, flows: Flows, violated: list[ConstraintKey]
) -> NetworkState:
    """Enforce what is violated, the same limits in the neighbouring intervals, and what is nearly violated."""
    beside = [
        key._replace(interval=t)
        for key in violated
        for t in np.clip([key.interval - 1, key.interval + 1], 0, len(day.horizon) - 1).tolist()
    ]
    return enforce(state, flows, [*violated, *beside, *flows.screen(day.settings.network.near_limit_share)])


def relinearise(
    model: MarketModel, state: NetworkState, flows: Flows, injection_mw: Floats, intervals: Flags
) -> NetworkState:
    """Move these intervals to the AC power flow of `injection_mw`, or to DC flows where that has no solution."""
    if not intervals.any():
        return state
    kept = {key: row for key, row in state.limits.items() if not intervals[key.interval]}
    renewed = _linear_limits(flows, [key for key in state.limits if key not in kept and key.kind != "nodal"])
    nodal = _nodal_limits(model, np.flatnonzero(intervals & ~flows.is_ac).tolist())
    target_mw = _closing_target_mw(model.day, flows, injection_mw, flows.delivery_factors)
    moved = replace(
        state.revised(),
        delivery_factors=np.where(intervals, flows.delivery_factors, state.delivery_factors),
        target_mw=np.where(intervals, np.where(flows.is_ac, target_mw, initial_target_mw(model.day)), state.target_mw),
        is_ac=np.where(intervals, flows.is_ac, state.is_ac),
        limits=kept | renewed | nodal,
    )
    return _with_checked_losses(model.day, moved)


def stale_pick_up(state: NetworkState, flows: Flows) -> Flags:
    """The intervals with a row that shares the pick-up of a lost resource as another commitment would."""
    named = {key: row for key, row in state.limits.items() if key.contingency and row.resource_factors is not None}
    now = _linear_limits(flows, list(named))
    stale = [key.interval for key, row in named.items() if not _same_pick_up(row, now.get(key))]
    return np.isin(np.arange(len(state.is_ac)), stale)


def renew_limits(state: NetworkState, flows: Flows, intervals: Flags) -> NetworkState:
    """With DC flows a row changes only with the commitment, through the pick-up."""
    renewed = _linear_limits(flows, [key for key in state.limits if intervals[key.interval]])
    return replace(state.revised(), limits={**state.limits, **renewed}) if renewed else state


def add_loss_cuts(day: MarketDay, state: NetworkState, flows: Flows, intervals: Flags) -> NetworkState:
    """The tangent at this power flow. On extension days every schedule converges to Σ EN = D, so that is the cut."""
    factors = np.where(day.supplies_forecast, 1.0, flows.delivery_factors)
    target_mw = _closing_target_mw(day, flows, flows.base.node_injection_mw, factors)
    new = {}
    for t in np.flatnonzero(intervals).tolist():
        name = "forecast" if day.supplies_forecast[t] else str(len(state.loss_cuts))
        new[ConstraintKey(LOSS_CUT, name, None, None, t)] = LossCut(factors[:, t].copy(), float(target_mw[t]))
    return replace(state, loss_cuts={**state.loss_cuts, **new}) if new.keys() - state.loss_cuts.keys() else state


def imbalance_mw(day: MarketDay, flows: Flows, injection_mw: Floats) -> Floats:
    """The supply that is too much: the power flow's slack, or on extension days what is beyond the forecast."""
    return np.where(day.supplies_forecast, injection_mw.sum(axis=0) - day.demand_mw, flows.slack_mw)


def _closing_target_mw(day: MarketDay, flows: Flows, injection_mw: Floats, delivery_factors: Floats) -> Floats:
    """Σ ΔEN / LPF closes the imbalance."""
    return np.asarray((delivery_factors * injection_mw).sum(axis=0) - imbalance_mw(day, flows, injection_mw))


def _nodal_limits(model: MarketModel, intervals: list[int]) -> Limits:
    """least ≤ a bus's injection ≤ most of its real resources, where virtual awards have no AC flow to check them."""
    if model.network is None or not intervals:
        return {}
    day, sites = model.day, model.fleet.sites
    virtual = np.zeros(len(sites.most_mw), dtype=bool)
    virtual[: len(day.resources)] = day["resources"]["kind"].isin(VIRTUAL_KINDS)
    weights = csr_array(model.network.node_weights.T)
    shares = csr_array(weights @ sites.incidence)  # buses × members
    least, most = sites.range_mw(csr_array(shares * ~virtual))
    traded = shares[:, virtual] @ (sites.most_mw - sites.least_mw)[virtual] > 0
    limits = {}
    for t in intervals:
        for bus in np.flatnonzero(traded[:, t]).tolist():
            factors, key = weights[[bus]].toarray()[0], ConstraintKey("nodal", day.nodes[bus], None, "forward", t)
            limits[key] = LinearLimit(factors, None, 0.0, most[bus, t])
            limits[key._replace(side="reverse")] = LinearLimit(-factors, None, 0.0, -least[bus, t])
    return limits


def _linear_limits(flows: Flows, keys: list[ConstraintKey]) -> Limits:
    if not keys:
        return {}
    rows = flows.rows(keys)

    def describe(row: int) -> str:
        key = rows.limits[row]
        return f"{key.name}{f' after {key.contingency}' if key.contingency else ''} in interval {key.interval + 1}"

    named = rows.resource_factors.tocoo()
    _check("limits", describe, constant_mw=rows.constant_mw, limit_mw=rows.limit_mw)
    _check("shift_factors", lambda cell: describe(cell // rows.node_factors.shape[1]), factor=rows.node_factors)
    _check("shift_factors", lambda cell: describe(named.row[cell]), factor=named.data)
    names_resources = np.diff(rows.resource_factors.indptr) > 0
    return {
        key: LinearLimit(
            np.where(np.abs(rows.node_factors[k]) > NEGLIGIBLE_FACTOR, rows.node_factors[k], 0.0),
            rows.resource_factors[[k]] if names_resources[k] else None,
            rows.constant_mw[k],
            rows.limit_mw[k],
        )
        for k, key in enumerate(rows.limits)
    }


def _same_pick_up(old: LinearLimit, new: LinearLimit | None) -> bool:
    if new is None or old.resource_factors is None or new.resource_factors is None:
        return False
    return bool(abs(old.resource_factors - new.resource_factors).max() <= NEGLIGIBLE_FACTOR)


def _with_checked_losses(day: MarketDay, state: NetworkState) -> NetworkState:
    count = len(day.horizon)
    _check(
        "loss_factors",
        lambda cell: f"node {day.nodes[cell // count]} in interval {cell % count + 1}",
        delivery_factor=state.delivery_factors,
    )
    _check("balance", lambda t: f"interval {t + 1}", target_mw=state.target_mw)
    return state


def _check(table: str, describe_row: Callable[[int], str], **columns: Floats) -> None:
    """The gate at the handoff to the SCUC, whose solver would fail on such a number without naming it."""
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, copy=False)
    try:
        if len(frame):
            LINEARISATION_TABLES[table].check(frame)
    except SchemaError as error:
        row, value = error.failure_cases[["index", "failure_case"]].iloc[0]
        raise MarketError(
            f"The network's linearisation fails its schema: {table}.{error.schema.name} is {value} for "
            f"{describe_row(int(row))}. Check the impedances and voltage setpoints there."
        ) from None
