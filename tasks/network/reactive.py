"""The reactive side of a dispatch: who holds voltage, within what limits, and what the load draws."""

import numpy as np

from dayahead.schemas.terms import Floats
from dayahead.tasks.network.grid import BASE_MVA, Grid, column
from dayahead.tasks.network.newton import BusSchedule
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.network.topology import Topology

REACTIVE_LOAD_KINDS = ("load", "participating_load")


def ac_schedule(
    grid: Grid, topologies: list[Topology], dispatch: Dispatch, injection_mw: Floats, capacity_mw: Floats
) -> BusSchedule:
    """The power flow's input for every interval and bus. `capacity_mw` is the generators', by resource and interval."""
    setpoint, least_mvar, most_mvar = _voltage_control(grid, dispatch)
    reference = np.zeros_like(injection_mw)
    live = np.zeros(injection_mw.shape, dtype=bool)
    for topology in topologies:
        reference[:, topology.intervals] = topology.reference[:, None]
        live[:, topology.intervals] = topology.live[:, None]

    # With nothing to set the voltage level, the bus with the most generator capacity holds 1 pu without limits.
    adrift = np.flatnonzero(~(setpoint * live).any(axis=0))
    bus_capacity_mw = grid.resources_at_buses @ capacity_mw.max(axis=1)
    anchors = np.where(live[:, adrift], bus_capacity_mw[:, None], -1).argmax(axis=0)
    setpoint[anchors, adrift], least_mvar[anchors, adrift], most_mvar[anchors, adrift] = 1, -np.inf, np.inf

    # An aggregation's share at a bus that is cut off goes to the load reference.
    served_mw = injection_mw * live + reference * (injection_mw * ~live).sum(axis=0)
    load_mvar = _reactive_load_mvar(grid, dispatch, reference * injection_mw.sum(axis=0))
    return BusSchedule(
        injection=served_mw.T / BASE_MVA,
        reactive_load=load_mvar.T / BASE_MVA,
        setpoint=setpoint.T,
        least_reactive=least_mvar.T / BASE_MVA,
        most_reactive=most_mvar.T / BASE_MVA,
    )


def _voltage_control(grid: Grid, dispatch: Dispatch) -> tuple[Floats, Floats, Floats]:
    """Buses × intervals: the mean setpoint of the online units there, and the sums of their reactive limits."""
    resources = grid.day["resources"]
    voltage_pu = column(resources, "voltage_pu")
    holding = dispatch.online & ~np.isnan(voltage_pu)[:, None]
    at_buses = grid.resources_at_nodes[: len(grid.buses)]

    def total(values: Floats) -> Floats:
        return np.asarray(at_buses @ np.where(holding, values[:, None], 0.0))

    setpoint = total(voltage_pu) / np.maximum(1, total(np.ones_like(voltage_pu)))
    least_mvar = total(np.fmax(column(resources, "min_mvar"), -np.inf))
    return setpoint, least_mvar, total(np.fmin(column(resources, "max_mvar"), np.inf))


def _reactive_load_mvar(grid: Grid, dispatch: Dispatch, spread_mw: Floats) -> Floats:
    """Consumption at the bus's power factor. On extension days that includes its share of the net injection."""
    day = grid.day
    is_load = day["resources"]["kind"].isin(REACTIVE_LOAD_KINDS).to_numpy()
    consumed_mw = grid.resources_at_buses @ (-dispatch.energy_mw * is_load[:, None])
    consumed_mw += spread_mw * day.supplies_forecast * (1 - day.settings.network.initial_loss_share)
    has_load = grid.load_mw > 0
    scale = np.where(has_load[:, None], consumed_mw / np.where(has_load, grid.load_mw, 1)[:, None], 1)
    return np.asarray(column(day["buses"], "load_mvar")[:, None] * scale)
