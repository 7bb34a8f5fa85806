"""The loss and congestion components of AC prices, from the Jacobian at the published voltages.

The market's factors are those of its last linearisation, and the audit's those of the power flow that followed it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.checks.shift_factors import MonitoredFlow, PublishedShiftFactors
from dayahead.tasks.audit.checks.voltages import VoltageControl
from dayahead.tasks.audit.findings import PRICE_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.ac_network import Phasors
from dayahead.tasks.audit.model.arrays import intervals, numbers
from dayahead.tasks.audit.model.grid import node_weights

BUSES_IN_A_SOLVE = 20_000  # several intervals of a small grid are factorised as one
# In MW per MW: how far a factor that the convergence test does not cover may move in the last iteration. The audit adds
# the factor's distance from its DC value, which is how much the grid's non-linearity can change it.
FACTOR_DRIFT = 0.02


@dataclass(frozen=True, eq=False)
class AcSensitivities:
    """Arrays are nodes × intervals."""

    control: VoltageControl
    factors: PublishedShiftFactors
    monitored: list[MonitoredFlow]

    @cached_property
    def row_groups(self) -> list[Flags]:
        """The sets of binding constraints that make a price: all, and those of each corrective case or scenario."""
        table = self.factors.constraints
        corrective = table["contingency"].where(
            (table["kind"] == "corrective") | table["contingency"].isin(self.factors.scenarios)
        )
        return [
            np.ones(len(table), dtype=bool),
            *((corrective == name).to_numpy() for name in corrective.dropna().unique()),
        ]

    @cached_property
    def _solved(self) -> Floats:
        """For each MW injected: the change of the slack, then that of each group's Σ shadow price × flow."""
        grid = self.control.flow.grid
        by_bus = np.zeros((1 + len(self.row_groups), *grid.live.shape))
        solved, step = np.flatnonzero(grid.result.solved_ac), max(1, BUSES_IN_A_SOLVE // len(grid.buses))
        for first in range(0, len(solved), step):
            by_bus[:, :, solved[first : first + step]] = self._adjoints(solved[first : first + step])
        by_bus[0] = np.where(grid.live & grid.result.solved_ac, by_bus[0], 1)
        weights = node_weights(grid.day)
        return np.array([weights @ part for part in by_bus])

    def _adjoints(self, held: Ints) -> Floats:
        flow = self.control.flow
        equations, free = flow.equations(held), self.control.free_voltage[:, held].T.ravel()
        slopes = [self._gradient(group, held) * equations.unknowns(free) for group in self.row_groups]
        wanted = np.array([np.concatenate([equations.slack_place, np.zeros(len(free))]), *slopes])
        try:
            jacobian = equations.factorised_jacobian(flow.voltage[:, held].T.ravel(), free)
            solved = jacobian.solve(wanted.T, "T").T  # type: ignore[call-overload]  # the stubs lack `trans`
        except RuntimeError:
            solved = np.full(wanted.shape, np.nan)
        return np.asarray(solved[:, : len(free)].reshape(len(wanted), len(held), -1).transpose(0, 2, 1))

    def _shadow_prices(self, group: Flags) -> sparse.csr_array:
        """Monitored flows × intervals."""
        table = self.factors.constraints
        rows = np.concatenate([np.zeros(0, dtype=np.int64), *(flow.rows for flow in self.monitored)])
        which = np.repeat(np.arange(len(self.monitored)), [len(flow.rows) for flow in self.monitored]).astype(np.int64)
        entries = ((numbers(table, "shadow_price") * group)[rows], (which, intervals(table)[rows]))
        return sparse.csr_array(entries, shape=(len(self.monitored), self.factors.result.length))

    @cached_property
    def _end_weights(self) -> Floats:
        count = len(self.control.flow.grid.branches)
        return np.array([flow.end_weights for flow in self.monitored]).reshape(-1, 2 * count)

    def _gradient(self, group: Flags, held: Ints) -> Floats:
        """Of the group's Σ shadow price × flow, by angle and then by the log of magnitude."""
        flow = self.control.flow
        grid = flow.grid
        weights = (self._shadow_prices(group)[:, held].T @ self._end_weights).T.reshape(2, -1, len(held))
        from_from, from_to, to_from, to_to = flow.admittances
        ends: list[tuple[Ints, Ints, Phasors, Phasors]] = [
            (grid.ends[0], grid.ends[1], from_from, from_to),
            (grid.ends[1], grid.ends[0], to_to, to_from),
        ]
        voltage = flow.voltage[:, held]
        by_angle, by_magnitude = np.zeros(voltage.shape), np.zeros(voltage.shape)
        for weight, (near, far, own, mutual) in zip(weights * grid.in_service[:, held], ends, strict=True):
            across = weight * voltage[near] * (mutual[:, None] * voltage[far]).conj()
            np.add.at(by_angle, near, -across.imag)
            np.add.at(by_angle, far, across.imag)
            np.add.at(by_magnitude, near, across.real + 2 * weight * own.real[:, None] * np.abs(voltage[near]) ** 2)
            np.add.at(by_magnitude, far, across.real)
        return np.concatenate([by_angle.T.ravel(), by_magnitude.T.ravel()])

    @property
    def delivery_factors(self) -> Floats:
        """1/LPF: the load at the reference that one more MW would serve. It is 1 with DC flows, and NaN if singular."""
        return np.asarray(self._solved[0])

    def congestion_errors(self) -> list[tuple[Floats, Floats]]:
        """For each group, in $/MWh: how far its published term in the prices is from the audit's, and may be."""
        result, found = self.factors.result, []
        dc_factors = np.array([flow.dc_factors for flow in self.monitored]).reshape(-1, len(result.day.nodes))
        sizes = np.abs(self._end_weights).sum(axis=1)
        for group, own in zip(self.row_groups, self._solved[1:], strict=True):
            shadow = self._shadow_prices(group)
            error = np.abs(self.factors.price_term(self.factors.of_nodes, group) + own) * result.solved_ac
            non_linear = np.abs(own - (shadow.T @ dc_factors).T).max(axis=0)
            found.append((error, PRICE_TOLERANCE + FACTOR_DRIFT * (shadow.T @ sizes) + non_linear))
        return found


def check_loss_prices(own: AcSensitivities) -> Findings:
    """loss = λ·(1/LPF − 1), to the tolerance of the iteration where resources are. DC flows have no loss factors."""
    result = own.factors.result
    day, price, delivered = result.day, result.node_price("energy"), own.delivery_factors
    yield from result.system.where("the Jacobian at the voltages is singular", np.isnan(delivered).any(axis=0))
    error = np.abs(result.node_price("loss") - price * (delivered - 1)) * ~result.unconverged
    tested = np.zeros(error.shape, dtype=bool)
    np.logical_or.at(tested, day.resource_nodes, (result.energy_mw != 0) | (result.rules_edition > 1))
    if result.rules_edition == 1:
        share = np.where(tested, day.settings.network.loss_factor_tolerance, np.nan)
    else:
        drift = FACTOR_DRIFT + np.abs(delivered - 1).max(axis=0)
        share = (day.settings.network.loss_factor_tolerance + drift * ~tested) * result.solved_ac
    rule = "the loss component is not that of the power flow"
    yield from Places.grid(day.horizon, day.nodes).above(rule, error, "$/MWh", share * np.abs(price) + PRICE_TOLERANCE)


def check_congestion_prices(own: AcSensitivities) -> Findings:
    """congestion = −Σ shadow price × the shift factor that the voltages give."""
    result = own.factors.result
    nodes = Places.grid(result.day.horizon, result.day.nodes)
    for error, tolerance in own.congestion_errors():
        rule = "the congestion component is not that of the power flow"
        yield from nodes.above(rule, error * ~result.unconverged, "$/MWh", tolerance)
