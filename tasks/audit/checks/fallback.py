"""An interval may fall back to DC flows only if no dispatch has an AC solution. The audit looks for one itself."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import Bounds, minimize

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.audit.checks.power_flow import served_mw
from dayahead.tasks.audit.checks.voltages import VoltageControl
from dayahead.tasks.audit.findings import Findings
from dayahead.tasks.audit.model.ac_network import BusTargets
from dayahead.tasks.audit.model.grid import BASE_MVA, DcTopology
from dayahead.tasks.audit.model.linear import ResourceLimit
from dayahead.tasks.audit.model.position import CLEARED, PublishedPosition

# Only a solution that any power flow should find counts against the result: none near or beyond voltage collapse.
VOLTAGE_RANGE_PU = (0.8, 1.2)
LARGEST_ANGLE_DEG = 60  # across a branch
MOST_SEARCH_STEPS = 50
MOST_INTERVALS_TRIED = 24  # spread over those that fell back
OFF_MW, OFF_SHARE = 1.0, 0.05  # the search is rough: how far below its minimum a unit is off, and how near to zero


def check_fallback(control: VoltageControl, position: PublishedPosition, limits: Iterable[ResourceLimit]) -> Findings:
    """Try the published schedules, and then those that load the network least within each resource's own limits."""
    grid = control.flow.grid
    result = grid.result
    claimed = np.flatnonzero(result.fell_back & ~result.unconverged)
    if not len(claimed):
        return
    lowest, highest = _injection_room_mw(position, limits)
    solvable, avoidable = np.zeros((2, result.length), dtype=bool)
    for t in claimed[:: -(-len(claimed) // MOST_INTERVALS_TRIED)].tolist():
        solvable[t] = _has_solution(control, t, np.zeros(len(lowest)))
        if not solvable[t]:
            topology = next(topology for topology in grid.topologies if t in topology.intervals)
            room_mw = lowest[:, t], highest[:, t]
            avoidable[t] = _has_solution(control, t, _least_loading_move_mw(topology, t, *room_mw))
            avoidable[t] = avoidable[t] or _solves_with_units_off(control, topology, t, *room_mw)
    yield from result.system.where("uses DC flows, although its schedules have an AC power flow", solvable)
    rule = "uses DC flows, although other schedules within the resources' limits have an AC power flow"
    yield from result.system.where(rule, avoidable)


def _solves_with_units_off(
    control: VoltageControl, topology: DcTopology, t: int, lowest: Floats, highest: Floats
) -> bool:
    """Turn off the units that need not have started, and that load the network even at their minimum."""
    fleet = control.fleet
    energy_mw = fleet.result.energy_mw[:, t]
    free = (fleet.committable & ~fleet.staged & ~fleet.initially_on & ~fleet.must_be_online).all(axis=1)
    wanted_mw = _least_loading_move_mw(topology, t, np.where(free, -energy_mw, lowest), highest)
    off = free & (wanted_mw < lowest - OFF_MW)
    if not off.any():
        return False
    move_mw = _least_loading_move_mw(topology, t, *(np.where(off, -energy_mw, end) for end in (lowest, highest)))
    replaced = bool((np.abs(energy_mw + move_mw)[off] < OFF_SHARE * energy_mw[off]).all())
    return replaced and _has_solution(control, t, move_mw, topology.grid.resource_buses @ off.astype(float) > 0)


def _injection_room_mw(position: PublishedPosition, limits: Iterable[ResourceLimit]) -> tuple[Floats, Floats]:
    """How far each injection can move along its bid, with its awards and its other intervals held as published."""
    cleared, result = position.variables[CLEARED], position.fleet.result
    room = {1: cleared.upper - cleared.value, -1: cleared.value - cleared.lower}
    for limit in limits:
        terms = [term for term in limit.excess.terms if term.variable == CLEARED]
        slack = np.where(limit.equation, 0, np.maximum(-limit.excess.value, 0))
        for offset in {term.offset for term in terms}:
            reached = np.arange(result.length) + offset
            applies = limit.where & (reached >= 0) & (reached < result.length)
            slope = np.where(applies, sum(term.coefficient for term in terms if term.offset == offset), 0)
            for way in room:
                rise = np.broadcast_to(np.abs(slope) if limit.equation else way * slope, result.cells.shape)
                most = np.divide(slack, rise, out=np.full(rise.shape, np.inf), where=rise > 0)
                room[way] = np.minimum(room[way], np.roll(most, offset, axis=1))
    up, down = (np.maximum(room[way], 0) for way in (1, -1))
    supplies = position.fleet.sign > 0
    return -np.where(supplies, down, up), np.where(supplies, up, down)


def _least_loading_move_mw(topology: DcTopology, t: int, lowest: Floats, highest: Floats) -> Floats:
    """By resource: moves that sum to zero and about minimise Σ |x|·flow² on DC flows."""
    grid = topology.grid
    reactance, flow_mw = np.abs(grid.branch("x_pu")), topology.flows(grid.injection_mw[:, [t]])[:, 0]

    def loading(move_mw: Floats) -> tuple[float, Floats]:
        moved = flow_mw + topology.response((grid.resource_buses @ move_mw)[:, None])[:, 0]
        imbalance = reactance.max() * move_mw.sum()
        slope = grid.resource_buses.T @ topology.shift_factors(reactance * moved) + imbalance
        return float(reactance @ moved**2 + imbalance * move_mw.sum()), 2 * slope

    options = {"maxiter": MOST_SEARCH_STEPS}
    start, bounds = np.zeros(len(lowest)), Bounds(lowest, highest)
    move_mw = minimize(loading, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x  # type: ignore[call-overload]
    # Whichever direction moved further is scaled back to match the other.
    raised, lowered = np.maximum(move_mw, 0), np.maximum(-move_mw, 0)
    matched = min(raised.sum(), lowered.sum())
    return np.asarray(matched * (raised / raised.sum() - lowered / lowered.sum()) if matched > 0 else start)


def _has_solution(control: VoltageControl, t: int, move_mw: Floats, unheld: Flags | None = None) -> bool:
    """`unheld` are buses that no longer hold their voltage."""
    grid = control.flow.grid
    injection_mw = served_mw(grid, grid.injection_mw + (grid.resource_buses @ move_mw)[:, None])
    targets = BusTargets(
        injection_mw[:, t] / BASE_MVA,
        control.load_mvar(grid.result.energy_mw + move_mw[:, None])[:, t] / BASE_MVA,
        np.where(grid.live[:, t] if unheld is None else grid.live[:, t] & ~unheld, control.setpoint_pu[:, t], np.nan),
        control.limit_mvar("min_mvar", -np.inf)[:, t] / BASE_MVA,
        control.limit_mvar("max_mvar", np.inf)[:, t] / BASE_MVA,
    )
    voltage = control.flow.equations(np.array([t])).solve(targets)
    if voltage is None:
        return False
    across = voltage[grid.ends[0]] / voltage[grid.ends[1]] / np.exp(1j * np.deg2rad(grid.branch("shift_deg")))
    angle_deg = np.abs(np.angle(across, deg=True))[grid.in_service[:, t] & grid.live[grid.ends[0], t]]
    lowest, highest = VOLTAGE_RANGE_PU
    return bool(
        ((lowest < np.abs(voltage)) & (np.abs(voltage) < highest)).all() and (angle_deg < LARGEST_ANGLE_DEG).all()
    )
