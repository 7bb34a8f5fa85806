"""How good are the outage factors? pypowsybl solves the AC power flow after each contingency of a stored day."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pypowsybl

from benchmarks.report import table
from dayahead.flows.pipeline.inputs import load_day
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Result
from dayahead.schemas.terms import Floats
from dayahead.tasks.network.contingencies import Contingency
from dayahead.tasks.network.grid import BASE_MVA
from dayahead.tasks.network.power_flow import PowerFlow
from dayahead.tasks.network.reactive import ac_schedule
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.network.study import Flows, Network
from tests.tasks.network.oracle import BASE_KV, add_unit, load_slack_parameters, passive_grid

SIDES: tuple[Literal["forward", "reverse"], ...] = ("forward", "reverse")
SHOWN = 8
COLUMNS = {
    "contingency": ("Contingency", ""),
    "branch": ("Branch", ""),
    "limit_mw": ("Limit MW", ".1f"),
    "before_mw": ("Before MW", ".1f"),
    "estimate_mw": ("Linear estimate MW", ".1f"),
    "flow_mw": ("AC MW", ".1f"),
    "overload_share": ("Over the limit", "+.2%"),
    "added_losses_mw": ("Added losses MW", ".1f"),
    "lowest_pu": ("Lowest voltage pu", ".3f"),
}


def published_dispatch(result: Result, day: MarketDay) -> Dispatch:
    def laid(name: str, key: str, column: str, index: "pd.Index[str]") -> Floats:
        values = result[name].pivot(index=key, columns="start", values=column).reindex(index)
        return values.to_numpy(dtype=float).reshape(len(index), len(day.horizon))

    return Dispatch(
        energy_mw=laid("schedules", "resource", "energy_mw", day.resources),
        online=laid("schedules", "resource", "online", day.resources) > 0,
        link_mw=laid("link_flows", "link", "flow_mw", day.links),
    )


class Oracle:
    """One interval in pypowsybl. Its loads are the load reference, and one unit at each bus injects all the rest."""

    def __init__(self, base: PowerFlow, interval: int) -> None:
        self.system, self.dispatch, self.interval = base.system, base.dispatch, interval
        self.outages = self.system.outages[self.system.topology_at[interval]]
        self.intact = self._network(self.dispatch)

    def solve(self, lost: Contingency | None = None) -> tuple[Floats, float] | None:
        """The MW into each branch, as sides × branches, and the lowest voltage. None if it does not converge."""
        branches = self.system.grid.branches
        network = self._network(self._picked_up(lost)) if lost is not None and len(lost.resources) else self.intact
        network.clone_variant("InitialState", "study")
        network.set_working_variant("study")
        for name in branches[[] if lost is None else lost.branches]:
            network.update_2_windings_transformers(id=name, connected1=False, connected2=False)
        if pypowsybl.loadflow.run_ac(network, load_slack_parameters())[0].status.name != "CONVERGED":
            return None
        ends_mw = network.get_2_windings_transformers(attributes=["p1", "p2"]).reindex(branches)
        return ends_mw[["p1", "p2"]].fillna(0).to_numpy().T, network.get_buses()["v_mag"].min() / BASE_KV

    def _picked_up(self, lost: Contingency) -> Dispatch:
        energy_mw, online = self.dispatch.energy_mw.copy(), self.dispatch.online.copy()
        lost_mw = energy_mw[lost.resources].sum(axis=0)
        energy_mw[lost.resources], online[lost.resources] = 0, False
        capacity_mw = self.system.generator_capacity_mw * online
        energy_mw += lost_mw * capacity_mw / np.maximum(capacity_mw.sum(axis=0), 1e-9)
        return replace(self.dispatch, energy_mw=energy_mw, online=online)

    def _network(self, dispatch: Dispatch) -> Any:
        system, grid, now = self.system, self.system.grid, self.interval
        injection_mw = grid.node_weights.T @ grid.node_injection_mw(dispatch)
        schedule = ac_schedule(grid, system.topologies, dispatch, injection_mw, system.generator_capacity_mw)
        load_mw = self.outages.topology.reference * grid.day.demand_mw[now]
        buses = grid.day["buses"].assign(load_mw=load_mw, load_mvar=BASE_MVA * schedule.reactive_load[now])
        network = passive_grid(buses, grid.day["branches"].assign(tap=grid.tap)[self.outages.topology.in_service])
        output_mw = BASE_MVA * schedule.injection[now] + load_mw
        limits_mvar = BASE_MVA * np.column_stack([schedule.least_reactive[now], schedule.most_reactive[now]])
        for bus, mw, voltage_pu, mvar in zip(grid.buses, output_mw, schedule.setpoint[now], limits_mvar, strict=True):
            add_unit(network, f"G{bus}", bus, mw, voltage_pu, *mvar)
        return network


def worst_branches(flows: Flows, oracle: Oracle, before_mw: Floats) -> tuple[pd.DataFrame, list[str]]:
    """The branch that each contingency loads most against its emergency limit, worst first; and those unsolved."""
    grid, now = flows.base.system.grid, oracle.interval
    limit_mw, rows, unsolved = grid.emergency_mw[:, :, now], [], []
    for lost in oracle.outages.contingencies:
        if (solved := oracle.solve(lost)) is None:
            unsolved.append(lost.name)
            continue
        after_mw, lowest_pu = solved
        side, branch = divmod(int(np.argmax(after_mw / limit_mw)), limit_mw.shape[1])
        estimate_mw = flows.rows([ConstraintKey("branch", grid.branches[branch], lost.name, SIDES[side], now)]).flow_mw
        rows.append(
            {
                "contingency": lost.name,
                "branch": grid.branches[branch],
                "limit_mw": limit_mw[side, branch],
                "before_mw": before_mw[side, branch],
                "estimate_mw": next(iter(estimate_mw), np.nan),
                "flow_mw": after_mw[side, branch],
                "overload_share": after_mw[side, branch] / limit_mw[side, branch] - 1,
                "added_losses_mw": after_mw.sum() - before_mw.sum(),
                "lowest_pu": lowest_pu,
            }
        )
    return pd.DataFrame(rows, columns=list(COLUMNS)).sort_values("overload_share", ascending=False), unsolved


def study(folder: Path) -> str:
    result, day = load_day(folder)
    if day.settings.network.model != "ac" or day["contingencies"].empty:
        raise SystemExit(f"{folder} has no AC network with contingencies. Name a result that has.")
    peak = int(day.demand_mw[: day.horizon.trading_intervals].argmax())
    flows = Network(day).analyse(published_dispatch(result, day), ac=True)
    oracle = Oracle(flows.base, peak)
    if (before := oracle.solve()) is None:
        raise SystemExit("pypowsybl finds no power flow for the peak interval, even before any contingency.")
    worst, unsolved = worst_branches(flows, oracle, before[0])
    start = result["power_flows"]["start"].sort_values().iloc[peak].tz_convert(day.horizon.timezone)
    rows = [[format(row[key], style) for key, (_, style) in COLUMNS.items()] for row in worst.to_dict("records")]
    return "\n".join(
        [
            f"The peak interval starts at {start:%Y-%m-%d %H:%M}, with {day.demand_mw[peak]:,.0f} MW of demand. "
            f"Before any contingency, pypowsybl {pypowsybl.__version__} and our power flow differ by at most "
            f"{np.abs(before[0] - flows.base.side_mw[:, :, peak]).max():.4f} MW on a branch.",
            f"\n- Solved: {len(worst)}, of which {(worst['overload_share'] > 0).sum()} overload a branch",
            f"- Lowest voltage: {before[1]:.3f} pu before, and {worst['lowest_pu'].min():.3f} pu after any solved",
            f"- No AC solution: {', '.join(unsolved) or 'none'}",
            f"- Skipped, since they split the grid: {', '.join(oracle.outages.skipped) or 'none'}",
            "\nThe worst, at the sending end and against the emergency limit, before any corrective action:\n",
            table([title for title, _ in COLUMNS.values()], rows[:SHOWN]),
        ]
    )
