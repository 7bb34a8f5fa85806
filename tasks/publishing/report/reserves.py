"""Reserve awards and prices."""

import pandas as pd

from dayahead.schemas.terms import IMBALANCE_PRODUCTS, MILEAGE_PRODUCTS, PRODUCTS, SYSTEM
from dayahead.tasks.publishing.report.blocks import Block, Chart, Listing, Remark
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.figures import BLUE, RED, colour_at, titled

NAMES = {"imbalance_up": "imbalance up (IRU, ρ)", "imbalance_down": "imbalance down (IRD, −σ)"}
NOTE = "A better ancillary service can stand in for a lesser one."
COVERS_FORECAST = "Imbalance awards also cover the gap between physical supply and the forecast."
NODAL = (
    "A seller of imbalance reserve earns the price at its node, which is lower behind a limit that binds in deployment."
)


def reserves(day: Day) -> list[Block]:
    rows = day.trading("reserve_prices").sort_values("interval", kind="stable")
    rows = rows[rows["product"].isin(PRODUCTS)]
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
        Listing("By product and region", table, f"{NOTE} {NODAL if day.has_ruc else COVERS_FORECAST}"),
        *(_nodal_prices(day) if day.has_ruc else ()),
    ]


def _nodal_prices(day: Day) -> list[Block]:
    """For each imbalance product whose price ever differs by node."""
    charts: list[Block] = []
    for product in IMBALANCE_PRODUCTS:
        by_interval = day.trading("prices").groupby("interval")[f"{product}_price"]
        if (by_interval.max() - by_interval.min()).max() >= 0.005:
            ends = {"highest node": (by_interval.max(), RED), "lowest node": (by_interval.min(), BLUE)}
            traces = [day.axis.steps(name, *end) for name, end in ends.items()]
            charts.append(
                Chart(
                    f"Nodal prices of {NAMES[product]}",
                    traces,
                    day.axis.layout(titled("$/MWh"), showlegend=True),
                    half=True,
                )
            )
    return charts


def _by_product(rows: pd.DataFrame) -> pd.DataFrame:
    figures = {
        "mean required, MW": ("required_mw", "mean"),
        "mean awarded, MW": ("awarded_mw", "mean"),
        "mean price, $/MWh": ("price", "mean"),
        "highest price, $/MWh": ("price", "max"),
    }
    table = rows.groupby(["product", "region"], sort=False).agg(**figures).reset_index()
    return table[table["mean required, MW"].notna() | (table["mean awarded, MW"] > 0)]
