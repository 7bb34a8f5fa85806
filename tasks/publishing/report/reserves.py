"""Reserve awards and prices."""

import pandas as pd

from dayahead.schemas.terms import MILEAGE_PRODUCTS, PRODUCTS, SYSTEM
from dayahead.tasks.publishing.report.blocks import Block, Chart, Listing, Remark
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.figures import colour_at, titled

NAMES = {"imbalance_up": "imbalance up (IRU, ρ)", "imbalance_down": "imbalance down (IRD, −σ)"}
NOTE = (
    "A better ancillary service can stand in for a lesser one. Imbalance awards also cover the gap between physical "
    "supply and the forecast."
)


def reserves(day: Day) -> list[Block]:
    rows = day.trading("reserve_prices").sort_values("interval", kind="stable")
    table = _by_product(rows)
    if table.empty:
        return [Remark("Awards and prices", "The case requires no reserve on this day.")]
    system = rows[(rows["region"] == SYSTEM) & rows["product"].isin(table["product"])]
    awards, prices = [], []
    for position, product in enumerate(PRODUCTS):
        if len(series := system[system["product"] == product]):
            colour, dash = colour_at(position), "dot" if product.endswith("down") else "solid"
            name = product.replace("_", " ")
            # Mileage is a multiple of regulation, and would dwarf the capacity products.
            shown = {"visible": "legendonly" if product in MILEAGE_PRODUCTS else True}
            awards.append(day.axis.steps(name, series["awarded_mw"], colour, dash=dash) | shown)
            prices.append(day.axis.steps(NAMES.get(product, name), series["price"], colour, dash=dash))
    mw, price = (day.axis.layout(titled(unit, rangemode="tozero"), showlegend=True) for unit in ("MW", "$/MWh"))
    return [
        Chart("Awards in the system", awards, mw, half=True),
        Chart("System prices", prices, price, half=True),
        Listing("By product and region", table, NOTE),
    ]


def _by_product(rows: pd.DataFrame) -> pd.DataFrame:
    figures = {
        "mean required, MW": ("required_mw", "mean"),
        "mean awarded, MW": ("awarded_mw", "mean"),
        "mean price, $/MWh": ("price", "mean"),
        "highest price, $/MWh": ("price", "max"),
    }
    table = rows.groupby(["product", "region"], sort=False).agg(**figures).reset_index()
    return table[table["mean required, MW"].notna() | (table["mean awarded, MW"] > 0)]
