"""`comparison.html`: the table and its charts, in one file that works offline."""

import pandas as pd

from dayahead.tasks.publishing.report.blocks import Block, Chart, Json, Listing, Tile, render_page
from dayahead.tasks.publishing.report.figures import BLUE, GREY, colour_at, label, numbers, titled
from dayahead.tasks.studies.compare import measures
from dayahead.tasks.studies.compare.designs import EFFECTS
from dayahead.tasks.studies.compare.measures import DAY_AHEAD, GAP, REAL_TIME, TOTAL
from dayahead.tasks.studies.compare.summary import NAMES, sections

DESIGNS_NOTE = (
    "Sequential: an hourly IFM, then RUC. Hourly: both in one run. Quarter hourly: the same in quarter hours. "
    "Enhanced: with imbalance reserve too. Design 2026: that reserve deliverable, and RUC again. "
    "The last four columns are the steps from each to the next."
)
GAP_NOTE = "The whiskers are the larger of the two designs' day-ahead solver gaps. A bar within them proves nothing."


def render_comparison(table: pd.DataFrame, daily: pd.DataFrame) -> str:
    parts = {name: rows.set_index("measure") for name, rows in sections(table).items()}

    def listed(section: str, note: str = "") -> Listing:
        return Listing(section.capitalize().replace("mwh", "MWh"), parts[section].reset_index(), note)

    blocks: dict[str, list[Block]] = {
        "Cost": [_effects(parts), _by_day(daily), listed(DAY_AHEAD, DESIGNS_NOTE), listed(REAL_TIME)],
        "Commitments": [listed(measures.COMMITMENTS)],
        "Prices": [
            _by_hour("Day-ahead LMP of load", parts[measures.DAY_AHEAD_HOURS]),
            _by_hour("Real-time LMP of load", parts[measures.REAL_TIME_HOURS]),
            listed(measures.PRICES),
        ],
        "Shortages": [
            _bars("In the five-minute dispatch", parts[measures.SHORTAGES], NAMES, "MWh"),
            listed(measures.SHORTAGES),
            listed(measures.DELIVERY, "Undeliverable: in the money at the load's price, but held back by congestion."),
        ],
        "Who pays": [
            _bars("What each change adds to net payments", parts[measures.PAID], list(EFFECTS), "$"),
            listed(measures.PAID, "Net of every payment and allocation, after real time. Negative is a charge."),
            listed(measures.ALLOCATED),
            listed(measures.OWNERS),
        ],
    }
    title = f"Market designs compared, {daily['day'].min()} to {daily['day'].max()}"
    subtitle = "Each design is cleared from day to day on the same bids, and replayed against the same actuals."
    subtitle += " Its search starts from the commitment of the design before."
    return render_page(title, subtitle, _tiles(parts), blocks, "dayahead compare")


def _words(name: str) -> str:
    return name.replace("_", " ").replace("ruc", "RUC")


def _tiles(parts: dict[str, pd.DataFrame]) -> list[Tile]:
    ahead, real, gaps = (
        parts[section].T[row] for section, row in ((DAY_AHEAD, TOTAL), (REAL_TIME, TOTAL), (DAY_AHEAD, GAP))
    )
    tiles = []
    for effect in EFFECTS:
        gap = "not proven" if pd.isna(gaps[effect]) else f"{gaps[effect]:,.0f} $"
        detail = f"after real time; {ahead[effect]:+,.0f} $ day ahead, solver gap {gap}"
        tiles.append(Tile(f"Cost of {_words(effect)}", f"{real[effect]:+,.0f} $", detail))
    return tiles


def _layout(unit: str, **settings: object) -> Json:
    return {
        "xaxis": {"type": "category"},
        "yaxis": titled(unit, hoverformat=",.2f"),
        "hovermode": "x unified",
        **settings,
    }


def _effects(parts: dict[str, pd.DataFrame]) -> Chart:
    effects = list(EFFECTS)
    whiskers = {"type": "data", "array": numbers(parts[DAY_AHEAD].T[GAP][effects])}
    traces = [
        {
            "type": "bar",
            "name": name,
            "x": [_words(effect) for effect in effects],
            "y": numbers(parts[section].T[TOTAL][effects]),
            "error_y": whiskers,
            "marker": {"color": colour},
        }
        for name, section, colour in (("day ahead", DAY_AHEAD, GREY), ("after real time", REAL_TIME, BLUE))
    ]
    return Chart("What each change adds to cost", traces, _layout("$", barmode="group"), GAP_NOTE, half=True)


def _by_day(daily: pd.DataFrame) -> Chart:
    totals = daily[(daily["section"] == REAL_TIME) & (daily["measure"] == TOTAL)]
    costs = totals.pivot(index="day", columns="design", values="value")
    extra = costs.sub(costs[NAMES[0]], axis="index")
    return _bars("Cost after real time, less the sequential design's", extra, NAMES[1:], "$", half=True)


def _bars(title: str, rows: pd.DataFrame, columns: list[str], unit: str, *, half: bool = False) -> Chart:
    traces = [{**_trace(rows, column), "type": "bar"} for column in columns]
    return Chart(title, traces, _layout(unit, barmode="group"), half=half)


def _by_hour(title: str, rows: pd.DataFrame) -> Chart:
    traces = [{**_trace(rows.sort_index(), name), "mode": "lines"} for name in NAMES]
    return Chart(title, traces, _layout("$/MWh"), "The mean by local hour.", half=True)


def _trace(rows: pd.DataFrame, column: str) -> Json:
    """A design has one colour throughout, and an effect that of the design that it leads to."""
    colour = {"color": colour_at(NAMES.index(EFFECTS[column][1] if column in EFFECTS else column))}
    names = [label(name) for name in rows.index]
    return {"name": _words(column), "x": names, "y": numbers(rows[column]), "marker": colour, "line": colour}
