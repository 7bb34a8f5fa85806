"""`backfill.html`: the days of a backfill side by side."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.schemas.result import is_converged
from dayahead.tasks.common.atomic import writing
from dayahead.tasks.publishing.report.blocks import Block, Chart, Json, Listing, Remark, Tile, render_page
from dayahead.tasks.publishing.report.digest import Digest, read_digest
from dayahead.tasks.publishing.report.figures import BLUE, HEAT, INK, RED, colour_bar, faded, numbers, titled
from dayahead.tasks.publishing.report.many_days import congestion, duration_curve, money_totals, read_totals
from dayahead.tasks.publishing.report.overview import counted, dollars
from dayahead.tasks.publishing.store import REPORT, day_folder

PAGE = "backfill.html"
COST, MEAN, LOWEST, HIGHEST, GAP = "objective, $", "mean λ", "lowest LMP", "highest LMP", "gap, %"


def write_backfill_page(out: Path, published: Mapping[dt.date, str], missing: Mapping[dt.date, str]) -> Path:
    """Each mapping gives a day's status. Only the `published` days have a result of this backfill."""
    digests = {day: read_digest(day_folder(out, day)) for day in published}
    statuses = dict(sorted({**published, **missing}.items()))
    days = pd.DataFrame([_row(day, status, digests.get(day)) for day, status in statuses.items()])
    days = days.astype({name: "Int64" for digest in digests.values() for name in digest.counts})
    links = [f"{day}/{REPORT}" if day in published else None for day in statuses]
    note = "Prices, in $/MWh, and counts are the trading day's. The objective covers each day's whole horizon."
    sections: dict[str, list[Block]] = {"Days": [Listing("Every day", days, note, most_rows=len(days), links=links)]}
    if digests:
        totals = [read_totals(day_folder(out, day)) for day in sorted(published)]
        prices = [*_charts(days, digests), duration_curve(totals)]
        sections = {
            "Prices and cost": prices,
            "Congestion": congestion(totals),
            "Money": money_totals(totals),
            **sections,
        }
    else:
        sections["Days"].append(Remark("Prices and cost", "No day has a result."))
    title = f"Day-ahead market, {min(statuses)} to {max(statuses)}"
    page = render_page(title, "Each day links to its own report.", _tiles(days, digests), sections, "dayahead backfill")
    with writing(out / PAGE) as new:
        new.write_text(page, encoding="utf-8")
    return out / PAGE


def _row(day: dt.date, status: str, digest: Digest | None) -> dict[str, Any]:
    row: dict[str, Any] = {"day": day.isoformat(), "status": status}
    if digest is None:
        return row
    summary = digest.summary
    return row | {
        "starts from": summary["starting_state"],
        "converged": "yes" if is_converged(summary) else "NO",
        COST: float(summary["objective"]),
        GAP: float("nan") if summary["gap"] is None else 100 * summary["gap"],
        MEAN: digest.mean_price,
        LOWEST: digest.lowest_lmp,
        HIGHEST: digest.highest_lmp,
        **digest.counts,
    }


def _tiles(days: pd.DataFrame, digests: Mapping[dt.date, Digest]) -> list[Tile]:
    lacking = len(days) - len(digests)
    tiles = [Tile("Days with a result", f"{len(digests):,} of {len(days):,}", alarming=lacking > 0)]
    if not digests:
        return tiles
    relaxed = sum(digest.counts["relaxations"] > 0 for digest in digests.values())
    unproven = int(days[GAP].isna().sum()) - lacking
    worst = "not proven" if unproven else f"{days[GAP].max():.2f}%"
    unconverged = int((days["converged"] == "NO").sum())
    spread = f"LMPs {days[LOWEST].min():,.2f} to {days[HIGHEST].max():,.2f}"
    return [
        *tiles,
        Tile("Mean objective", dollars(days[COST].mean()), "of one day's horizon"),
        Tile("Mean energy price, λ", f"{days[MEAN].mean():,.2f} $/MWh", spread),
        Tile("Largest gap", worst, f"{counted(unconverged, 'day')} not converged", unconverged + unproven > 0),
        Tile("Days with relaxations", f"{relaxed:,}", alarming=relaxed > 0),
    ]


def _charts(days: pd.DataFrame, digests: Mapping[dt.date, Digest]) -> list[Block]:
    dates = days["day"].tolist()
    xaxis = {"type": "date", "tickformat": "%e %b", "hoverformat": "%a %e %b %Y"}
    xaxis |= {"dtick": "86400000"} if len(dates) < 10 else {}  # a day in ms: with fewer days, ticks would fall on hours

    def layout(unit: str) -> Json:
        return {"xaxis": xaxis, "yaxis": titled(unit, hoverformat=",.2f", tickformat=",~r"), "hovermode": "x unified"}

    lines = [
        {"name": name, "x": dates, "y": numbers(days[name]), "mode": "lines+markers", "line": {"color": colour}}
        for name, colour in {HIGHEST: RED, MEAN: INK, LOWEST: BLUE}.items()
    ]
    bars = {
        "type": "bar",
        "name": "objective",
        "x": dates,
        "y": numbers(days[COST]),
        "marker": {"color": faded(BLUE, 0.8)},
    }
    hourly = pd.DataFrame({day.isoformat(): digest.hourly_price for day, digest in digests.items()})
    heatmap = {
        "type": "heatmap",
        "x": dates,
        "z": numbers(hourly.reindex(index=range(24), columns=dates)),
        "y": [f"{hour:02}:00" for hour in range(24)],
        "colorscale": HEAT,
        "colorbar": colour_bar("$/MWh"),
        "hoverongaps": False,
        "hovertemplate": "%{x}, %{y}: %{z:,.2f} $/MWh<extra></extra>",
    }
    by_hour = {"xaxis": xaxis, "yaxis": titled("local hour", type="category", autorange="reversed", dtick=3)}
    note = "The hour that comes twice in autumn shows the mean of both."
    return [
        Chart("Prices by day", lines, layout("$/MWh"), half=True),
        Chart("Objective by day", [bars], layout("$"), half=True),
        Chart("Energy price λ by day and hour", [heatmap], by_hour, note),
    ]
