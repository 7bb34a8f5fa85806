"""How the iterations between the market and the network converged."""

import numpy as np
import pandas as pd

from dayahead.schemas.residuals import RESIDUALS
from dayahead.tasks.publishing.report.blocks import Block, Chart, Json, Listing, Remark
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.figures import GREY, INK, colour_at, titled

SMALLEST = 1e-3  # of a tolerance: a log axis has no zero


def convergence(day: Day) -> list[Block]:
    summary, iterations = (
        day.result.summary,
        day.result["iterations"].query("market_pass != 'ruc'").reset_index(drop=True),
    )
    seconds = pd.DataFrame({"stage": list(summary["seconds"]), "seconds": np.array([*summary["seconds"].values()])})
    timing = Listing("Time by stage", seconds, half=True)
    if day.result["power_flows"].empty or iterations.empty:
        return [Remark("Iterations", "There is no network, so there is nothing to iterate.", half=True), timing]
    verdict = "It converged." if summary["converged"] else "It did NOT converge: read the prices with care."
    network = day.result.inputs.settings.network
    rows = [
        (residual.label, residual.text(summary["residuals"][name]), residual.text(residual.tolerance(network)))
        for name, residual in RESIDUALS.items()
    ]
    residuals = pd.DataFrame(rows, columns=["residual", "value", "tolerance"])
    final = Listing("Residuals of the published schedules", residuals, verdict, half=True)
    return [_objective(iterations), _residuals(day, iterations), final, timing]


def _layout(iterations: pd.DataFrame, yaxis: Json) -> Json:
    """The passes follow each other along one axis."""
    xaxis = titled("iteration", tickformat="d", dtick=len(iterations) // 15 + 1, range=[0.5, len(iterations) + 0.5])
    return {"xaxis": xaxis, "yaxis": yaxis, "hovermode": "x unified", "showlegend": True}


def _line(name: str, values: "pd.Series[float]", colour: str) -> Json:
    points = {"x": (values.index + 1).tolist(), "y": values.tolist()}
    return {"name": name, **points, "mode": "lines+markers", "line": {"color": colour, "width": 1.5}}


def _objective(iterations: pd.DataFrame) -> Chart:
    traces = [
        _line(f"{name} pass", rows["objective"], colour)
        | {"customdata": rows["network_rows"].tolist(), "hovertemplate": "%{y:,.0f} $, %{customdata} network rows"}
        for (name, rows), colour in zip(iterations.groupby("market_pass", sort=False), (GREY, INK), strict=False)
    ]
    note = "Each iteration solves the market, runs the power flows and adds the rows that they violate."
    return Chart("Objective", traces, _layout(iterations, titled("$", tickformat=",~r")), note, half=True, height=300)


def _residuals(day: Day, iterations: pd.DataFrame) -> Chart:
    settings = day.result.inputs.settings.network
    traces = [
        _line(residual.label, (iterations[name] / residual.tolerance(settings)).clip(lower=SMALLEST), colour_at(order))
        for order, (name, residual) in enumerate(RESIDUALS.items())
    ]
    layout = _layout(iterations, titled("× tolerance", type="log", dtick=1, tickformat="~g", hoverformat=".3~g"))
    line = {"color": INK, "width": 1, "dash": "dash"}
    layout["shapes"] = [{"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 1, "y1": 1, "line": line}]
    note = f"Converged means that all are below the dashed line. Zero is drawn at {SMALLEST:g}."
    return Chart("Residuals", traces, layout, note, half=True, height=300)
