"""Binding constraints, and what mitigation made of them."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats
from dayahead.tasks.publishing import highlights
from dayahead.tasks.publishing.accounts import rent
from dayahead.tasks.publishing.report.blocks import Block, Chart, Listing, Remark, listing
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.figures import HEAT, colour_bar, named_rows

KEY = ["kind", "constraint", "contingency", "side"]
MOST_ROWS = 20
VALUE = "rent, $"
RENT = "Rent is shadow price × limit × hours."


def constraints(day: Day) -> list[Block]:
    rows = day.trading("constraints")
    if rows.empty:
        return [Remark("Binding constraints", "No constraint binds on the trading day.")]
    groups = rows.assign(value=rent(rows, day.hours[0])).groupby(KEY, dropna=False)
    figures = {
        "intervals": ("interval", "size"),
        "limit, MW": ("limit_mw", "mean"),
        "mean shadow price, $/MWh": ("shadow_price", "mean"),
        "highest, $/MWh": ("shadow_price", "max"),
        VALUE: ("value", "sum"),
    }
    table = groups.agg(**figures).reset_index()
    shadow = np.full((len(table), day.axis.intervals), np.nan)
    shadow[groups.ngroup(), rows["interval"]] = rows["shadow_price"]
    table = table.sort_values(VALUE, key=abs, ascending=False, kind="stable")
    top = table.head(MOST_ROWS)
    return [
        _over_time(day, top, shadow[top.index], len(table)),
        Listing("Binding constraints", table.dropna(axis="columns", how="all"), f"In the final pass. {RENT}"),
    ]


def mitigation(day: Day) -> list[Block]:
    if not day.result.inputs.settings.mitigation.enabled:
        return [Remark("Market power mitigation", "It is switched off in this case.")]
    assessed = highlights.competitiveness(day.trading("competitiveness")).rename(columns={"lowest_rsi": "lowest RSI"})
    return [
        listing(
            "Competitive path assessment",
            assessed,
            "No constraint of the trading day needed assessing in the trial pass.",
            "Intervals of the trading day, in the trial pass.",
        ),
        listing(
            "Mitigated bids",
            highlights.mitigated_bids(day.result),
            "No bid changed on the trading day.",
            "The highest of each: $/MWh for energy, $/h for minimum load, and $ for a start or a transition.",
        ),
    ]


def _over_time(day: Day, top: pd.DataFrame, shadow: Floats, count: int) -> Chart:
    names = top["constraint"] + (" after " + top["contingency"]).fillna("")
    names = names.where(~names.duplicated(keep=False), names + ", " + top["side"])
    bar = colour_bar("$/MWh", lenmode="pixels", len=120, y=1, yanchor="top")
    trace = day.axis.heatmap(shadow, "%{z:,.2f} $/MWh", colorscale=HEAT, zmin=0, zmax=np.nanmax(shadow), colorbar=bar)
    layout = day.axis.layout(named_rows(names.tolist()), hovermode="closest")
    note = f"The {len(top)} of {count:,} with the largest rent." if count > len(top) else ""
    return Chart("Shadow prices", [trace], layout, note, height=max(170, 60 + 22 * len(top)))
