"""What else the published voltages imply: reactive balances, voltage control and loss factors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.checks.power_flow import MISMATCH_TOLERANCE, RecomputedFlows
from dayahead.tasks.audit.findings import PRICE_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import filled, numbers
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.grid import BASE_MVA, node_weights

HELD_PU = 1e-7  # a voltage this close to its setpoint is held there
STUCK_PU = 0.02  # how far a bus that stays at a reactive limit may be on the wrong side of its setpoint
BUSES_IN_A_SOLVE = 20_000  # several intervals of a small grid are factorised as one


@dataclass(frozen=True, eq=False)
class VoltageControl:
    """Arrays are buses × intervals."""

    flow: RecomputedFlows
    fleet: PublishedFleet

    def _over_holders(self, values: Floats | float) -> Floats:
        """The sum over the online resources that control each bus's voltage."""
        grid = self.flow.grid
        at_a_bus = (grid.day.resource_nodes < len(grid.buses))[:, None]
        holding = self.fleet.result.online & at_a_bus & (self.fleet.standing("voltage_pu") > 0)
        return np.asarray(grid.resource_buses @ np.where(holding, values, 0))

    @cached_property
    def _holders(self) -> Floats:
        return self._over_holders(1)

    @cached_property
    def output_mvar(self) -> Floats:
        """What each bus must generate, for its branches, shunts and load."""
        grid, day = self.flow.grid, self.fleet.day
        energy = self.fleet.result.energy_mw
        consumed = grid.resource_buses @ (-energy * self.fleet.of_kind(["load", "participating_load"]))
        unbid = energy.sum(axis=0) * day.horizon.advisory * (1 - day.settings.network.initial_loss_share)
        consumed += grid.reference * unbid
        load_mw, load_mvar = (numbers(day["buses"], column)[:, None] for column in ("load_mw", "load_mvar"))
        drawn = np.where(load_mw > 0, consumed * load_mvar / np.where(load_mw > 0, load_mw, 1), load_mvar)
        return np.asarray((self.flow.absorbed_mva.imag + drawn) * grid.live)

    @cached_property
    def _stand_in(self) -> Flags:
        """Where no resource holds a voltage, one bus holds 1 pu without limits."""
        needed = np.abs(self.output_mvar) - np.abs(np.abs(self.flow.voltage) - 1)
        largest = np.arange(len(needed))[:, None] == needed.argmax(axis=0)
        return np.asarray(largest & ~self._holders.any(axis=0))

    @cached_property
    def over_setpoint_pu(self) -> Floats:
        """NaN at a bus with no voltage control."""
        mean = self._over_holders(self.fleet.standing("voltage_pu")) / np.where(
            self._holders > 0, self._holders, np.nan
        )
        return np.abs(self.flow.voltage) - np.where(self._stand_in, 1, mean)

    def limit_mvar(self, column: str, blank: float) -> Floats:
        limit = self.fleet.standing(column)
        unlimited = (self._over_holders(np.isnan(limit).astype(float)) > 0) | self._stand_in
        return np.where(unlimited, blank, self._over_holders(filled(limit, 0)))


def check_voltage_control(control: VoltageControl) -> Findings:
    """Reactive output is within its limits, and a bus leaves its setpoint only at one of them."""
    grid = control.flow.grid
    buses, solved = Places.grid(grid.day.horizon, grid.buses), grid.result.solved_ac
    room_up = control.limit_mvar("max_mvar", np.inf) - control.output_mvar
    room_down = control.output_mvar - control.limit_mvar("min_mvar", -np.inf)
    beyond = np.where(solved, -np.minimum(room_up, room_down), 0)
    yield from buses.above("the voltages need reactive power that the bus lacks", beyond, "MVAr", MISMATCH_TOLERANCE)
    over = control.over_setpoint_pu
    at_limit = np.minimum(room_up, room_down) < MISMATCH_TOLERANCE
    excused = np.where(over < 0, room_up, room_down) < MISMATCH_TOLERANCE
    allowed = np.where(excused | ~solved, np.inf, np.where(at_limit, STUCK_PU, 0) + 10 * HELD_PU)
    yield from buses.above("the voltage is not at its setpoint", np.abs(over), "pu", allowed)


def check_loss_prices(control: VoltageControl) -> Findings:
    """loss = λ·(1/LPF − 1) where resources are, to the tolerance of the iteration. DC flows have no loss factors."""
    grid, result = control.flow.grid, control.fleet.result
    day = grid.day
    delivered = np.ones(grid.live.shape)
    solved = np.flatnonzero(result.solved_ac)
    step = max(1, BUSES_IN_A_SOLVE // len(grid.buses))
    for first in range(0, len(solved), step):
        delivered[:, solved[first : first + step]] = _delivery_factors(control, solved[first : first + step])
    price = result.node_price("energy")
    error = np.abs(result.node_price("loss") - price * (node_weights(day) @ delivered - 1))
    used = np.zeros(error.shape, dtype=bool)
    np.logical_or.at(used, day.resource_nodes, result.energy_mw != 0)
    tolerance = day.settings.network.loss_factor_tolerance * np.abs(price) + PRICE_TOLERANCE
    rule = "the loss component is not that of the power flow"
    yield from Places.grid(day.horizon, day.nodes).above(rule, error * used, "$/MWh", tolerance)


def _delivery_factors(control: VoltageControl, held: Ints) -> Floats:
    """The load at the reference that one more MW at each bus would serve: the Jacobian's left null vector, scaled."""
    grid = control.flow.grid
    live = grid.live[:, held]
    anchor = np.arange(len(live))[:, None] == live.argmax(axis=0)
    voltage_is_free = live & ~(np.abs(control.over_setpoint_pu[:, held]) < HELD_PU)
    # Both equations and unknowns run: P and angle by interval and bus, then Q and magnitude.
    equations = np.concatenate([live.T.ravel(), voltage_is_free.T.ravel()]).astype(float)
    unknowns = np.concatenate([(live & ~anchor).T.ravel(), voltage_is_free.T.ravel()]).astype(float)
    jacobian = sparse.diags_array(equations) @ _jacobian(control.flow, held) @ sparse.diags_array(unknowns)
    pinned = sparse.csc_array((jacobian + sparse.diags_array(1 - unknowns)).T)
    weights = splu(pinned).solve(np.concatenate([anchor.T.ravel(), np.zeros(anchor.size)]))
    of_power = weights[: anchor.size].reshape(len(held), -1).T
    return np.where(live, of_power / (of_power * grid.reference[:, held]).sum(axis=0), 1)


def _jacobian(flow: RecomputedFlows, held: Ints) -> sparse.csr_array:
    """∂(P, Q) / ∂(angle, log of magnitude), with a block for each interval."""
    grid = flow.grid
    (start, end), own = grid.ends, np.arange(len(grid.buses))
    row, column = np.concatenate([start, start, end, end, own]), np.concatenate([start, end, start, end, own])
    branches = [part[:, None] * grid.in_service[:, held] for part in flow.admittances]
    admittance = np.vstack([*branches, np.repeat(flow.shunt_pu[:, None], len(held), axis=1)])
    voltage = flow.voltage[:, held]
    terms = voltage[row] * (admittance * voltage[column]).conj()
    offset, size = len(own) * np.arange(len(held)), len(own) * len(held)
    cells = ((row[:, None] + offset).ravel(), (column[:, None] + offset).ravel())
    mutual = sparse.csr_array((terms.ravel(), cells), shape=(size, size))
    power = sparse.diags_array(flow.absorbed_mva[:, held].T.ravel() / BASE_MVA)
    by_angle, by_magnitude = 1j * (power - mutual), power + mutual
    blocks = [[by_angle.real, by_magnitude.real], [by_angle.imag, by_magnitude.imag]]
    return sparse.csr_array(sparse.block_array(blocks))
