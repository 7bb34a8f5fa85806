"""LMPs over time, and their components."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Ints
from dayahead.tasks.publishing.report.blocks import Block, Chart, Listing
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.figures import BLUE, GREEN, INK, RED, colour_at, titled
from dayahead.tasks.publishing.report.price_map import price_map

MOST_LINES = 6
MOST_NODES = 120
COMPONENTS = {
    "lmp": ("LMP", INK, 2.5),
    "energy": ("energy, λ", BLUE, 1.5),
    "congestion": ("congestion", RED, 1.5),
    "loss": ("loss", GREEN, 1.5),
}


def prices(day: Day) -> list[Block]:
    if len(day.nodes) == 1:
        return [_over_time(day, half=False)]
    chosen = _telling_nodes(day)
    return [_over_time(day, half=True), _components(day, chosen), price_map(day), _by_node(day, chosen)]


def _aggregations(day: Day) -> Ints:
    return np.flatnonzero(day.nodes.isin(day.result.inputs["aggregations"]["node"]))


def _telling_nodes(day: Day) -> Ints:
    """Hubs and zones, then the buses whose price strays furthest from λ. The dearest comes first."""
    stray = day.stray.copy()
    stray[_aggregations(day)[: MOST_NODES // 2]] = np.inf
    chosen = np.argsort(-stray, kind="stable")[:MOST_NODES]
    return chosen[np.argsort(-day.prices["lmp"][chosen].mean(axis=1), kind="stable")]


def _over_time(day: Day, *, half: bool) -> Chart:
    axis, lmp = day.axis, day.prices["lmp"]
    traces, note = [], "With one node, the LMP is λ: there are no losses and no congestion."
    if len(lmp) > 1:
        note = f"Across {len(lmp):,} nodes."
        traces += axis.band("all nodes", {"lowest": lmp.min(axis=0), "highest": lmp.max(axis=0)}, BLUE, 0.12)
    if len(lmp) > MOST_LINES:
        low, high = np.percentile(lmp, [10, 90], axis=0)
        traces += axis.band("middle 80%", {"10th percentile": low, "90th percentile": high}, BLUE, 0.25)
    named = range(len(lmp)) if 1 < len(lmp) <= MOST_LINES else _aggregations(day)[:MOST_LINES].tolist()
    traces += [axis.steps(day.nodes[row], lmp[row], colour_at(order + 1), 1.2) for order, row in enumerate(named)]
    traces.append(axis.steps("λ", day.prices["energy"][0], INK))
    return Chart("LMPs", traces, axis.layout(titled("$/MWh"), showlegend=True), note, half)


def _components(day: Day, chosen: Ints) -> Chart:
    axis = day.axis
    traces = [
        axis.steps(name, day.prices[part][chosen[0]], colour, width)
        for part, (name, colour, width) in COMPONENTS.items()
    ]
    views = [
        {"label": day.nodes[row], "traces": [{"y": axis.held(day.prices[part][row])} for part in COMPONENTS]}
        for row in chosen.tolist()
    ]
    note = "LMP = energy + congestion + loss."
    return Chart("Components at one node", traces, axis.layout(titled("$/MWh")), note, half=True, views=views)


def _by_node(day: Day, chosen: Ints) -> Listing:
    lmp = day.prices["lmp"][chosen]
    table = pd.DataFrame(
        {
            "node": day.nodes[chosen],
            "mean LMP": lmp.mean(axis=1),
            "congestion": day.prices["congestion"][chosen].mean(axis=1),
            "loss": day.prices["loss"][chosen].mean(axis=1),
            "lowest": lmp.min(axis=1),
            "highest": lmp.max(axis=1),
        }
    )
    note = "Over the trading day, dearest first."
    if len(chosen) < len(day.nodes):
        note += f" These {len(chosen)} are the hubs and zones, and the buses furthest from λ."
    return Listing("Prices by node, $/MWh", table, note, half=True)
