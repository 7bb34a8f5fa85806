"""How AC flows change with the injections, from the Jacobian at the published voltages."""

import numpy as np

from dayahead.schemas.terms import Floats
from dayahead.tasks.audit.checks.voltages import VoltageControl
from dayahead.tasks.audit.model.ac_network import Phasors
from dayahead.tasks.audit.model.grid import BASE_MVA


def flow_changes_mw(control: VoltageControl, injection_mw: Floats) -> Floats:
    """Ends × branches × intervals, to first order. The load reference takes up the change in losses.

    `injection_mw` is buses × intervals, and zero in those without an AC solution.
    """
    flow, grid = control.flow, control.flow.grid
    change = _voltage_changes(control, injection_mw)
    (start, end), (from_from, from_to, to_from, to_to) = grid.ends, (part[:, None] for part in flow.admittances)
    powers = []
    for near, far, own, mutual in ((start, end, from_from, from_to), (end, start, to_to, to_from)):
        current, more_current = (own * voltage[near] + mutual * voltage[far] for voltage in (flow.voltage, change))
        powers.append(change[near] * current.conj() + flow.voltage[near] * more_current.conj())
    return np.asarray(BASE_MVA * np.real(powers) * grid.in_service)


def _voltage_changes(control: VoltageControl, injection_mw: Floats) -> Phasors:
    flow = control.flow
    change = np.zeros_like(flow.voltage)
    for t in np.flatnonzero(injection_mw.any(axis=0)).tolist():
        equations, free = flow.equations(np.array([t])), control.free_voltage[:, t]
        more_pu = np.concatenate([injection_mw[:, t] * flow.grid.live[:, t] / BASE_MVA, np.zeros(len(free))])
        try:
            step = equations.factorised_jacobian(flow.voltage[:, t], free).solve(more_pu)
        except RuntimeError:  # the check of loss prices reports a singular Jacobian
            continue
        angle, magnitude = (step * equations.unknowns(free)).reshape(2, -1)
        change[:, t] = flow.voltage[:, t] * (magnitude + 1j * angle)
    return change
