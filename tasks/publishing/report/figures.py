"""Plotly's JSON, written directly: its Python objects take longer to import than the whole report may take."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dayahead.tasks.publishing.clock import Clock
from dayahead.tasks.publishing.report.blocks import Json

INK, BLUE, RED, GREEN, GREY = "#1c2733", "#1f5f9e", "#c8452b", "#2e8b6b", "#8a97a5"
PALETTE = (BLUE, "#e08a2e", GREEN, RED, "#8365b5", "#3fa9c9", "#a9764f", "#d06fa8", "#9aa532", "#566574", "#e3b93c")
HEAT = [[0, "#fde7c2"], [0.5, "#e8793a"], [1, "#7d1d12"]]
LONGEST_LABEL = 36
MOST_TICKS = 10


def label(name: object) -> str:
    """Plotly reads tags and `%{...}` in a label. A name from a case must stay text."""
    text = str(name)
    short = text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 13]}…{text[-12:]}"
    return escape(short, quote=False).replace("%", "&#37;")


def numbers(values: ArrayLike, decimals: int = 2) -> Any:
    """Short in JSON, with null for a blank."""
    rounded = np.round(np.asarray(values, dtype=float), decimals) + 0.0
    cells = np.array(rounded, dtype=object)
    cells[~np.isfinite(rounded)] = None
    return cells.tolist()


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def colour_at(position: int) -> str:
    return PALETTE[position % len(PALETTE)]


def titled(title: str, **settings: Any) -> Json:
    return {"title": {"text": title}, **settings}


def colour_bar(title: str, **settings: Any) -> Json:
    return {
        "title": {"text": title, "side": "right", "font": {"size": 12}},
        "thickness": 10,
        "outlinewidth": 0,
        **settings,
    }


def named_rows(names: Sequence[object]) -> Json:
    """A y axis by position, so that a name such as 007 is not taken for a number."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [label(name) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "tickfont": {"size": 11},
        "showgrid": False,
        "zeroline": False,
    }


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """x is minutes since midnight, labelled in local time: a day on which the clocks change has no gap or overlap."""

    clock: Clock
    intervals: int

    @property
    def edges(self) -> list[int]:
        return [round(minutes) for minutes in self.clock.horizon.elapsed_minutes[: self.intervals + 1]]

    def layout(self, yaxis: Json, **settings: Any) -> Json:
        edges = self.edges
        local = self.clock.horizon.edges[: len(edges)].tz_convert(self.clock.horizon.timezone)
        every = next(hours for hours in (1, 3, 6, 12) if edges[-1] / 60 <= hours * MOST_TICKS)
        xaxis = {
            "range": [0, edges[-1]],
            "tickvals": np.compress((local.minute == 0) & (local.hour % every == 0), edges).tolist(),
            "labelalias": dict(zip(map(str, edges), self.clock.labels, strict=False)),
            "tickformat": "d",
            "hoverformat": "d",
            "zeroline": False,
        }
        return {"xaxis": xaxis, "yaxis": {"hoverformat": ",.2f", **yaxis}, "hovermode": "x unified", **settings}

    def held(self, values: ArrayLike) -> Any:
        """The last interval's value is repeated at its end."""
        shown = np.asarray(values, dtype=float)[: self.intervals]
        return numbers(np.append(shown, shown[-1]))

    def steps(self, name: str, values: ArrayLike, colour: str, width: float = 2, dash: str = "solid") -> Json:
        line = {"shape": "hv", "color": colour, "width": width, "dash": dash}
        return {"name": label(name), "x": self.edges, "y": self.held(values), "mode": "lines", "line": line}

    def area(self, name: str, values: ArrayLike, colour: str, stack: str) -> Json:
        return {**self.steps(name, values, colour, 0), "stackgroup": stack, "fillcolor": faded(colour, 0.8)}

    def band(self, name: str, ends: dict[str, Any], colour: str, opacity: float = 0.2) -> list[Json]:
        """`ends` names the lower edge and then the upper one. They share an entry in the legend."""
        low, high = (
            {
                **self.steps(name, values, colour, 0.5),
                "legendgroup": name,
                "hovertemplate": f"{end}: %{{y}}<extra></extra>",
            }
            for end, values in ends.items()
        )
        return [{**low, "showlegend": False}, {**high, "fill": "tonexty", "fillcolor": faded(colour, opacity)}]

    def heatmap(self, values: ArrayLike, hover: str, **settings: Any) -> Json:
        """Rows × intervals. A cell's x is its middle, so the hover takes its time from the cell's own text."""
        cells = np.asarray(values, dtype=float)[:, : self.intervals]
        return {
            "type": "heatmap",
            "x": self.edges,
            "z": numbers(cells),
            "text": [self.clock.labels[: self.intervals]] * len(cells),
            "hovertemplate": f"%{{y}}, %{{text}}: {hover}<extra></extra>",
            "hoverongaps": False,
            "ygap": 1,
            **settings,
        }
