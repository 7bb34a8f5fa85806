"""Newton's method for a batch of intervals, with a distributed load slack and reactive limits."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.jacobian import AcGrid, Phasors

TOLERANCE_PU = 1e-9
ROUNDING = 1e-14  # of a bus's admittance: the least mismatch that doubles can show there
SWITCH_BELOW_PU = 1e-2  # reactive limits are checked once the mismatch is this small
SWITCH_MARGIN_PU = 1e-8
MOST_RELEASES = 4  # then a bus stays at its limit, so that switching can't cycle
STUCK_WITHIN_PU = 0.02  # of its setpoint; a bus that stays further on the wrong side marks an unstable solution
MOST_STEPS = 60
MOST_STEPS_UNSETTLED = 15  # in a row, without coming near a solution
LARGEST_MAGNITUDE_STEP = 0.25
LARGEST_ANGLE_STEP_RAD = 1.0
VOLTAGE_RANGE_PU = (0.4, 2.0)  # outside it lie divergence and the low-voltage solutions


@dataclass(frozen=True, eq=False)
class ByInterval:
    """Arrays that have the interval first, and the bus second if they have a second axis."""

    def take(self, intervals: Ints, buses: Ints | None = None) -> Self:
        arrays = (getattr(self, field.name)[intervals] for field in fields(self))
        return type(self)(*(array if buses is None or array.ndim == 1 else array[:, buses] for array in arrays))

    def put(self, intervals: Ints, part: Self, buses: Ints | None = None) -> None:
        for field in fields(self):
            array = getattr(self, field.name)
            cells = intervals if buses is None or array.ndim == 1 else np.ix_(intervals, buses)
            array[cells] = getattr(part, field.name)


@dataclass(frozen=True, eq=False)
class BusSchedule(ByInterval):
    """What the power flow is given, per unit."""

    injection: Floats
    reactive_load: Floats
    setpoint: Floats  # 0 where nothing holds the voltage
    least_reactive: Floats
    most_reactive: Floats

    def differs(self, other: "BusSchedule") -> Flags:
        """By interval."""
        unequal = [(getattr(self, field.name) != getattr(other, field.name)).any(axis=1) for field in fields(self)]
        return np.asarray(np.any(unequal, axis=0))


@dataclass(frozen=True, eq=False)
class State(ByInterval):
    """What the power flow finds, per unit."""

    magnitude: Floats
    angle: Floats
    at_limit: Ints  # 1 at the most reactive output, −1 at the least, else 0
    slack: Floats

    @property
    def voltage(self) -> Phasors:
        return np.asarray(self.magnitude * np.exp(1j * self.angle))

    def held(self, schedule: BusSchedule) -> Flags:
        return np.asarray((schedule.setpoint > 0) & (self.at_limit == 0))


def solve(grid: AcGrid, schedule: BusSchedule, state: State) -> Flags:
    """Move `state` to the solution of each interval, and say where there is one.

    P(V) + reference·slack = injection at every bus. Q(V) = output − load, where the output is free within its limits
    while the bus holds its setpoint, and is otherwise at the limit that it met.
    """
    solved = np.zeros(len(state.slack), dtype=bool)
    releases = np.zeros(state.at_limit.shape, dtype=np.int64)
    unsettled = np.zeros(len(solved), dtype=np.int64)
    tolerance = np.repeat(TOLERANCE_PU + ROUNDING * grid.stiffness, 2)
    active = np.arange(len(solved))
    for _ in range(MOST_STEPS):
        given, now = schedule.take(active), state.take(active)
        voltage = now.voltage
        power = grid.power(voltage)
        near = np.abs(_mismatch(grid, given, now, power)).max(axis=1) < SWITCH_BELOW_PU
        unsettled[active] = np.where(near, 0, unsettled[active] + 1)
        at_limit = np.where(near[:, None], _limits_met(given, now, power, releases[active]), now.at_limit)
        releases[active] += (at_limit == 0) & (now.at_limit != 0)
        now.at_limit[:] = at_limit

        mismatch, held = _mismatch(grid, given, now, power), now.held(given)
        lowest, highest = VOLTAGE_RANGE_PU
        sound = ((now.magnitude > lowest) & (now.magnitude < highest)).all(axis=1) & held.any(axis=1)
        solved[active] = sound & (np.abs(mismatch) < tolerance).all(axis=1)
        going = sound & ~solved[active] & (unsettled[active] <= MOST_STEPS_UNSETTLED)
        step = np.zeros_like(mismatch)
        if going.any():
            step[going] = _newton_step(grid, voltage[going], held[going], mismatch[going])
        going &= np.isfinite(step).all(axis=1)
        state.put(active, _moved(grid, now, np.where(going[:, None], step, 0)))
        active = active[going]
        if not len(active):
            break
    wrong_side = state.at_limit * (state.magnitude - schedule.setpoint)
    return np.asarray(solved & (wrong_side.max(axis=1) < STUCK_WITHIN_PU))


def _mismatch(grid: AcGrid, given: BusSchedule, now: State, power: Phasors) -> Floats:
    output = np.where(now.at_limit > 0, given.most_reactive, np.where(now.at_limit < 0, given.least_reactive, 0))
    off_setpoint = grid.stiffness * (given.setpoint / now.magnitude - 1)
    mismatch = np.empty((len(power), 2 * grid.size))
    mismatch[:, ::2] = given.injection - np.outer(now.slack, grid.reference) - power.real
    mismatch[:, 1::2] = np.where(now.held(given), off_setpoint, output - given.reactive_load - power.imag)
    return mismatch


def _limits_met(given: BusSchedule, now: State, power: Phasors, releases: Ints) -> Ints:
    """Pin the buses that pass a reactive limit, and release those whose voltage has come back past the setpoint."""
    output = power.imag + given.reactive_load
    excess = (output - np.clip(output, given.least_reactive, given.most_reactive)) * now.held(given)
    at_limit = np.where(np.abs(excess) > SWITCH_MARGIN_PU, np.sign(excess).astype(np.int64), now.at_limit)
    recovered = now.at_limit * (now.magnitude - given.setpoint) > SWITCH_MARGIN_PU
    at_limit[recovered & (releases < MOST_RELEASES)] = 0

    # Some bus must hold the voltage level. If none is left, those that can move the way that is needed take over.
    adrift = ~((given.setpoint > 0) & (at_limit == 0)).any(axis=1)
    needed = np.sign(excess.sum(axis=1))
    at_limit[adrift[:, None] & (at_limit == -needed[:, None])] = 0
    return at_limit


def _newton_step(grid: AcGrid, voltage: Phasors, held: Flags, mismatch: Floats) -> Floats:
    """NaN for an interval whose Jacobian is singular."""
    try:
        return grid.step(voltage, held, mismatch)
    except RuntimeError:
        if len(voltage) == 1:
            return np.full_like(mismatch, np.nan)
        return np.vstack([_newton_step(grid, voltage[[t]], held[[t]], mismatch[[t]]) for t in range(len(voltage))])


def _moved(grid: AcGrid, now: State, step: Floats) -> State:
    """Take the step, shortened where it is too long to trust."""
    slack = step[:, grid.slack].copy()
    step[:, grid.slack] = 0
    angle, magnitude = step[:, ::2], step[:, 1::2]
    length = np.maximum(np.abs(angle) / LARGEST_ANGLE_STEP_RAD, np.abs(magnitude) / LARGEST_MAGNITUDE_STEP)
    share = 1 / np.maximum(1, length.max(axis=1, keepdims=True))
    return State(
        now.magnitude * (1 + share * magnitude),
        now.angle + share * angle,
        now.at_limit,
        now.slack + share[:, 0] * slack,
    )
