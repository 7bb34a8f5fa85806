"""What a page is made of, and the one place where it becomes HTML. Every text is escaped here."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from dayahead.tasks.publishing.highlights import as_text

Json = dict[str, Any]


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str = ""
    alarming: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """Plotly's traces and layout. A view, which a control chooses, has a label and what changes in each trace."""

    title: str
    traces: list[Json]
    layout: Json
    note: str = ""
    half: bool = False
    height: int = 340
    views: list[Json] = field(default_factory=list)
    control: Literal["list", "slider", "path"] = "list"
    chosen: tuple[int, ...] = ()  # the views at the two ends of a path, whose `values` are subtracted


@dataclass(frozen=True, eq=False)
class Listing:
    """A table, whose first column may link to other pages."""

    title: str
    table: pd.DataFrame
    note: str = ""
    half: bool = False
    most_rows: int = 200
    links: Sequence[str | None] = ()

    @property
    def rows(self) -> list[list[str]]:
        return as_text(self.table.head(self.most_rows))

    @property
    def numeric(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(dtype) for dtype in self.table.dtypes]


@dataclass(frozen=True)
class Remark:
    """Stands where there is nothing to show, and says why."""

    title: str
    note: str
    half: bool = False


Block = Chart | Listing | Remark


def listing(title: str, table: pd.DataFrame, if_empty: str, note: str = "", *, half: bool = False) -> Block:
    if table.empty:
        return Remark(title, if_empty, half)
    return Listing(title, table.dropna(axis="columns", how="all"), note, half)


def render_page(
    title: str,
    subtitle: str,
    tiles: Sequence[Tile],
    sections: dict[str, list[Block]],
    footer: str,
    warning: str | None = None,
) -> str:
    charts = [block for blocks in sections.values() for block in blocks if isinstance(block, Chart)]
    figures = [{"data": chart.traces, "layout": chart.layout, "views": chart.views} for chart in charts]
    return template("page.jinja").render(
        title=title,
        subtitle=subtitle,
        tiles=tiles,
        sections=sections,
        footer=footer,
        warning=warning,
        figures=figures,
        plotly=_plotly(),
    )


@cache
def template(name: str) -> Template:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(name)


@cache
def _plotly() -> str:
    """Its script, read without the cost of importing the package."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report needs the package plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
