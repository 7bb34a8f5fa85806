"""Limits on groups of resources: interties (paper, 3.7), gas burn, minimum online capacity, nomograms."""

from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import DOWNWARD_PRODUCTS, UPWARD_PRODUCTS, Floats
from dayahead.tasks.network.deployment import deployment_scenarios
from dayahead.tasks.scuc.formulation.terms import Linear
from dayahead.tasks.scuc.system.model import SystemModel


def _groups(day: MarketDay, table: str, members: str, key: str, weight: str | None) -> list[tuple[Any, Floats]]:
    """Each row of a table of limits, with the weight of every resource in its group."""
    if not len(day[table]):
        return []
    weights = {name: np.zeros(len(day.resources)) for name in day[table][key].unique()}
    for name, rows in day[members].dropna(subset="resource").groupby(key):
        if name in weights:
            weights[name][day.resources.get_indexer(pd.Index(rows["resource"]))] = 1 if weight is None else rows[weight]
    return [(row, weights[getattr(row, key)]) for row in day[table].itertuples()]


def _at_most(system: SystemModel, key: ConstraintKey, amount: Linear, limit: float, hours: float | None = None) -> None:
    excess = system.shortfall(key, system.day.settings.penalties.network, hours=hours)
    system.require(key, amount - excess <= limit, hours)


def add_interties(system: SystemModel) -> None:
    """Energy and reserves share an intertie. Counter-flow frees room, but reserves alone must fit too.

    Σ EN + Σ (RU + SR + NR + IRU) ≤ import limit,   Σ (RU + SR + NR + IRU) ≤ import limit
    −Σ EN + Σ (RD + IRD) ≤ export limit,            Σ (RD + IRD) ≤ export limit
    """
    for row, members in _groups(system.day, "interties", "intertie_members", "intertie", None):
        t = row.interval
        directions = (
            ("import", 1, UPWARD_PRODUCTS, row.import_limit_mw),
            ("export", -1, DOWNWARD_PRODUCTS, row.export_limit_mw),
        )
        for side, sign, products, limit_mw in directions:
            if not isnan(limit_mw):
                key, reserves = (
                    ConstraintKey("intertie", row.intertie, None, side, t),
                    system.total(products, members, t),
                )
                _at_most(system, key, system.total(("energy",), sign * members, t) + reserves, limit_mw)
                _at_most(system, key._replace(side=f"{side}_reserve"), reserves, limit_mw)


def add_gas_limits(system: SystemModel) -> None:
    """Σ heat rate·EN ≤ max_mmbtu_per_hour, and Σ h·heat rate·EN ≤ max_mmbtu_per_day

    Rows are divided by the group's mean heat rate, so that their penalty and price are per MWh.
    """
    horizon = system.day.horizon
    for row, rates in _groups(system.day, "gas_limits", "gas_members", "gas_limit", "heat_rate_mmbtu_per_mwh"):
        if not rates.any():
            continue
        t, mean_rate = row.interval, float(rates[rates > 0].mean())
        key = ConstraintKey("gas", row.gas_limit, None, "interval", t)
        if not isnan(row.max_mmbtu_per_hour):
            _at_most(system, key, system.total(("energy",), rates / mean_rate, t), row.max_mmbtu_per_hour / mean_rate)
        same_day = np.flatnonzero(horizon.day_number == horizon.day_number[t]).tolist()
        if t == same_day[0] and not isnan(row.max_mmbtu_per_day):
            burnt = sum(system.total(("energy",), horizon.hours[s] * rates / mean_rate, s) for s in same_day)
            _at_most(system, key._replace(side="day"), burnt, row.max_mmbtu_per_day / mean_rate, hours=1.0)


def add_output_nomograms(system: SystemModel) -> None:
    """min_mw ≤ Σ coefficient·EN ≤ max_mw, for a market with no network. A nomogram that names a flow has no row.

    Each holds in the deployment scenarios too, with EN + d·IRU and with EN − d·IRD.
    """
    scenarios = deployment_scenarios(system.day)
    terms = system.day["nomogram_terms"]
    on_flows = set(terms.loc[terms["branch"].notna(), "nomogram"])
    for row, weights in _groups(system.day, "nomograms", "nomogram_terms", "nomogram", "coefficient"):
        for side, sign, limit_mw in (("forward", 1, row.max_mw), ("reverse", -1, row.min_mw)):
            if row.nomogram not in on_flows and not isnan(limit_mw):
                key = ConstraintKey("nomogram", row.nomogram, None, side, row.interval)
                value = system.total(("energy",), sign * weights, row.interval)
                _at_most(system, key, value, sign * limit_mw)
                for name, scenario in scenarios.items():
                    if share := float(scenario.share[row.interval]):
                        deployed = system.total((scenario.product,), share * sign * weights, row.interval)
                        _at_most(system, key._replace(contingency=name), value + deployed, sign * limit_mw)


def add_online_capacity(system: SystemModel) -> None:
    """Σ weight·max_mw·u ≥ min_mw"""
    for row, weights in _groups(system.day, "online_capacity", "online_members", "group", "weight"):
        key = ConstraintKey("online_capacity", row.group, None, "floor", row.interval)
        short = system.shortfall(key, system.day.settings.penalties.network)
        system.require(key, system.total(("online_mw",), weights, row.interval) + short >= row.min_mw)
