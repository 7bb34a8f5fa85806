"""The AC equations of one topology, their Jacobian, and the sensitivities that it gives."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.grid import BASE_MVA, column, placement
from dayahead.tasks.network.sparse_lu import factorise, solve_columns
from dayahead.tasks.network.topology import Topology

Phasors = NDArray[np.complex128]

DIFFERENCE_STEP = 1e-6  # the largest change of a voltage's angle, or of its logarithm, in a finite difference


class AcGrid:
    """Per unit, over the live buses in the order of `buses`. Arrays are intervals × buses.

    Bus i has the equations 2i (P) and 2i + 1 (Q, or its voltage where that is held), and the unknowns 2i (angle) and
    2i + 1 (relative change of magnitude). The last bus has a fixed angle, and that unknown is the slack instead.
    So the Jacobian's pattern and ordering never change, and several intervals stack into one factorisation.
    """

    def __init__(self, topology: Topology) -> None:
        grid = topology.grid
        self.buses = topology.elimination_order
        self.size = len(self.buses)
        self.slack = 2 * self.size - 2
        self.reference = topology.reference[self.buses]
        place = np.zeros(len(grid.buses), dtype=np.int64)
        place[self.buses] = np.arange(self.size)

        # The branch ends: every from end, then every to end. I = own·V_near + mutual·V_far.
        self._near = place[np.concatenate([grid.from_bus, grid.to_bus])]
        self._far = place[np.concatenate([grid.to_bus, grid.from_bus])]
        branches, buses = grid.day["branches"], grid.day["buses"]
        series = topology.in_service / (column(branches, "r_pu") + 1j * column(branches, "x_pu"))
        own = series + 0.5j * column(branches, "b_pu") * topology.in_service
        ratio = grid.tap * np.exp(1j * grid.shift_rad)
        self._own = np.concatenate([own / grid.tap**2, own])
        self._mutual = np.concatenate([-series / ratio.conj(), -series / ratio])

        shunt = (column(buses, "shunt_mw") + 1j * column(buses, "shunt_mvar"))[self.buses] / BASE_MVA
        every = np.arange(self.size)
        cells = (np.concatenate([self._near, self._near, every]), np.concatenate([self._near, self._far, every]))
        self._admittance = csr_array((np.concatenate([self._own, self._mutual, shunt]), cells))
        self.stiffness: Floats = 1 + placement(self._near, self.size) @ np.abs(self._mutual)
        self._lay_pattern()

    def power(self, voltage: Phasors) -> Phasors:
        """What flows into the grid at each bus."""
        return np.asarray(voltage * (self._admittance @ voltage.T).T.conj())

    def end_flows_mw(self, voltage: Phasors) -> Floats:
        """Intervals × branch ends: the power into each."""
        near, far = voltage[:, self._near], voltage[:, self._far]
        return np.asarray(BASE_MVA * (near * (self._own * near + self._mutual * far).conj()).real)

    def step(self, voltage: Phasors, held: Flags, mismatch: Floats) -> Floats:
        """The change of the unknowns that closes a mismatch to first order. Raises RuntimeError if singular."""
        return factorise(self._jacobian(voltage, held), "NATURAL").solve(mismatch.ravel()).reshape(mismatch.shape)

    def delivery_factors(self, voltage: Phasors, held: Flags) -> Floats:
        """∂slack / ∂injection, from one transposed solve."""
        pick = np.zeros((len(voltage), 2 * self.size))
        pick[:, self.slack] = 1
        lu = factorise(self._jacobian(voltage, held), "NATURAL")
        solved = lu.solve(pick.ravel(), "T")  # type: ignore[call-overload]  # the stubs lack `trans`
        return np.asarray(solved.reshape(pick.shape)[:, ::2])

    def delivery_factor_falls(self, voltage: Phasors, held: Flags, injection: Floats) -> Floats:
        """Injections × buses in one interval: by how much each lowers the delivery factors, to first order.

        The factors solve Jᵀ·f = e, so they fall by J⁻ᵀ·ΔJᵀ·f. ΔJ is a finite difference.
        """
        jacobian, count = self._jacobian(voltage[None], held[None]), len(injection)
        lu, transposed = (factorise(csc_array(matrix), "NATURAL") for matrix in (jacobian, jacobian.T))
        change = np.zeros((count, 2 * self.size))
        change[:, ::2] = injection
        step = solve_columns(lu, change.T).T
        step[:, self.slack] = 0
        size = DIFFERENCE_STEP / np.abs(step).max(axis=1, keepdims=True).clip(min=DIFFERENCE_STEP)
        moved = voltage * np.exp(size * (step[:, 1::2] + 1j * step[:, ::2]))
        factors = transposed.solve((np.arange(2 * self.size) == self.slack).astype(float))
        after = self._jacobian(moved, np.tile(held, (count, 1))).T @ np.tile(factors, count)
        return solve_columns(transposed, ((after.reshape(count, -1) - jacobian.T @ factors) / size).T)[::2].T

    def shift_factors(self, voltage: Phasors, held: Flags, end_weights: csr_array) -> Floats:
        """Rows × buses in one interval: the tangent of each weighted sum of branch-end flows."""
        rows = np.repeat(np.arange(end_weights.shape[0]), np.diff(end_weights.indptr))
        unknowns, slopes = self._end_slopes(voltage, end_weights.indices.astype(np.int64))
        gradient = np.zeros((end_weights.shape[0], 2 * self.size))
        np.add.at(gradient, (rows, unknowns), slopes * end_weights.data)
        # SuperLU's own transposed solve takes one column at a time, which is three times slower.
        transposed = factorise(csc_array(self._jacobian(voltage[None], held[None]).T), "NATURAL")
        return solve_columns(transposed, gradient.T)[::2].T

    def response(self, voltage: Phasors, held: Flags, injection: Floats) -> Floats:
        """Intervals × branch ends: the first-order change of each flow with a change of injections."""
        change = np.zeros((len(voltage), 2 * self.size))
        change[:, ::2] = injection
        step = self.step(voltage, held, change)
        unknowns, slopes = self._end_slopes(voltage, np.arange(len(self._near)))
        return np.asarray((slopes * step[:, unknowns]).sum(axis=1))

    def _jacobian(self, voltage: Phasors, held: Flags) -> csc_array:
        """Block-diagonal, with a block for each interval."""
        count, width, entries = len(voltage), 2 * self.size, len(self._indices)
        by_magnitude = voltage[:, self._row] * (self._admittance.data * voltage[:, self._column]).conj()
        by_angle = -1j * by_magnitude
        power = self.power(voltage)
        by_magnitude[:, self._diagonal] += power
        by_angle[:, self._diagonal] += 1j * power
        free = ~held[:, self._row]
        q_by_magnitude = by_magnitude.imag * free
        q_by_magnitude[:, self._diagonal] += held * self.stiffness  # scaled like its neighbours, to stay the pivot
        by_slack = np.broadcast_to(self.reference, voltage.shape)
        values = np.hstack([by_angle.real, by_angle.imag * free, by_magnitude.real, q_by_magnitude, by_slack])

        block = np.arange(count, dtype=np.int32)[:, None]
        indptr = np.append((self._first_entry + block * entries).ravel(), np.int32(count * entries))
        indices = (self._indices + block * width).ravel()
        matrix = csc_array((values[:, self._source].ravel(), indices, indptr), shape=(count * width,) * 2)
        matrix.eliminate_zeros()
        return matrix

    def _end_slopes(self, voltage: Phasors, ends: Ints) -> tuple[Ints, Floats]:
        """The four unknowns on which each end's flow depends, and its slope in each."""
        near, far = self._near[ends], self._far[ends]
        across = voltage[..., near] * (self._mutual[ends] * voltage[..., far]).conj()
        own = self._own[ends].real * np.abs(voltage[..., near]) ** 2
        unknowns = np.stack([2 * near, 2 * far, 2 * near + 1, 2 * far + 1])
        slopes = np.stack([-across.imag, across.imag, 2 * own + across.real, across.real], axis=-2)
        return unknowns, slopes * (unknowns != self.slack)

    def _lay_pattern(self) -> None:
        """Where each of the values that `_jacobian` computes goes in one interval's compressed columns."""
        self._row = np.repeat(np.arange(self.size), np.diff(self._admittance.indptr))
        self._column = self._admittance.indices
        self._diagonal = np.flatnonzero(self._row == self._column)
        p, angle = 2 * self._row, 2 * self._column
        rows = np.concatenate([p, p + 1, p, p + 1, 2 * np.arange(self.size)])
        columns = np.concatenate([angle, angle, angle + 1, angle + 1, np.full(self.size, self.slack)])
        kept = np.flatnonzero((columns != self.slack) | (np.arange(len(rows)) >= 4 * len(p)))
        self._source = kept[np.lexsort((rows[kept], columns[kept]))]
        self._indices = rows[self._source].astype(np.int32)
        self._first_entry = np.searchsorted(columns[self._source], np.arange(2 * self.size)).astype(np.int32)
