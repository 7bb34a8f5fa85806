"""What RUC bought, at what price, and which units it committed."""

import pandas as pd

from dayahead.schemas.terms import RELIABILITY_PRODUCTS
from dayahead.tasks.publishing import highlights
from dayahead.tasks.publishing.report.blocks import Block, Chart, listing
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.figures import BLUE, INK, RED, titled


def ruc(day: Day) -> list[Block]:
    system = day.trading("reserve_prices").sort_values("interval", kind="stable")
    up, down = (system[system["product"] == product].reset_index(drop=True) for product in RELIABILITY_PRODUCTS)
    awards = [
        day.axis.steps("reliability up (RCU)", up["awarded_mw"], BLUE),
        day.axis.steps("reliability down (RCD)", 0.0 - down["awarded_mw"], RED),
        day.axis.steps("forecast less physical supply", up["required_mw"] - down["required_mw"], INK, dash="dot"),
    ]
    by_node = day.trading("ruc_prices").groupby("interval")["price"]
    prices = [
        day.axis.steps("highest node", by_node.max(), RED),
        day.axis.steps("lowest node", by_node.min(), BLUE),
        day.axis.steps("load reference", up["price"], INK),
    ]
    mw, price = (day.axis.layout(titled(unit), showlegend=True) for unit in ("MW", "$/MWh"))
    bought = f"Residual unit commitment: {highlights.ruc_text(day.result)}. Downward awards are drawn below zero."
    constraints = highlights.binding_constraints(day.result, "ruc_constraints")
    return [
        Chart("Reliability capacity", awards, mw, bought, half=True),
        Chart("Price of reliability up", prices, price, "That of reliability down is its negative.", half=True),
        listing("Units that RUC commits", _committed(day), "RUC adds no unit on the trading day.", half=True),
        listing(
            "Constraints that bind in RUC", constraints, "No constraint binds in RUC on the trading day.", half=True
        ),
    ]


def _committed(day: Day) -> pd.DataFrame:
    rows = day.trading("schedules").query("ruc_committed")
    figures = {
        "first": ("interval", "min"),
        "hours": ("minutes", lambda minutes: minutes.sum() / 60),
        "mean RCU, MW": ("reliability_up_mw", "mean"),
        "minimum load, $": ("min_load_cost", "sum"),
    }
    table = rows.groupby("resource").agg(**figures).sort_values("first", kind="stable").reset_index()
    return table.assign(first=[day.axis.clock.labels[first] for first in table["first"]])
