"""Post-contingency flows: the base flows, redistributed by DC line outage distribution factors (LODFs)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.checks.ac_response import flow_changes_mw
from dayahead.tasks.audit.checks.power_flow import RecomputedFlows
from dayahead.tasks.audit.checks.system_rows import ROW_TOLERANCE, MeasuredRows, keyed, published_names, relaxed_rows
from dayahead.tasks.audit.checks.voltages import VoltageControl
from dayahead.tasks.audit.findings import MW_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import intervals, laid, numbers
from dayahead.tasks.audit.model.grid import DcTopology
from dayahead.tasks.audit.model.pick_up import ContingencyElements, PickUp, contingencies_of
from dayahead.tasks.audit.model.position import PublishedPosition

NEARLY_SINGULAR = 1e-4  # below this determinant, a graph search decides whether the outage splits the network


@dataclass(frozen=True, eq=False)
class Outage:
    """A contingency in one topology."""

    contingency: ContingencyElements
    topology: DcTopology
    lost: Ints  # its branches that were in service
    factors: Floats  # LODFs, branches × lost: the share of each lost flow that moves there


def outage_of(contingency: ContingencyElements, topology: DcTopology) -> Outage | None:
    """None for a contingency that the market skips: one that splits the network, or loses nothing in service."""
    lost = contingency.branches[topology.closed[contingency.branches]]
    if len(lost) == 0:
        no_factors = np.zeros((len(topology.closed), 0))
        return Outage(contingency, topology, lost, no_factors) if len(contingency.resources) else None
    transfers = topology.transfer_response(lost)
    around = np.eye(len(lost)) - transfers[lost]
    if abs(np.linalg.det(around)) < NEARLY_SINGULAR and topology.splits(lost):
        return None
    return Outage(contingency, topology, lost, transfers @ np.linalg.inv(around))


@dataclass(frozen=True, eq=False)
class ContingencyAnalysis:
    flow: RecomputedFlows
    position: PublishedPosition

    @cached_property
    def control(self) -> VoltageControl:
        return VoltageControl(self.flow, self.position.fleet)

    @cached_property
    def pick_up(self) -> PickUp:
        return PickUp(self.position.fleet)

    @cached_property
    def contingencies(self) -> dict[str, ContingencyElements]:
        return contingencies_of(self.flow.grid)

    @cached_property
    def _named(self) -> dict[str, Flags]:
        grid = self.flow.grid
        named = published_names(keyed(grid.result["constraints"]), relaxed_rows(grid.result))
        return {name: grid.branches.isin(branches) for name, branches in named.items()}

    def rows(self) -> Iterator[MeasuredRows]:
        """Flows are within the emergency limit at once, and within the normal one after corrective capacity moves."""
        grid = self.flow.grid
        corrected_mw = {
            one.contingency: self.moved_by(grid.resource_buses @ one.change.value) for one in self.position.correctives
        }
        entering_mw = np.array(self.flow.entering_mw)
        for topology in grid.topologies if self.contingencies else ():
            at_once = _Screen(self.flow, topology, grid.emergency_limit_mw, entering_mw)
            for name, contingency in self.contingencies.items():
                outage = outage_of(contingency, topology)
                if outage is None:
                    continue
                change = None
                if len(contingency.resources):
                    change = self.pick_up.change_mw(contingency.resources, topology.intervals)
                yield from at_once.rows("branch", outage, change, self._named.get(name))
                if contingency.corrective:
                    corrected = _Screen(self.flow, topology, grid.limit_mw, corrected_mw.get(name, entering_mw))
                    yield from corrected.rows("corrective", outage, change, self._named.get(name))

    def moved_by(self, injection_mw: Floats) -> Floats:
        """The flows into each end of each branch after these changes at the buses, by AC factors if there are any."""
        grid, solved_ac = self.flow.grid, self.flow.grid.result.solved_ac
        dc_mw = np.zeros(grid.in_service.shape)
        for topology in grid.topologies:
            dc_mw[:, topology.intervals] = topology.response((injection_mw * ~solved_ac)[:, topology.intervals])
        ac_mw = flow_changes_mw(self.control, injection_mw * solved_ac) if solved_ac.any() else 0.0
        return np.asarray(np.array(self.flow.entering_mw) + np.array([dc_mw, -dc_mw]) + ac_mw)


class _Screen:
    """One topology's flows against one set of limits. Only branches that an outage could overload are worked out."""

    def __init__(self, flow: RecomputedFlows, topology: DcTopology, limit_mw: Floats, entering_mw: Floats) -> None:
        """`entering_mw` is ends × branches × intervals, before the outage."""
        self._flow, self._topology, self._limit, self._before = flow, topology, limit_mw, entering_mw
        self._entering = entering_mw[:, :, topology.intervals]
        self._headroom = (limit_mw[:, :, topology.intervals] - self._entering).min(axis=(0, 2))

    def rows(self, kind: str, outage: Outage, change_mw: Floats | None, named: Flags | None) -> Iterator[MeasuredRows]:
        grid, held = self._flow.grid, self._topology.intervals
        moved = np.zeros((len(grid.branches), 1))
        if change_mw is not None:
            moved = self._topology.response(grid.resource_buses @ change_mw)
        diverted = (self._entering[0][outage.lost] - self._entering[1][outage.lost]) / 2 + moved[outage.lost]
        most = np.abs(moved).max(axis=1) + np.abs(outage.factors) @ np.abs(diverted).max(axis=1)
        monitored = self._topology.closed & ((most > self._headroom) | (False if named is None else named))
        monitored[outage.lost] = False
        if not monitored.any():
            return
        shape = (int(monitored.sum()), grid.result.length)
        extra, limits = np.zeros(shape), np.full((2, *shape), np.inf)
        extra[:, held] = moved[monitored] + outage.factors[monitored] @ diverted
        limits[:, :, held] = self._limit[:, monitored][:, :, held]
        sides = zip(("forward", "reverse"), (1, -1), self._before, limits, grid.limit_mw, strict=True)
        for side, sign, entering, limit, normal in sides:
            above, below = self._flow.margins(limit)
            after = entering[monitored] + sign * extra
            repeated = (kind == "branch") & (np.abs(extra) < MW_TOLERANCE) & (limit >= normal[monitored])
            names, lost = grid.branches[monitored], outage.contingency.name
            yield MeasuredRows(kind, side, names, after, limit, lost, above, below, repeated)


def check_corrective_sums(position: PublishedPosition) -> Findings:
    """Σ ΔP = 0, and only after a corrective contingency."""
    result = position.fleet.result
    table, elements = result["corrective"], result.day["contingencies"]
    if not len(table):
        return
    preventive = ~table["contingency"].isin(elements.loc[elements["kind"] == "corrective", "contingency"])
    rows = Places.rows(result.day.horizon, table, "contingency", "resource")
    yield from rows.where("corrective capacity for a preventive contingency", preventive)
    sums = table.groupby(["contingency", "interval"], as_index=False)[["mw"]].sum()
    rows = Places.rows(result.day.horizon, sums, "contingency")
    yield from rows.above(
        "corrective capacity does not sum to zero", np.abs(numbers(sums, "mw")), tolerance=ROW_TOLERANCE
    )


def check_corrective_listing(position: PublishedPosition) -> Findings:
    """Where a corrective limit binds, every resource that could move has a price, to test its best response."""
    fleet, result = position.fleet, position.fleet.result
    table, elements, rows = result["corrective"], fleet.day["contingencies"], result["constraints"]
    for name, binding in rows[rows["kind"] == "corrective"].groupby("contingency"):
        lost = fleet.day.resources.isin(elements.loc[elements["contingency"] == name, "resource"])[:, None]
        price = laid(table[table["contingency"] == name], "resource", fleet.day.resources, "price", result.length)
        able = (
            result.online
            & fleet.physical
            & ~fleet.hourly
            & ~lost
            & np.isin(np.arange(result.length), intervals(binding))
        )
        yield from result.cells.where(f"has no price for corrective capacity for {name}", able & np.isnan(price))
