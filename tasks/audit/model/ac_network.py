"""The AC power flow equations, written apart from the market's: their Jacobian, and Newton's method on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from dayahead.schemas.terms import Flags, Floats

Phasors = NDArray[np.complex128]

SOLVED_PU = 1e-8
MOST_NEWTON_STEPS = 15
MOST_LIMIT_ROUNDS = 10
DIVERGED = 2.0  # a Newton step this long, in radians or in the log of a magnitude


class BusTargets(NamedTuple):
    """What a power flow is given, per unit."""

    injection: Floats
    reactive_load: Floats
    setpoint: Floats  # NaN at a bus with no voltage control
    least_reactive: Floats
    most_reactive: Floats


@dataclass(frozen=True, eq=False)
class AcEquations:
    """P(V) + reference·slack = injection, and Q(V) = output − load where the voltage is not held.

    Vectors run by interval, and within that by bus. The equations are every P and then every Q, and the unknowns every
    angle and then every log of a magnitude. An interval's slack takes the place of the angle of its first live bus.
    """

    admittance: sparse.csr_array  # with a block for each interval
    live: Flags  # intervals × buses
    reference: Floats  # intervals × buses

    @property
    def slack_place(self) -> Flags:
        return np.asarray(np.arange(self.live.shape[1]) == self.live.argmax(axis=1)[:, None]).ravel()

    def power(self, voltage: Phasors) -> Phasors:
        return np.asarray(voltage * (self.admittance @ voltage).conj())

    def unknowns(self, free_voltage: Flags) -> Flags:
        """The angles and magnitudes that are free to move."""
        return np.concatenate([self.live.ravel() & ~self.slack_place, free_voltage])

    def factorised_jacobian(self, voltage: Phasors, free_voltage: Flags) -> "SuperLU[np.float64]":
        """A dead bus or a held voltage has a row of the identity. Raises RuntimeError if singular."""
        mutual = sparse.diags_array(voltage) @ (self.admittance @ sparse.diags_array(voltage)).conj()
        power = sparse.diags_array(self.power(voltage))
        by_angle, by_magnitude = 1j * (power - mutual), power + mutual
        whole = sparse.block_array([[by_angle.real, by_magnitude.real], [by_angle.imag, by_magnitude.imag]])
        equations = np.concatenate([self.live.ravel(), free_voltage]).astype(float)
        kept = sparse.diags_array(equations) @ whole @ sparse.diags_array(self.unknowns(free_voltage).astype(float))
        cells = (np.arange(self.live.size), np.repeat(np.flatnonzero(self.slack_place), self.live.shape[1]))
        by_slack = sparse.csr_array((self.reference.ravel(), cells), shape=whole.shape)
        jacobian = sparse.csc_array(kept + by_slack + sparse.diags_array(1 - equations))
        jacobian.eliminate_zeros()
        return splu(jacobian)

    def solve(self, targets: BusTargets) -> Phasors | None:
        """One interval's voltages, with every reactive limit kept. None proves nothing: there may still be some."""
        controlled = ~np.isnan(targets.setpoint)
        voltage: Phasors | None = np.ones(len(controlled), dtype=complex)
        at_limit = np.zeros(len(controlled))  # 1 at the most reactive output, −1 at the least
        for _ in range(MOST_LIMIT_ROUNDS):
            held = controlled & (at_limit == 0)
            limit = np.select([at_limit > 0, at_limit < 0], [targets.most_reactive, targets.least_reactive], 0)
            if voltage is None or not held.any():
                return None
            start = np.where(held, targets.setpoint * voltage / np.abs(voltage), voltage)
            voltage = self._newton(start, targets.injection + 1j * (limit - targets.reactive_load), ~held)
            if voltage is None:
                return None
            output = self.power(voltage).imag + targets.reactive_load
            beyond = (output - np.clip(output, targets.least_reactive, targets.most_reactive)) * held
            passed, recovered = np.abs(beyond) > SOLVED_PU, at_limit * (np.abs(voltage) - targets.setpoint) > SOLVED_PU
            if not (passed | recovered).any():
                return voltage
            at_limit = np.select([passed, recovered], [np.sign(beyond), 0], at_limit)
        return None

    def _newton(self, voltage: Phasors, injection: Phasors, free_voltage: Flags) -> Phasors | None:
        live, slack = self.live.ravel(), 0.0
        free_voltage = free_voltage & live
        for _ in range(MOST_NEWTON_STEPS):
            missing = injection - self.reference.ravel() * slack - self.power(voltage)
            mismatch = np.concatenate([missing.real * live, missing.imag * free_voltage])
            if np.abs(mismatch).max() < SOLVED_PU:
                return voltage
            try:
                step = self.factorised_jacobian(voltage, free_voltage).solve(mismatch)
            except RuntimeError:
                return None
            slack += step[self.slack_place.argmax()]
            angle, magnitude = (step * self.unknowns(free_voltage)).reshape(2, -1)
            if not np.abs([angle, magnitude]).max() < DIVERGED:
                return None
            voltage = voltage * np.exp(magnitude + 1j * angle)
        return None
