"""Save the network state of a pass, and restore it for a day whose inputs may differ."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import DEPLOYMENTS, Floats
from dayahead.tasks.network.deployment import deployment_scenarios
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.linearisation import enforce, enforce_more, relinearise
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.network_state import LinearLimit, LossCut, NetworkState, initial_network_state
from dayahead.tasks.scuc.trust_region import TrustRegion

Saved = dict[str, Any]

GRID_TABLES = (
    "buses",
    "branches",
    "branch_availability",
    "aggregations",
    "contingencies",
    "nomograms",
    "nomogram_terms",
)
TIGHT_MW = 1e-3


def save_network(model: MarketModel, point: OperatingPoint) -> Saved:
    """A row with room to spare is saved by its key alone. On a large grid, its factors would take most of the file."""
    day, state, dispatch = model.day, point.state, model.dispatch(point.outcome)
    injection_mw = model.nodes.injection_mw(point.outcome.quantities)

    def is_tight(key: ConstraintKey, row: LinearLimit) -> bool:
        own_mw = (
            0.0 if row.resource_factors is None else (row.resource_factors @ dispatch.energy_mw[:, key.interval])[0]
        )
        flow_mw = row.constant_mw + row.node_factors @ injection_mw[:, key.interval] + own_mw
        return key.kind == "corrective" or key.contingency in DEPLOYMENTS or bool(flow_mw > row.limit_mw - TIGHT_MW)

    region = state.trust_region
    return {
        "grid": None if state.fell_back.any() else _grid_hash(day),  # a DC fallback has rows that name resources
        "nodes": day.nodes.tolist(),
        "members": [day.resources.tolist(), day.links.tolist()],
        "dispatch": [dispatch.energy_mw, dispatch.online, dispatch.link_mw],
        "balance": [state.delivery_factors, state.target_mw - _forecast_mw(day), state.is_ac],
        "limits": [(key, _saved_row(day, row) if is_tight(key, row) else None) for key, row in state.limits.items()],
        "loss_cuts": [
            (key, cut.delivery_factors, cut.target_mw - float(_forecast_mw(day)[key.interval]))
            for key, cut in state.loss_cuts.items()
        ],
        "trust_region": vars(region) | {"curvature": list(region.curvature.items())},
    }


def restore_network(model: MarketModel, saved: Saved) -> NetworkState:
    """On the same grid, the very linearisation. On another, a new one at the saved dispatch, with the same limits."""
    day, state = model.day, initial_network_state(model.day)
    if model.network is None:
        return state
    resources, links = saved["members"]
    energy_mw, online, link_mw = saved["dispatch"]
    dispatch = Dispatch(
        _by_name(energy_mw, resources, day.resources),
        _by_name(online, resources, day.resources) > 0,
        _by_name(link_mw, links, day.links),
    )
    flows, keys = model.network.analyse(dispatch, model.ac), [ConstraintKey(*key) for key, _ in saved["limits"]]
    if saved["grid"] == _grid_hash(day):
        state = enforce_more(_as_saved(day, saved, replace(state, flows=flows)), keys)
        return replace(state, limits={key: state.limits[key] for key in keys if key in state.limits})
    return enforce(_linearised_anew(model, saved, state, flows), flows, [key for key in keys if key.kind != "nodal"])


def _as_saved(day: MarketDay, saved: Saved, state: NetworkState) -> NetworkState:
    (delivery_factors, target_mw, is_ac), region, forecast_mw = (
        saved["balance"],
        saved["trust_region"],
        _forecast_mw(day),
    )
    return replace(
        state,
        delivery_factors=delivery_factors,
        target_mw=np.where(is_ac, target_mw + forecast_mw, state.target_mw),
        is_ac=is_ac,
        trust_region=TrustRegion(**region | {"curvature": dict(region["curvature"])}),
        limits={ConstraintKey(*key): _restored_row(day, *row) for key, row in saved["limits"] if row},
        loss_cuts={
            ConstraintKey(*key): LossCut(factors, cut_mw + forecast_mw[ConstraintKey(*key).interval])
            for key, factors, cut_mw in saved["loss_cuts"]
        },
    )


def _linearised_anew(model: MarketModel, saved: Saved, state: NetworkState, flows: Flows) -> NetworkState:
    if not flows.is_ac.any():
        return state
    region, injection_mw = state.trust_region, flows.base.node_injection_mw
    if saved["nodes"] == model.day.nodes.tolist():  # the same units would begin to oscillate again
        kept = {name: saved["trust_region"][name] for name in ("radius_mw", "energy_price")}
        region = replace(region, centre_mw=injection_mw, **kept).released(~flows.is_ac)
    return replace(relinearise(model, state, flows, injection_mw, flows.is_ac), trust_region=region, flows=flows)


def _forecast_mw(day: MarketDay) -> Floats:
    """Its part in the balance rows. On the trading day, loads are injections like any other."""
    return np.asarray(day.demand_mw * day.supplies_forecast)


def _grid_hash(day: MarketDay) -> str:
    tables = (pd.util.hash_pandas_object(day[name], index=False).to_numpy().tobytes() for name in GRID_TABLES)
    scenarios = (name.encode() + (one.share != 0).tobytes() for name, one in deployment_scenarios(day).items())
    return hashlib.sha256(b"|".join([day.settings.network.model.encode(), *tables, *scenarios])).hexdigest()


def _by_name(values: Floats, names: list[str], wanted: "pd.Index[str]") -> Floats:
    return pd.DataFrame(values.astype(float), index=names).reindex(wanted, fill_value=0.0).to_numpy()


def _saved_row(day: MarketDay, row: LinearLimit) -> list[Any]:
    terms = row.resource_factors
    named = None if terms is None else [day.resources[terms.indices].tolist(), terms.data]
    return [row.node_factors, named, float(row.constant_mw), float(row.limit_mw)]


def _restored_row(
    day: MarketDay, node_factors: Floats, named: list[Any] | None, constant_mw: float, limit_mw: float
) -> LinearLimit:
    terms = None if named is None else csr_array(_by_name(named[1], named[0], day.resources).T)
    return LinearLimit(node_factors, terms, constant_mw, limit_mw)
