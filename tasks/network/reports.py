"""What the network tells the reader of a result: its power flows, voltages and notices."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.result_tables import CLEARING_TABLES
from dayahead.schemas.terms import Flags
from dayahead.tasks.network.grid import positions
from dayahead.tasks.network.power_flow import PowerFlow
from dayahead.tasks.network.system import PowerSystem

FALLBACK = "The AC power flow found no solution, so this interval uses lossless DC flows."


def refuse_stranded(system: PowerSystem) -> None:
    """A resource or a DC link that is available needs a path to the rest of the grid."""
    grid, day = system.grid, system.grid.day
    cut_off = np.zeros((len(day.nodes), grid.intervals), dtype=bool)
    for topology in system.topologies:
        cut_off[:, topology.intervals] = (grid.node_weights @ topology.live.astype(float) == 0)[:, None]
    if not cut_off.any():
        return
    used = np.zeros_like(cut_off)
    resources, intervals = np.nonzero((day["availability"]["status"] != "off").to_numpy().reshape(-1, grid.intervals))
    used[day.resource_nodes[resources], intervals] = True
    for end in ("from_bus", "to_bus"):
        used[positions(grid.buses, day["dc_links"][end]), day["dc_links"]["interval"]] = True
    stranded = used & cut_off
    faults = [
        Fault(
            "branches" if cut_off[node].all() and grid.in_service.all() else "branch_availability",
            f"node {day.nodes[node]!r} has a resource or a DC link, but no path to the rest of the grid at "
            f"{day.horizon.local_starts[stranded[node].argmax()]:%Y-%m-%d %H:%M}",
            "Keep a branch to it in service, or take what is there out for the same span",
        )
        for node in np.flatnonzero(stranded.any(axis=1)).tolist()
    ]
    if faults:
        raise InputError(faults)


def topology_notices(system: PowerSystem) -> pd.DataFrame:
    grid = system.grid
    skipped: dict[str, Flags] = {}
    cut_off: dict[str, Flags] = {}
    for outages in system.outages:
        for found, names in ((skipped, outages.skipped), (cut_off, grid.buses[~outages.topology.live])):
            for name in names:
                found.setdefault(name, np.zeros(grid.intervals, dtype=bool))[outages.topology.intervals] = True
    notices = [
        *_spells(system, "skipped_contingency", skipped, "It would split the network, so it is skipped"),
        *_spells(system, "dead_bus", cut_off, "It is cut off, so it takes the price of the load reference"),
    ]
    return CLEARING_TABLES["notices"].frame(notices)


def _spells(system: PowerSystem, kind: str, found: dict[str, Flags], message: str) -> Iterator[dict[str, Any]]:
    """One notice for what holds throughout, and otherwise one for each unbroken run of intervals."""
    horizon = system.grid.day.horizon
    for name, holds in found.items():
        if holds.all():
            yield {"kind": kind, "name": name, "start": None, "message": f"{message}."}
            continue
        for first, end in np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2):
            until = f"{horizon.edges[end].tz_convert(horizon.timezone):%Y-%m-%d %H:%M}"
            yield {"kind": kind, "name": name, "start": horizon.starts[first], "message": f"{message} until {until}."}


def flow_tables(flow: PowerFlow) -> dict[str, pd.DataFrame]:
    grid = flow.system.grid
    starts = grid.day.horizon.starts
    model = np.where(flow.is_ac, "ac", "dc")
    contents: dict[str, dict[str, Any] | None] = {
        "power_flows": {"start": starts, "model": model, "losses_mw": flow.losses_mw, "slack_mw": flow.slack_mw},
        "flows": _branch_flows(flow),
        "voltages": None,
        "notices": None,
    }
    if flow.tried_ac:
        contents["notices"] = {"kind": "dc_fallback", "start": starts[~flow.is_ac], "message": FALLBACK}
        solved = np.flatnonzero(flow.is_ac)
        contents["voltages"] = {
            "bus": grid.buses.repeat(len(solved)),
            "start": starts[np.tile(solved, len(grid.buses))],
            "voltage_pu": flow.state.magnitude[solved].T.ravel(),
            "angle_deg": np.rad2deg(flow.state.angle[solved].T.ravel()),
        }
    return {name: CLEARING_TABLES[name].frame(content) for name, content in contents.items()}


def _branch_flows(flow: PowerFlow) -> dict[str, Any]:
    grid, flow_mw = flow.system.grid, flow.side_mw[0].round(9) + 0.0
    limit_mw = np.where(grid.in_service, np.where(flow_mw < 0, grid.limit_mw[1], grid.limit_mw[0]), 0.0)
    return {
        "branch": grid.branches.repeat(grid.intervals),
        "start": grid.day.horizon.starts[np.tile(np.arange(grid.intervals), len(grid.branches))],
        "flow_mw": flow_mw.ravel(),
        "limit_mw": np.where(np.isinf(limit_mw), np.nan, limit_mw).ravel(),
    }
