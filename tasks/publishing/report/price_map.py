"""Bus prices on their coordinates, hour by hour. It has no background map, which would need the web."""

from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats
from dayahead.tasks.publishing.report.blocks import Block, Chart, Json, Remark
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.figures import INK, colour_bar, label, numbers

TITLE = "Price map"
SCALE = [[0, "#2166ac"], [0.3, "#7fb6d9"], [0.5, "#e9e3c8"], [0.7, "#f0a060"], [1, "#b2182b"]]
LEAST_SPREAD = 1.0  # $/MWh, so that a few cents of losses don't look like congestion
MOST_NAMED = 12
MOST_POINTS = 1000
CROWDED = 300
DEGREE_DECIMALS = 3


def price_map(day: Day) -> Block:
    buses = day.result.inputs["buses"].dropna(subset=["latitude", "longitude"]).set_index("bus")
    buses = buses[day.nodes.get_indexer(buses.index) >= 0]
    if buses.empty:
        return Remark(TITLE, "No bus has a latitude and a longitude.", half=True)
    branches = _located(day.result.inputs["branches"], buses)
    located, buses = len(buses), _thinned(day, buses)
    views = _views(day, day.prices["lmp"][day.nodes.get_indexer(buses.index)], branches)
    _, lines, colours = views[0]["traces"]
    grid = {"mode": "lines", "hoverinfo": "skip", "line": {"color": "#d0d7df", "width": 1}, **_paths(branches)}
    binding: Json = {"mode": "lines", "hoverinfo": "skip", "line": {"color": INK, "width": 3}}
    marker = {
        **colours["marker"],
        "size": float(np.clip(110 / np.sqrt(len(buses)), 6, 20).round()),
        "line": {"color": "#566574", "width": 0.5 if len(buses) < CROWDED else 0},
        "colorscale": SCALE,
        "colorbar": colour_bar("$/MWh"),
    }
    points = {
        "x": numbers(buses["longitude"], DEGREE_DECIMALS),
        "y": numbers(buses["latitude"], DEGREE_DECIMALS),
        "text": [label(bus) for bus in buses.index],
        "mode": "markers+text" if len(buses) <= MOST_NAMED else "markers",
        "textposition": "top center",
        "cliponaxis": False,
        "marker": marker,
        "hovertemplate": "%{text}: %{marker.color:,.2f} $/MWh<extra></extra>",
    }
    # On a crowded map, the points would hide the binding branches.
    binding |= {**lines, "zorder": int(len(buses) > CROWDED)}
    note = "Black branches bind. The colours are scaled to each hour."
    if len(buses) < located:
        note += f" Of {located:,} buses it shows {len(buses):,}: in each small area, the one furthest from λ."
    return Chart(TITLE, [grid, binding, points], _layout(buses), note, True, 450, views, "slider")


def _thinned(day: Day, buses: pd.DataFrame) -> pd.DataFrame:
    """A browser takes seconds to colour thousands of points, most of which would hide each other."""
    stray = day.stray[day.nodes.get_indexer(buses.index)]
    degrees = buses.iloc[np.argsort(-stray, kind="stable")][["latitude", "longitude"]]
    kept, cell = degrees, max(float((degrees.max() - degrees.min()).max()), 1e-6) / 200
    while len(kept) > MOST_POINTS:
        kept = degrees[~(degrees // cell).duplicated()]
        cell *= 1.2
    return kept.iloc[::-1]  # the most telling are drawn last, on top


def _located(branches: pd.DataFrame, buses: pd.DataFrame) -> pd.DataFrame:
    ends = {
        f"{end}_{axis}": buses[degrees].reindex(branches[f"{end}_bus"]).to_numpy()
        for end in ("from", "to")
        for axis, degrees in (("x", "longitude"), ("y", "latitude"))
    }
    return pd.DataFrame(ends, index=pd.Index(branches["branch"])).dropna()


def _paths(branches: pd.DataFrame) -> dict[str, Any]:
    """One line for all of them, with a gap after each."""
    gaps = branches.assign(gap=np.nan)
    return {
        axis: numbers(gaps[[f"from_{axis}", f"to_{axis}", "gap"]].to_numpy().ravel(), DEGREE_DECIMALS) for axis in "xy"
    }


def _views(day: Day, lmp: Floats, branches: pd.DataFrame) -> list[Json]:
    hour = day.horizon.hour_number[: day.axis.intervals]
    spans = {"Mean of the day": np.arange(len(hour))}
    for number in np.unique(hour):
        intervals = np.flatnonzero(hour == number)
        spans[day.axis.clock.span(intervals[0], intervals[-1] + 1)] = intervals
    constraints = day.trading("constraints")
    constraints = constraints[constraints["kind"].isin(("branch", "corrective"))]
    row, interval = branches.index.get_indexer(pd.Index(constraints["constraint"])), constraints["interval"].to_numpy()
    views = []
    for name, intervals in spans.items():
        mean = lmp[:, intervals].mean(axis=1)
        low, high = np.percentile(mean, [1, 99] if len(mean) > CROWDED else [0, 100])
        margin = max(LEAST_SPREAD - (high - low), 0) / 2
        paths = _paths(branches.iloc[np.unique(row[(row >= 0) & np.isin(interval, intervals)])])
        colours = {"color": numbers(mean), "cmin": numbers(low - margin), "cmax": numbers(high + margin)}
        views.append({"label": name, "traces": [{}, paths, {"marker": colours}]})
    return views


def _layout(buses: pd.DataFrame) -> Json:
    """A degree of longitude shrinks with the cosine of the latitude."""
    ratio = 1 / max(float(np.cos(np.radians(buses["latitude"].mean()))), 0.1)
    return {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False, "scaleanchor": "x", "scaleratio": ratio},
        "margin": {"l": 10, "r": 10, "t": 24, "b": 10},
        "showlegend": False,
        "hovermode": "closest",
    }
