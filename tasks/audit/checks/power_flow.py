"""Branch flows of the published schedules: DC flows of the audit's own, or AC flows from the published voltages."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dayahead.schemas.terms import VIRTUAL_KINDS, Floats, Ints
from dayahead.tasks.audit.checks.group_limits import nomograms
from dayahead.tasks.audit.checks.system_rows import MeasuredRows
from dayahead.tasks.audit.findings import Findings, Places
from dayahead.tasks.audit.model.ac_network import AcEquations, Phasors
from dayahead.tasks.audit.model.arrays import laid, numbers, positions
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.grid import BASE_MVA, PublishedNetwork
from dayahead.tasks.audit.model.published import PublishedResult

MISMATCH_TOLERANCE = 1e-2  # MW at a bus: 1e-4 pu, well above where Newton's method stops
# The AC iteration stops when no flow is overloaded, so a flow may lie further below its linearisation than above it.
# The margin below is this many times the one above.
UNDERSHOOT_RATIO = 10


@dataclass(frozen=True, eq=False)
class RecomputedFlows:
    """Arrays are branches or buses × intervals."""

    grid: PublishedNetwork

    @cached_property
    def voltage(self) -> Phasors:
        """Zero in intervals without an AC solution."""
        result = self.grid.result
        magnitude, angle = (
            laid(result["voltages"], "bus", self.grid.buses, column, result.length, 0)
            for column in ("voltage_pu", "angle_deg")
        )
        return np.asarray(magnitude * np.exp(1j * np.deg2rad(angle)))

    @cached_property
    def admittances(self) -> tuple[Phasors, Phasors, Phasors, Phasors]:
        """From-from, from-to, to-from and to-to, of the π model behind an ideal transformer at the from end."""
        grid = self.grid
        series: Phasors = np.asarray(1 / (grid.branch("r_pu") + 1j * grid.branch("x_pu")))
        ratio = grid.tap * np.exp(1j * np.deg2rad(grid.branch("shift_deg")))
        own: Phasors = series + 0.5j * grid.branch("b_pu")
        return np.asarray(own / grid.tap**2), -series / ratio.conj(), -series / ratio, own

    @cached_property
    def shunt_pu(self) -> Phasors:
        buses = self.grid.day["buses"]
        return np.asarray((numbers(buses, "shunt_mw") + 1j * numbers(buses, "shunt_mvar")) / BASE_MVA)

    @cached_property
    def _ac_flows(self) -> tuple[Phasors, Phasors]:
        """MVA into each branch at its from end and at its to end."""
        at_from, at_to = (self.voltage[end] for end in self.grid.ends)
        from_from, from_to, to_from, to_to = (part[:, None] * self.grid.in_service for part in self.admittances)
        sent = at_from * (from_from * at_from + from_to * at_to).conj()
        returned = at_to * (to_from * at_from + to_to * at_to).conj()
        return BASE_MVA * sent, BASE_MVA * returned

    @cached_property
    def absorbed_mva(self) -> Phasors:
        """What the branches and shunts draw from each bus."""
        drawn = BASE_MVA * np.abs(self.voltage) ** 2 * self.shunt_pu.conj()[:, None]
        for end, flow in zip(self.grid.ends, self._ac_flows, strict=True):
            np.add.at(drawn, end, flow)
        return np.asarray(drawn)

    @cached_property
    def entering_mw(self) -> tuple[Floats, Floats]:
        """Into each branch at its from end and at its to end."""
        grid, solved_ac = self.grid, self.grid.result.solved_ac
        dc = np.zeros(grid.in_service.shape)
        for topology in grid.topologies:
            without_ac = topology.intervals[~solved_ac[topology.intervals]]
            if len(without_ac):
                dc[:, without_ac] = topology.flows(grid.injection_mw[:, without_ac])
        if not solved_ac.any():
            return dc, -dc
        return self._ac_flows[0].real + dc, self._ac_flows[1].real - dc

    def equations(self, held: Ints) -> AcEquations:
        """Of these intervals."""
        grid = self.grid
        (start, end), own = grid.ends, np.arange(len(grid.buses))
        row, column = np.concatenate([start, start, end, end, own]), np.concatenate([start, end, start, end, own])
        branches = [part[:, None] * grid.in_service[:, held] for part in self.admittances]
        entries = np.vstack([*branches, np.repeat(self.shunt_pu[:, None], len(held), axis=1)])
        offset, size = len(own) * np.arange(len(held)), len(own) * len(held)
        cells = ((row[:, None] + offset).ravel(), (column[:, None] + offset).ravel())
        admittance = sparse.csr_array((entries.ravel(), cells), shape=(size, size))
        return AcEquations(admittance, grid.live[:, held].T, grid.reference[:, held].T)

    def margins(self, limit_mw: Floats) -> tuple[Floats | float, Floats | float]:
        """How far a flow may be above, and below, the market's linearised flow once that has converged."""
        result, network = self.grid.result, self.grid.day.settings.network
        if network.model == "dc":
            return 0.0, 0.0
        above = network.overload_tolerance * np.maximum(np.abs(limit_mw), 1)
        below = UNDERSHOOT_RATIO * above + network.slack_tolerance * result.day.demand_mw
        exact = result.fell_back & (result.rules_edition > 1)
        return np.where(exact, 0, above), np.where(exact & ~result.unconverged, 0, below)


def served_mw(grid: PublishedNetwork, injection_mw: Floats) -> Floats:
    """Buses × intervals. An aggregation's part at a dead bus goes to the load reference."""
    return np.asarray(injection_mw * grid.live + grid.reference * (injection_mw * ~grid.live).sum(axis=0))


def check_power_flow(flow: RecomputedFlows) -> Findings:
    """The voltages solve the power flow of the published schedules, with the published losses and slack."""
    grid, result = flow.grid, flow.grid.result
    slack, solved = result.power_flow("slack_mw"), result.solved_ac
    net = served_mw(grid, grid.injection_mw) - grid.reference * slack
    losses = result.power_flow("losses_mw")
    rule = "losses and slack do not add up to the injections"
    yield from result.system.differ(rule, losses, net.sum(axis=0), "MW", MISMATCH_TOLERANCE)
    yield from result.system.above("DC flows have losses", np.abs(losses) * ~solved)
    if solved.any():
        buses = Places.grid(grid.day.horizon, grid.buses)
        mismatch = np.abs(flow.absorbed_mva.real - net) * solved
        yield from buses.above("the voltages do not balance the bus", mismatch, tolerance=MISMATCH_TOLERANCE)


def check_flow_table(flow: RecomputedFlows) -> Findings:
    grid, result = flow.grid, flow.grid.result
    if result["flows"].empty:
        return
    flow_mw, limit_mw = (
        laid(result["flows"], "branch", grid.branches, column, result.length, np.inf)
        for column in ("flow_mw", "limit_mw")
    )
    branches = Places.grid(grid.day.horizon, grid.branches)
    yield from branches.differ("flows has a wrong flow", flow_mw, flow.entering_mw[0], "MW", MISMATCH_TOLERANCE)
    own_mw = np.where(grid.in_service, np.where(flow_mw < 0, grid.limit_mw[1], grid.limit_mw[0]), 0.0)
    yield from branches.where("flows has a wrong limit", ~np.isclose(limit_mw, own_mw))


def branch_rows(flow: RecomputedFlows, entering_mw: Floats | None = None) -> Iterator[MeasuredRows]:
    """With the schedules' own flows, unless others are given."""
    grid, ends = flow.grid, flow.entering_mw if entering_mw is None else entering_mw
    limits = np.where(grid.in_service, grid.limit_mw, np.inf)
    for side, entering, limit in zip(("forward", "reverse"), ends, limits, strict=True):
        yield MeasuredRows("branch", side, grid.branches, entering, limit, "", *flow.margins(limit))


def nodal_rows(grid: PublishedNetwork, fleet: PublishedFleet) -> Iterator[MeasuredRows]:
    """In a DC fallback, a bus with virtual bids injects only what its physical resources and DC links could."""
    fallback = grid.result.fell_back
    if not fallback.any():
        return
    virtual = fleet.of_kind(VIRTUAL_KINDS)
    limited = fallback & (grid.resource_buses @ (virtual * fleet.uol) > 0)
    ends = np.array([fleet.sign * fleet.lol * ~fleet.committable, fleet.sign * fleet.plant_max_mw]) * ~virtual
    links = grid.day["dc_links"]
    least, most = numbers(links, "min_mw"), numbers(links, "max_mw")
    highest = grid.resource_buses @ ends.max(axis=0) + grid.at_link_ends(least, most)
    lowest = grid.resource_buses @ ends.min(axis=0) + grid.at_link_ends(most, least)
    yield MeasuredRows("nodal", "forward", grid.buses, grid.injection_mw, np.where(limited, highest, np.inf))
    yield MeasuredRows("nodal", "reverse", grid.buses, -grid.injection_mw, np.where(limited, -lowest, np.inf))


def nomogram_branches(grid: PublishedNetwork, name: str) -> tuple[Ints, Floats]:
    """The branches in a nomogram, and their coefficients."""
    terms = grid.day["nomogram_terms"]
    terms = terms[(terms["nomogram"] == name) & terms["branch"].notna()]
    return positions(grid.branches, terms["branch"]), numbers(terms, "coefficient")


def nomogram_rows(
    result: PublishedResult,
    flow: RecomputedFlows | None,
    flow_mw: Floats | None = None,
    energy_mw: Floats | None = None,
) -> Iterator[MeasuredRows]:
    """min ≤ Σ coefficient × flow + Σ coefficient × EN ≤ max, for the schedules unless others are given."""
    groups = nomograms(result)
    value = groups.weights("coefficient") @ (result.energy_mw if energy_mw is None else energy_mw)
    terms = result.day["nomogram_terms"]
    unenforced = np.isin(groups.names, terms.loc[terms["branch"].notna(), "nomogram"]) & (flow is None)
    if flow is not None:
        for row, name in enumerate(groups.names):
            branches, coefficients = nomogram_branches(flow.grid, name)
            value[row] += coefficients @ (flow.entering_mw[0] if flow_mw is None else flow_mw)[branches]
    for side, sign, column in (("forward", 1, "max_mw"), ("reverse", -1, "min_mw")):
        limit = np.where(unenforced[:, None], np.nan, sign * groups.limit(column))
        margins = (0.0, 0.0) if flow is None else flow.margins(limit)
        yield MeasuredRows("nomogram", side, groups.names, sign * value, limit, "", *margins)
