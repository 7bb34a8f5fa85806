"""Supply by fuel against the forecast, and the commitment chart."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import PHYSICAL_KINDS, VIRTUAL_KINDS, Floats
from dayahead.tasks.publishing.report.blocks import Block, Chart, Json, Remark
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.figures import (
    BLUE,
    GREY,
    INK,
    RED,
    TimeAxis,
    colour_at,
    colour_bar,
    named_rows,
    numbers,
    titled,
)
from dayahead.tasks.publishing.report.overview import counted

MOST_FUELS = 10
MOST_UNITS = 80
VISIBLE_MW = 0.005
# From the bottom of the stack up, by a word in the fuel's name.
FUEL_COLOURS = {
    "nuclear": "#8365b5", "geothermal": "#a9764f", "coal": "#566574", "bio": "#9aa532", "hydro": "#3f8fc9",
    "import": "#b3a8c9", "gas": "#e08a4e", "ng": "#e08a4e", "oil": "#a03a2b", "wind": "#58b394", "solar": "#f0c948",
    "storage": "#d06fa8", "other": "#c3cad2",
}  # fmt: skip


def supply(day: Day) -> list[Block]:
    return [_by_fuel(day), _commitment(day)]


def _by_fuel(day: Day) -> Chart:
    axis, kinds, energy_mw = day.axis, day.resources["kind"], day.scheduled("energy_mw")
    physical = kinds.isin(PHYSICAL_KINDS).to_numpy()
    fuels = day.resources["fuel"].fillna(kinds.str.replace("_", " "))[physical]
    net_mw = energy_mw[physical].sum(axis=0)
    up_mw, down_mw = (day.scheduled(f"imbalance_{way}_mw").sum(axis=0) for way in ("up", "down"))
    traces = _stacks(axis, fuels, energy_mw[physical, : axis.intervals])
    if up_mw.any() or down_mw.any():
        ends = {"supply − IRD": net_mw - down_mw, "supply + IRU": net_mw + up_mw}
        traces += axis.band("IRD to IRU", ends, INK, 0.16)
    traces.append(axis.steps("forecast", day.forecast_mw, INK))
    lines = {"scheduled load": (-1, ("load",), RED), "net virtual supply": (1, VIRTUAL_KINDS, GREY)}
    for name, (sign, members, colour) in lines.items():
        if (mw := sign * energy_mw[kinds.isin(members).to_numpy()].sum(axis=0)).any():
            traces.append(axis.steps(name, mw, colour, 1.5, "dot"))
    note = (
        "The band runs from net physical supply less imbalance reserve down (IRD) to that supply plus imbalance "
        "reserve up (IRU). Consumption is below zero."
    )
    layout = axis.layout(titled("MW", tickformat=",~r"), showlegend=True)
    return Chart("Supply by fuel against the forecast", traces, layout, note, height=420)


def _stacks(axis: TimeAxis, fuels: "pd.Series[str]", energy_mw: Floats) -> list[Json]:
    largest = pd.Series(np.abs(energy_mw).sum(axis=1)).groupby(fuels.to_numpy()).sum().nlargest(MOST_FUELS)
    groups = fuels.where(fuels.isin(largest.index), "other fuels")
    traces: list[Json] = []
    for position, fuel in enumerate(sorted(groups.unique(), key=_place_in_stack)):
        colour = [*FUEL_COLOURS.values(), colour_at(position)][_place_in_stack(fuel)]
        if colour in [trace["line"]["color"] for trace in traces]:
            colour = colour_at(position)
        rows = energy_mw[(groups == fuel).to_numpy()]
        sides = {"supply": rows.clip(min=0).sum(axis=0), "consumption": rows.clip(max=0).sum(axis=0)}
        shown = {side: mw for side, mw in sides.items() if np.abs(mw).max() > VISIBLE_MW}
        for order, (side, mw) in enumerate(shown.items()):
            area = axis.area(f"{fuel}, consumed" if order else fuel, mw, colour, side)
            traces.append({**area, "legendgroup": position, "showlegend": order == 0})
    return traces


def _place_in_stack(fuel: str) -> int:
    words = fuel.lower().split()
    fits = [any(word.startswith(known) for word in words) for known in FUEL_COLOURS]
    return [*fits, True].index(True)


def _commitment(day: Day) -> Block:
    """Units that start or stop come first in the choice of rows; the rows go from the longest online down."""
    online, energy_mw = day.scheduled("online") > 0, day.scheduled("energy_mw")
    generators = (day.resources["kind"] == "generator").to_numpy()
    running = np.flatnonzero(generators & online.any(axis=1))
    if len(running) == 0:
        return Remark("Commitment", "No generator is online in this horizon.")
    size_mw = np.fmax(day.resources["max_mw"].to_numpy(), energy_mw.max(axis=1)).clip(min=VISIBLE_MW)
    rows = running[np.lexsort((-size_mw[running], online[running].all(axis=1)))][:MOST_UNITS]
    loading = np.where(online[rows], energy_mw[rows] / size_mw[rows, None], np.nan)
    order = np.lexsort((-np.nansum(loading, axis=1), online[rows].argmax(axis=1), -online[rows].sum(axis=1)))
    rows, loading = rows[order], loading[order]

    axis = TimeAxis(day.axis.clock, len(day.horizon))
    scale = {"colorscale": [[0, "#d3e3f3"], [1, BLUE]], "zmin": 0, "zmax": 1}
    bar = colour_bar("share of maximum", tickformat=".0%", lenmode="pixels", len=140, y=1, yanchor="top")
    trace = axis.heatmap(
        loading, "%{customdata:,.1f} MW", customdata=numbers(energy_mw[rows], 1), colorbar=bar, **scale
    )
    layout = axis.layout(named_rows(day.resources.index[rows].tolist()), hovermode="closest", **_advisory_mark(day))
    height = max(200, 60 + 14 * len(rows))
    return Chart("Commitment", [trace], layout, _census(day, len(running), int(generators.sum())), height=height)


def _census(day: Day, running: int, generators: int) -> str:
    starts = counted(len(day.trading("starts")), "start")
    text = f"{running:,} of {counted(generators, 'generator')} run, with {starts} on the trading day. White is offline."
    cut = f" The chart has {MOST_UNITS}: the largest that start or stop, then the largest of the rest."
    return text + cut * (running > MOST_UNITS)


def _advisory_mark(day: Day) -> Json:
    if not day.horizon.advisory.any():
        return {}
    midnight = day.axis.edges[-1]
    line = {"color": INK, "width": 1, "dash": "dash"}
    text = {"text": "advisory →", "showarrow": False, "xanchor": "left", "yanchor": "bottom"}
    return {
        "shapes": [{"type": "line", "x0": midnight, "x1": midnight, "yref": "paper", "y0": 0, "y1": 1, "line": line}],
        "annotations": [{"x": midnight, "yref": "paper", "y": 1, **text}],
    }
