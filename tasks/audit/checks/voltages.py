"""What else the published voltages imply: reactive balances and voltage control."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.audit.checks.power_flow import MISMATCH_TOLERANCE, RecomputedFlows
from dayahead.tasks.audit.findings import MW_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import filled, numbers
from dayahead.tasks.audit.model.fleet import PublishedFleet

HELD_PU = 1e-7  # a voltage this close to its setpoint is held there
STUCK_PU = 0.02  # how far a bus that stays at a reactive limit may be on the wrong side of its setpoint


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

    def load_mvar(self, energy_mw: Floats) -> Floats:
        """What each bus's load draws at these schedules."""
        grid, day = self.flow.grid, self.fleet.day
        consumed = grid.resource_buses @ (-energy_mw * self.fleet.of_kind(["load", "participating_load"]))
        unbid = energy_mw.sum(axis=0) * day.supplies_forecast * (1 - day.settings.network.initial_loss_share)
        consumed += grid.reference * unbid
        load_mw, load_mvar = (numbers(day["buses"], column)[:, None] for column in ("load_mw", "load_mvar"))
        return np.where(load_mw > 0, consumed * load_mvar / np.where(load_mw > 0, load_mw, 1), load_mvar)

    @cached_property
    def output_mvar(self) -> Floats:
        """What each bus must generate, for its branches, shunts and load."""
        drawn = self.flow.absorbed_mva.imag + self.load_mvar(self.fleet.result.energy_mw)
        return np.asarray(drawn * self.flow.grid.live)

    @cached_property
    def _stand_in(self) -> Flags:
        """Where no resource holds a voltage, the bus with the most generator capacity holds 1 pu without limits."""
        grid, fleet = self.flow.grid, self.fleet
        capacity = grid.resource_buses @ (fleet.plant_max_mw * fleet.of_kind(["generator"])).max(axis=1)
        capacity = np.where(grid.live, capacity[:, None], -1)
        largest = capacity >= capacity.max(axis=0) - MW_TOLERANCE
        # Among equals it is the one that the voltages show, and without voltages the first.
        shown = (np.abs(self.output_mvar) - np.abs(np.abs(self.flow.voltage) - 1)) * grid.result.solved_ac
        chosen = np.arange(len(shown))[:, None] == np.where(largest, shown, -np.inf).argmax(axis=0)
        return np.asarray(chosen & ~self._holders.any(axis=0))

    @cached_property
    def setpoint_pu(self) -> Floats:
        """NaN at a bus with no voltage control."""
        count = np.where(self._holders > 0, self._holders, np.nan)
        return np.where(self._stand_in, 1, self._over_holders(self.fleet.standing("voltage_pu")) / count)

    @cached_property
    def over_setpoint_pu(self) -> Floats:
        return np.asarray(np.abs(self.flow.voltage) - self.setpoint_pu)

    @cached_property
    def free_voltage(self) -> Flags:
        """The live buses that are not held at a setpoint."""
        return np.asarray(self.flow.grid.live & ~(np.abs(self.over_setpoint_pu) < HELD_PU))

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
