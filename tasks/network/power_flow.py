"""The base-case flows of a dispatch in every interval: AC where that is asked for and solves, and otherwise DC."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network import newton
from dayahead.tasks.network.grid import BASE_MVA
from dayahead.tasks.network.jacobian import AcGrid, Phasors
from dayahead.tasks.network.newton import State
from dayahead.tasks.network.reactive import ac_schedule
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.network.system import PowerSystem
from dayahead.tasks.network.topology import chunks

BATCH_BUSES = 5000  # intervals are stacked into one Newton iteration up to this many buses in all
THREADED_BUSES = 500  # below this, threads cost more than they save
MOST_THREADS = 8


class MonitoredFlows(NamedTuple):
    """Sides × branches or nomograms × intervals."""

    branch_mw: Floats
    nomogram_mw: Floats


class PowerFlow:
    """`end_mw` is the power into every from end, then into every to end: twice the branches × intervals."""

    def __init__(self, system: PowerSystem, dispatch: Dispatch, ac: bool, previous: "PowerFlow | None") -> None:
        grid = system.grid
        self.system, self.dispatch, self.tried_ac = system, dispatch, ac
        self.node_injection_mw = grid.node_injection_mw(dispatch)
        self._injection_mw: Floats = grid.node_weights.T @ self.node_injection_mw
        self.is_ac: Flags = np.zeros(grid.intervals, dtype=bool)
        self.slack_mw: Floats = self._injection_mw.sum(axis=0)
        self.delivery_factors: Floats = np.ones_like(self._injection_mw)
        self.end_mw: Floats = np.zeros((2 * len(grid.branches), grid.intervals))
        for topology in system.topologies:
            flow_mw = topology.flows_mw(self._injection_mw[:, topology.intervals])
            self.end_mw[:, topology.intervals] = np.vstack([flow_mw, -flow_mw])
        self.first_alike: Ints = np.arange(grid.intervals)  # of a run of intervals that share one AC solution
        if ac:
            self._solve_ac(previous if previous is not None and previous.tried_ac else None)
        self.losses_mw: Floats = self._injection_mw.sum(axis=0) - self.slack_mw

    @property
    def side_mw(self) -> Floats:
        """Sides × branches × intervals: the flow at the sending end, forward and then reverse."""
        return self.end_mw.reshape(2, -1, self.system.grid.intervals)

    @cached_property
    def deployed(self) -> dict[str, MonitoredFlows]:
        """By scenario, to first order. In an interval that a scenario leaves out, no flow can reach a limit."""
        system, found = self.system, {}
        for name, scenario in system.deployments.items():
            awards_mw = self.dispatch.imbalance_mw.get(scenario.product, np.zeros_like(self.dispatch.energy_mw))
            injection_mw, end_mw = system.grid.node_weights.T @ scenario.injection_mw(awards_mw), self.end_mw.copy()
            for index, topology in enumerate(system.topologies):
                end_mw[:, topology.intervals] += self.response_mw(index, injection_mw[:, topology.intervals])
            side_mw = end_mw.reshape(self.side_mw.shape)
            nomogram_mw = system.nomograms.side_mw(side_mw[0], self.dispatch.energy_mw + scenario.share * awards_mw)
            found[name] = MonitoredFlows(*(np.where(scenario.share != 0, mw, -np.inf) for mw in (side_mw, nomogram_mw)))
        return found

    def base_case_states(self) -> dict[str | None, MonitoredFlows]:
        """Those in which the base case's limits hold: the schedules themselves, and each deployment scenario."""
        nomogram_mw = self.system.nomograms.side_mw(self.side_mw[0], self.dispatch.energy_mw)
        return {None: MonitoredFlows(self.side_mw, nomogram_mw)} | dict(self.deployed.items())

    def ac_shift_factors(self, interval: int, end_weights: csr_array) -> Floats:
        """Rows × buses, in an interval that `is_ac`."""
        ac_grid = self.system.ac_grids[self.system.topology_at[interval]]
        voltage, held = self.operating_point(ac_grid, np.array([interval]))
        factors = np.zeros((end_weights.shape[0], len(self.system.grid.buses)))
        factors[:, ac_grid.buses] = ac_grid.shift_factors(voltage[0], held[0], end_weights)
        return factors

    def response_mw(self, topology: int, injection_mw: Floats) -> Floats:
        """Branch ends × a topology's intervals: the first-order change of flows with a change of bus injections."""
        intervals = self.system.topologies[topology].intervals
        flow_mw = self.system.topologies[topology].response(injection_mw)
        change_mw = np.vstack([flow_mw, -flow_mw])
        for batch in self._batches(np.flatnonzero(self.is_ac[intervals] & injection_mw.any(axis=0))):
            ac_grid = self.system.ac_grids[topology]
            moved_mw = injection_mw[np.ix_(ac_grid.buses, batch)].T
            change_mw[:, batch] = ac_grid.response(*self.operating_point(ac_grid, intervals[batch]), moved_mw).T
        return change_mw

    def in_parallel(self, work: Callable[[Ints], None], batches: Iterable[Ints]) -> None:
        """SuperLU releases the interpreter's lock, so large factorisations gain from threads."""
        grid = self.system.grid
        threads = grid.day.settings.solver.threads or min(os.cpu_count() or 1, MOST_THREADS)
        if threads == 1 or len(grid.buses) < THREADED_BUSES:
            for batch in batches:
                work(batch)
            return
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, batches))

    def _solve_ac(self, previous: "PowerFlow | None") -> None:
        system = self.system
        self.schedule = ac_schedule(
            system.grid, system.topologies, self.dispatch, self._injection_mw, system.generator_capacity_mw
        )
        shape = self.schedule.injection.shape
        self.state = State(np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=np.int64), np.zeros(shape[0]))
        every = np.arange(shape[0])
        repeats = ~self.schedule.differs(self.schedule.take(every - 1)) & (np.diff(system.topology_at, prepend=-1) == 0)
        self.first_alike = np.maximum.accumulate(np.where(repeats, 0, every))
        fresh = ~repeats
        if previous is not None:
            same = np.flatnonzero(~self.schedule.differs(previous.schedule))
            self._copy(same, previous, same)
            fresh[same] = False
        batches = [batch for t in system.topologies for batch in self._batches(t.intervals[fresh[t.intervals]])]
        self.in_parallel(lambda batch: self._solve_batch(batch, previous), batches)
        self._copy(every[repeats], self, self.first_alike[repeats])

    def _copy(self, intervals: Ints, other: "PowerFlow", solved: Ints) -> None:
        """Take over the solutions of intervals that have the same input."""
        self.state.put(intervals, other.state.take(solved))
        self.is_ac[intervals], self.slack_mw[intervals] = other.is_ac[solved], other.slack_mw[solved]
        self.end_mw[:, intervals] = other.end_mw[:, solved]
        self.delivery_factors[:, intervals] = other.delivery_factors[:, solved]

    def _solve_batch(self, intervals: Ints, previous: "PowerFlow | None") -> None:
        """From the previous solution where there is one, and from DC angles where there is none or that fails."""
        index = self.system.topology_at[intervals[0]]
        ac_grid = self.system.ac_grids[index]
        if previous is not None and len(warm := intervals[previous.is_ac[intervals]]):
            start = previous.state.take(warm, ac_grid.buses)
            start.at_limit[self.schedule.setpoint[np.ix_(warm, ac_grid.buses)] == 0] = 0
            self._solve_from(ac_grid, warm, start)
        if len(cold := intervals[~self.is_ac[intervals]]):
            angle = self.system.topologies[index].angles_rad(self._injection_mw[:, cold])[ac_grid.buses].T
            free = np.zeros(angle.shape, dtype=np.int64)
            self._solve_from(ac_grid, cold, State(np.ones(angle.shape), angle, free, self.slack_mw[cold] / BASE_MVA))

    def _solve_from(self, ac_grid: AcGrid, intervals: Ints, state: State) -> None:
        found = np.flatnonzero(newton.solve(ac_grid, self.schedule.take(intervals, ac_grid.buses), state))
        if not len(found):
            return
        solved = intervals[found]
        self.state.put(solved, state.take(found), ac_grid.buses)
        voltage, held = self.operating_point(ac_grid, solved)
        self.is_ac[solved] = True
        self.slack_mw[solved] = BASE_MVA * state.slack[found]
        self.end_mw[:, solved] = ac_grid.end_flows_mw(voltage).T
        self.delivery_factors[np.ix_(ac_grid.buses, solved)] = ac_grid.delivery_factors(voltage, held).T

    def operating_point(self, ac_grid: AcGrid, intervals: Ints) -> tuple[Phasors, Flags]:
        state = self.state.take(intervals, ac_grid.buses)
        return state.voltage, state.held(self.schedule.take(intervals, ac_grid.buses))

    def _batches(self, intervals: Ints) -> Iterable[Ints]:
        return chunks(intervals, max(1, BATCH_BUSES // len(self.system.grid.buses)))
