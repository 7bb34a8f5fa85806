"""`difference.html` and `difference.json`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dayahead.tasks.common.atomic import writing
from dayahead.tasks.publishing.report.blocks import Block, Chart, Listing, Remark, Tile, listing, render_page
from dayahead.tasks.publishing.report.figures import BLUE, GREY, RED, colour_bar, named_rows, numbers, titled
from dayahead.tasks.publishing.report.overview import counted
from dayahead.tasks.studies.whatif.difference import CENT, Difference, verdict

PAGE, FIGURES = "difference.html", "difference.json"
MOST_NODES, MOST_OWNERS = 40, 16
VISIBLE_MWH = 0.05
DIVERGING = [[0, BLUE], [0.5, "#f4f6f9"], [1, RED]]


def write_difference(difference: Difference, out: Path) -> None:
    with writing(out) as new:
        new.mkdir()
        (new / FIGURES).write_text(json.dumps(difference.summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")
        (new / PAGE).write_text(render_difference(difference), encoding="utf-8")


def render_difference(difference: Difference) -> str:
    summary = difference.summary
    sections: dict[str, list[Block]] = {
        "Answer": _answer(difference),
        "Prices": _prices(difference["prices"], summary["timezone"]),
        "Units": [
            listing("Resources that changed", changed_units(difference), "No schedule changed on the trading day.")
        ],
        "Constraints": [
            listing(
                "Constraints that changed", changed_constraints(difference), "The same ones bind, for the same rent."
            )
        ],
        "Who gains and loses": _owners(difference["owners"]),
    }
    days = " to ".join(dict.fromkeys([summary["first_day"], summary["last_day"]]))
    about = "Two results, each from a search of its own."
    if summary["paired"]:
        about = f"Changed: {'; '.join(summary['changes']) or 'nothing'}."
    title, command = ("What if", "whatif") if summary["paired"] else ("Difference", "diff")
    subtitle = f"{about} Every change is the other less the base."
    warning = " ".join(summary["warnings"])
    return render_page(f"{title}, {days}", subtitle, _tiles(difference), sections, f"dayahead {command}", warning)


def totals(summary: Mapping[str, Any]) -> pd.DataFrame:
    names = {
        "objective": "objective, $",
        **(
            {"ruc_objective": "RUC's objective, $"}
            if summary["ruc_objective_base"] or summary["ruc_objective_other"]
            else {}
        ),
        "bid_cost": "bid cost of supply, $",
        "load_pays": "load pays, with reserves and allocations, $",
        "load_energy_cost": "load's energy at its LMPs, $",
        "load_mwh": "load, MWh",
    }
    rows = [(words, summary[f"{name}_base"], summary[f"{name}_other"]) for name, words in names.items()]
    table = pd.DataFrame(rows, columns=["figure", "base", "other"])
    return table.assign(change=table["other"] - table["base"])


def changed_units(difference: Difference) -> pd.DataFrame:
    """Those with another commitment come first."""
    rows = difference["resources"]
    rows = rows[(rows["hours_recommitted"] > 0) | (rows["energy_mwh_change"].abs() > VISIBLE_MWH)]
    names = {
        "resource": "resource",
        "hours_recommitted": "hours of other status",
        "starts_change": "starts, change",
        "energy_mwh_base": "base, MWh",
        "energy_mwh_other": "other, MWh",
        "energy_mwh_change": "change, MWh",
        "margin_change": "margin, change in $",
    }
    rows = rows.sort_values(["hours_recommitted", "energy_mwh_change"], key=abs, ascending=False)
    return rows[list(names)].astype({"starts_change": int}).rename(columns=names)


def changed_constraints(difference: Difference) -> pd.DataFrame:
    """Those that came or went come first."""
    rows = difference["constraints"]
    rows = rows[(rows["hours_change"] != 0) | (rows["rent_change"].abs() >= CENT)]
    status = np.select([rows["hours_base"] == 0, rows["hours_other"] == 0], ["came", "went"], "stays")
    rows = rows.assign(status=status).sort_values("rent_change", key=abs, ascending=False)
    rows = rows.sort_values("status", key=lambda status: status == "stays", kind="stable")
    names = {
        "hours_base": "base, hours",
        "hours_other": "other, hours",
        "rent_base": "base rent, $",
        "rent_change": "rent, change in $",
    }
    return rows[["constraint", "contingency", "kind", "status", *names]].rename(columns=names)


def _tiles(difference: Difference) -> list[Tile]:
    summary = difference.summary
    lowest, highest = summary["lowest"], summary["highest"]
    proven = "no range is proven" if None in (lowest, highest) else f"proven: {lowest:+,.0f} to {highest:+,.0f} $"
    noisy = summary["within_noise"] and bool(summary["objective_change"])
    base, other = (
        summary[f"load_energy_cost_{side}"] / (summary[f"load_mwh_{side}"] or np.nan) for side in ("base", "other")
    )
    recommitted = int((difference["resources"]["hours_recommitted"] > 0).sum())
    return [
        Tile(
            "Cost: the objective",
            f"{summary['objective_change']:+,.0f} $",
            proven + ", within the noise" * noisy,
            noisy,
        ),
        Tile("What load pays", f"{summary['load_pays_change']:+,.0f} $", f"from {summary['load_pays_base']:,.0f} $"),
        *(
            []
            if np.isnan(other - base)
            else [Tile("Load-weighted LMP", f"{other - base:+,.2f} $/MWh", f"from {base:,.2f} $/MWh")]
        ),
        Tile("Commitment", counted(recommitted, "resource"), "with another status at some time"),
    ]


def _answer(difference: Difference) -> list[Block]:
    summary = difference.summary
    remarks = [verdict(summary)]
    if summary["base_saving"]:
        remarks.append("All other figures compare the results as they are, with that saving in them.")
    if count := summary["bids_mitigated_differently"]:
        remarks.append(
            f"Only one side mitigates {counted(count, 'bid')}, counted by interval, and that moves the objective too."
        )
    note = "The objective covers each day's whole horizon, and all else the trading day."
    blocks: list[Block] = [Remark("What changes", " ".join(remarks)), Listing("Totals", totals(summary), note)]
    if len(days := difference["days"]) > 1:
        names = {
            "day": "day",
            "objective_change": "objective",
            "lowest": "at least",
            "highest": "at most",
            "base_saving": "saving in the base too",
            "bid_cost_change": "bid cost",
            "load_pays_change": "load pays",
        }
        blocks.append(Listing("Change by day, $", days[list(names)].rename(columns=names), most_rows=len(days)))
    return blocks


def _prices(prices: pd.DataFrame, timezone: str) -> list[Block]:
    hour = prices["start"].dt.tz_convert(timezone).dt.hour.map("{:02}:00".format)
    means = prices.groupby(hour)[["lmp_base", "lmp_other"]].mean()
    lines = [
        {"name": side, "x": means.index.tolist(), "y": numbers(means[f"lmp_{side}"]), "line": {"color": colour}}
        for side, colour in (("base", GREY), ("other", BLUE))
    ]
    xaxis = {"type": "category", "dtick": 3}
    layout = {"xaxis": xaxis, "yaxis": titled("$/MWh", hoverformat=",.2f"), "hovermode": "x unified"}
    by_hour = Chart("Mean LMP by hour", lines, layout, "Over all nodes and days.", half=True)
    cells = prices["lmp_change"].groupby([prices["node"], hour]).mean().unstack().dropna(how="all")
    if not (largest := float(cells.abs().max().max())) >= CENT / 2:
        return [by_hour, Remark("Change by node and hour", "No price changes by as much as a cent.", half=True)]
    ranked = cells.abs().mean(axis=1).sort_values(ascending=False, kind="stable").index
    shown = cells.loc[ranked[:MOST_NODES]]
    shown = shown.loc[shown.mean(axis=1).sort_values(ascending=False, kind="stable").index]
    heatmap = {
        "type": "heatmap",
        "x": shown.columns.tolist(),
        "z": numbers(shown),
        "colorscale": DIVERGING,
        "zmin": -largest,
        "zmax": largest,
        "colorbar": colour_bar("$/MWh"),
        "hovertemplate": "%{y}, %{x}: %{z:+,.2f} $/MWh<extra></extra>",
    }
    note = f"The {len(shown)} of {len(cells):,} nodes that change most." if len(shown) < len(cells) else ""
    layout = {"xaxis": xaxis, "yaxis": named_rows(shown.index.tolist())}
    by_node = prices.groupby("node")[["lmp_base", "lmp_other", "lmp_change"]].mean().reindex(ranked)
    return [
        by_hour,
        Listing(
            "Mean LMP by node, $/MWh",
            by_node.rename(columns=lambda name: name.removeprefix("lmp_")).reset_index(),
            half=True,
        ),
        Chart("Change by node and hour", [heatmap], layout, note, height=max(200, 70 + 15 * len(shown))),
    ]


def _owners(owners: pd.DataFrame) -> list[Block]:
    rows = owners[(owners[["revenue_change", "cost_change"]].abs() >= CENT).any(axis="columns")]
    if rows.empty:
        return [Remark("By owner", "Nobody gains or loses.")]
    rows = rows.sort_values("margin_change", key=abs, ascending=False, kind="stable")
    top = rows.head(MOST_OWNERS).sort_values("margin_change", ascending=False)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": numbers(top["margin_change"]),
        "y": list(range(len(top))),
        "marker": {"color": [BLUE if gain > 0 else RED for gain in top["margin_change"]]},
        "hovertemplate": "%{y}: %{x:+,.0f} $<extra></extra>",
    }
    layout = {"xaxis": titled("$", tickformat=",~r"), "yaxis": named_rows(top["owner"].tolist())}
    names = {"owner": "owner", "revenue_change": "paid to it", "cost_change": "bid cost", "margin_change": "gain"}
    note = "The change of its ledger lines, less that of its bid costs. A self-schedule has no cost or value."
    return [
        Chart("Gain by owner", [bars], layout, half=True, height=max(200, 70 + 24 * len(top))),
        Listing("Change by owner, $", rows[list(names)].rename(columns=names), note, half=True),
    ]
