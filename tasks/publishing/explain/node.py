"""Why a node has its price."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import RESOURCE_LIMIT_KINDS, Flags
from dayahead.tasks.publishing.explain.capacity import capacity_prices
from dayahead.tasks.publishing.explain.dispatch import DispatchReasons
from dayahead.tasks.publishing.explain.sections import Section
from dayahead.tasks.publishing.explain.stored import Stored, position_of
from dayahead.tasks.publishing.explain.terms import price_terms
from dayahead.tasks.publishing.explain.times import interval_at

MOST_RESOURCES = 12


def explain_node(stored: Stored, node: str, at: str | None = None) -> list[Section]:
    place = position_of(node, stored.submitted.nodes, "node")
    if at is None:
        lmp = stored.published.node_price("lmp")[place, : stored.horizon.trading_intervals]
        interval, remark = int(lmp.round(6).argmax()), "Its highest price of the day. Choose another time with --at."
    else:
        interval, remark = interval_at(stored.horizon, at), ""
    heading = Section(f"Node {node} at {stored.clock.in_full(interval)}", remark=remark)
    return [
        heading,
        price_terms(stored, node, interval),
        *_price_setters(stored, interval),
        *capacity_prices(stored, node, interval),
    ]


def _price_setters(stored: Stored, interval: int) -> list[Section]:
    dispatch = DispatchReasons(stored)
    marginal = _resources(dispatch, dispatch.marginal, interval).drop(columns="why")
    on_top = "" if stored.has_ruc else ", plus ρ + σ if it is physical"
    about = f"Each bid equals its price: the resource's own LMP{on_top}."
    if marginal.empty:
        about = "No bid equals its price, so this price comes from a penalty, a reserve or another interval."
    sections = [Section("Marginal resources", marginal, about, most_rows=MOST_RESOURCES)]

    relaxed = stored.rows("relaxations", interval=interval)
    relaxed = relaxed.loc[~relaxed["kind"].isin(RESOURCE_LIMIT_KINDS), ["kind", "name", "contingency", "mw"]]
    if len(relaxed):
        about = "Their penalties set prices in this interval."
        sections.append(Section("Relaxations", relaxed.rename(columns={"mw": "MW"}), about, most_rows=MOST_RESOURCES))

    if len(held := _resources(dispatch, dispatch.held, interval)):
        about = "They can move at the cost of a reserve or of another interval, which is the gap between price and bid."
        sections.append(Section("Resources with an opportunity cost", held, about, most_rows=MOST_RESOURCES))
    return sections


def _resources(dispatch: DispatchReasons, chosen: Flags, interval: int) -> pd.DataFrame:
    stored = dispatch.stored
    rows = np.flatnonzero(chosen[:, interval])
    table = stored.submitted["resources"].iloc[rows][["resource", "kind", "node"]]
    arrays = {"MW": stored.published.energy_mw, "bid": dispatch.bid, "price": stored.price, "why": dispatch.reasons}
    table = table.assign(**{name: values[rows, interval] for name, values in arrays.items()})
    return table.sort_values("MW", key=abs, ascending=False, kind="stable")
