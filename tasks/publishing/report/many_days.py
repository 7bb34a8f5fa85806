"""What adds up over many days: the duration of prices, congestion, and money."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.tasks.publishing.accounts import interval_hours, rent, resource_accounts, with_imbalance_split
from dayahead.tasks.publishing.highlights import settlement_totals
from dayahead.tasks.publishing.report.blocks import Block, Chart, Json, Remark, listing
from dayahead.tasks.publishing.report.constraints import RENT
from dayahead.tasks.publishing.report.figures import BLUE, INK, RED, faded, named_rows, numbers, titled
from dayahead.tasks.publishing.report.money import by_resource
from dayahead.tasks.publishing.results_folder import trading_tables

TABLES = ("prices", "constraints", "schedules", "starts", "transitions", "ledger")
CURVES = {"highest LMP": RED, "energy price, λ": INK, "lowest LMP": BLUE}
MOST_POINTS = 1000  # of a duration curve
MOST_BARS = 12
MOST_PATH_FIGURES = 300_000  # nodes × bars, which the page must hold for every pair of nodes


@dataclass(frozen=True, eq=False)
class DayTotals:
    day: str
    prices: pd.DataFrame  # by interval: each of `CURVES`, and hours
    congestion: "pd.Series[float]"  # by node: its congestion component × hours, $/MW
    constraints: pd.DataFrame
    resources: pd.DataFrame
    charges: pd.DataFrame


def read_totals(folder: Path) -> DayTotals:
    summary, tables = trading_tables(folder, TABLES)
    hours, binding = interval_hours(tables["schedules"]), tables["constraints"]
    prices = tables["prices"].groupby("start").agg(high=("lmp", "max"), energy=("energy", "first"), low=("lmp", "min"))
    groups = binding.assign(rent=rent(binding, hours)).groupby(["kind", "constraint"], as_index=False)
    constraints = groups.agg(hours=("start", "nunique"), highest=("shadow_price", "max"), rent=("rent", "sum"))
    return DayTotals(
        summary["trading_day"],
        prices.set_axis(list(CURVES), axis="columns").assign(hours=hours),
        tables["prices"].groupby("node")["congestion"].sum() * hours,
        constraints.assign(hours=constraints["hours"] * hours),
        resource_accounts(tables),
        settlement_totals(with_imbalance_split(tables["ledger"], tables["schedules"])),
    )


def duration_curve(days: Sequence[DayTotals]) -> Chart:
    prices, traces = pd.concat(day.prices for day in days), []
    for name, colour in CURVES.items():
        ranked = prices.sort_values(name, ascending=False)
        ends = ranked["hours"].cumsum().to_numpy()
        # The spikes are few, so the points lie closest together at the top.
        shown = np.unique((np.linspace(0, 1, MOST_POINTS) ** 2 * (len(ranked) - 1)).round().astype(int))
        values = ranked[name].to_numpy()[shown]
        line = {"color": colour, "shape": "vh"}
        x, y = numbers([0, *ends[shown]]), numbers([values[0], *values])
        traces.append({"name": name, "x": x, "y": y, "mode": "lines", "line": line})
    layout = {"xaxis": titled("hours"), "yaxis": titled("$/MWh", hoverformat=",.2f"), "hovermode": "x unified"}
    return Chart("Price duration curve", traces, layout, "For how many hours each price was reached or passed.")


def congestion(days: Sequence[DayTotals]) -> list[Block]:
    groups = pd.concat(day.constraints for day in days).groupby(["kind", "constraint"])
    figures = {
        "days": ("hours", "size"),
        "hours": ("hours", "sum"),
        "highest, $/MWh": ("highest", "max"),
        "rent, $": ("rent", "sum"),
    }
    table = groups.agg(**figures).reset_index().sort_values("rent, $", ascending=False, kind="stable")
    if table.empty:
        return [Remark("Binding constraints", "No constraint binds on any trading day.")]
    top = table.head(MOST_BARS)
    bars = _bars(x=numbers(top["rent, $"]), y=list(range(len(top))), orientation="h", hovertemplate="%{x:,.0f} $")
    layout = {"xaxis": titled("$", tickformat=",~r"), "yaxis": named_rows(top["constraint"].tolist())}
    note = f"{RENT} A branch's contingencies count together."
    return [
        Chart("Rent by constraint", [bars], layout, half=True, height=max(170, 70 + 26 * len(top))),
        listing("Binding constraints", table, "", note, half=True),
        *_path(days),
    ]


def money_totals(days: Sequence[DayTotals]) -> list[Block]:
    charges = pd.concat(day.charges for day in days).groupby("charge", sort=False).sum().reset_index()
    accounts = pd.concat(day.resources for day in days).groupby("resource").sum()
    return [by_resource(accounts), listing("Settlement by charge, $", charges, "No money changes hands.")]


def _path(days: Sequence[DayTotals]) -> list[Block]:
    """The page holds each node's congestion, and the browser takes the difference. It opens on the dearest path."""
    by_day = pd.DataFrame({day.day: day.congestion for day in days}).dropna()
    if len(by_day) < 2:
        return []
    step = -(-by_day.size // MOST_PATH_FIGURES)
    by_bar = by_day.T.groupby(by_day.columns[np.arange(len(days)) // step * step]).sum().T
    totals = by_bar.sum(axis=1).to_numpy()
    source, sink = int(totals.argmin()), int(totals.argmax())
    views = [{"label": node, "values": values} for node, values in zip(by_bar.index, numbers(by_bar, 4), strict=True)]
    y = numbers(by_bar.iloc[sink] - by_bar.iloc[source])
    bars = _bars(x=by_bar.columns.tolist(), y=y, hovertemplate="%{x}: %{y:,.2f} $/MW")
    note = "What a right to 1 MW would earn: the congestion component at the sink, less that at the source."
    note += f" Each bar covers {step} days." if step > 1 else ""
    layout = {"xaxis": {"type": "category", "nticks": 12}, "yaxis": titled("$/MW")}
    return [
        Chart("Congestion value of a path", [bars], layout, note, views=views, control="path", chosen=(source, sink))
    ]


def _bars(hovertemplate: str, **values: object) -> Json:
    marker = {"color": faded(BLUE, 0.8)}
    return {"type": "bar", "marker": marker, "hovertemplate": f"{hovertemplate}<extra></extra>", **values}
