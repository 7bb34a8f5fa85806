"""A market of `ac_cases` as one nonlinear program in outputs and voltages, for SciPy's SLSQP.

It reads the case's own tables, and shares no code with the market. At each bus and hour,

    active power into the grid   = cleared supply − cleared demand − self-scheduled load + cuts of that load
    reactive power into the grid = − reactive load, unless a unit holds the bus's voltage

and at each end of a branch, the MW that enter it ≤ its limit + a penalised overload. A nodal price is the multiplier of
the first row. The market's prices are for one more MW with reactive load unchanged. So reactive load is a constant of
the program, which is solved again until that constant agrees with the consumption that clears.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, minimize

BASE_MVA = 100
LOWEST_VOLTAGE_PU = 0.4
FEASIBLE_PU = 1e-7
STATIONARY_PRICE = 0.005  # $/MWh, a hundredth of the default price tolerance
PRICE_SCALE = 100  # $/MWh; SLSQP starts from a curvature of 1
RANDOM_STARTS = 4
RESTART_PU = 0.002
MAX_RUNS = 50  # of SLSQP from one start, while reactive load settles


class AcGrid:
    """The power flow equations of one hour. Its state is every angle but the first, then the free voltages."""

    def __init__(self, case):
        self.buses = list(case["buses"]["bus"])
        count = len(self.buses)
        self.admittance = np.zeros((count, count), complex)
        ends, currents, limits = [], [], []
        for line in case["branches"].fillna({"r_pu": 0, "b_pu": 0}).itertuples():
            pair = self.buses.index(line.from_bus), self.buses.index(line.to_bus)
            series = 1 / complex(line.r_pu, line.x_pu)
            for here, there in (pair, pair[::-1]):
                current = np.zeros(count, complex)
                current[[here, there]] = series + 0.5j * line.b_pu, -series
                self.admittance[here] += current
                if line.limit_mw > 0:
                    ends.append(here)
                    currents.append(current)
                    limits.append(line.limit_mw / BASE_MVA)
        self.limits_pu = np.array(limits)
        # Power is measured at each bus, and then at each end of a limited branch.
        self.places = np.array([*range(count), *ends])
        self.currents = np.vstack([self.admittance, *currents])
        held = case["resources"].groupby("node")["voltage_pu"].mean().reindex(self.buses)
        self.held_pu = held.to_numpy(float)
        self.free = np.flatnonzero(held.isna())
        self.flat = np.r_[np.zeros(count - 1), np.ones(len(self.free))]
        load_mw, load_mvar = (case["buses"][name].fillna(0).to_numpy(float) for name in ("load_mw", "load_mvar"))
        self.reference = load_mw / load_mw.sum()
        self.mvar_per_mw = np.divide(load_mvar, load_mw, out=np.zeros(count), where=load_mw > 0)

    def powers(self, state):
        """P at the buses, Q at the free buses and P at the limited ends; and their derivatives by the state."""
        count = len(self.buses)
        magnitude = self.held_pu.copy()
        magnitude[self.free] = state[count - 1 :]
        voltage = magnitude * np.exp(1j * np.r_[0, state[: count - 1]])
        change = np.hstack([np.diag(1j * voltage)[:, 1:], np.diag(voltage / magnitude)[:, self.free]])
        current = (self.currents @ voltage).conj()
        power = voltage[self.places] * current
        slope = change[self.places] * current[:, None] + voltage[self.places, None] * (self.currents @ change).conj()
        return [np.concatenate([s[:count].real, s[self.free].imag, s[count:].real]) for s in (power, slope)]

    def is_high_voltage(self, state):
        """Whether the power flow's Jacobian, with the load as slack, has the determinant's sign of an idle grid."""
        slack = np.r_[self.reference, np.zeros(len(self.free))]
        here, idle = (np.linalg.det(np.c_[self.powers(at)[1][: len(slack)], slack]) for at in (state, self.flat))
        return here * idle > 0 and (state[len(self.buses) - 1 :] > LOWEST_VOLTAGE_PU + FEASIBLE_PU).all()


@dataclass(frozen=True)
class Disturbance:
    """A change to the market's data."""

    bids: np.ndarray | float = 0.0  # $/MWh on the price of an injection, by hour and bus
    demand_share: float = 0.0  # of the forecast, withdrawn at the load reference
    limit_share: float = 0.0


@dataclass(frozen=True)
class AcOptimum:
    point: np.ndarray
    cost: float  # $, at the bids as given
    prices: np.ndarray  # by hour and bus


UNDISTURBED = Disturbance()


def relaxation(penalty):
    return {"sign": 1, "price": penalty.scheduling, "pricing": penalty.pricing}


class AcOracle:
    """Its variables are the blocks (bid steps, cuts and overloads), and then the state of each hour, all in pu."""

    def __init__(self, case, more_blocks=()):
        self.case, self.settings = case, case.settings
        self.grid = AcGrid(case)
        self.hours = int(self.settings.horizon.hours)
        self.rows_an_hour = len(self.grid.buses) + len(self.grid.free) + len(self.grid.limits_pu)
        self.forecast_pu = self.by_hour(case["forecast"], "demand_mw")
        self.load_pu = np.zeros((self.hours, len(self.grid.buses)))
        self.blocks = pd.DataFrame([*self.resource_blocks(case), *self.overload_blocks(), *more_blocks])
        self.count = len(self.blocks)
        self.size, self.price, self.pricing, self.sign = (
            self.blocks[name].to_numpy(float, copy=True) for name in ("size", "price", "pricing", "sign")
        )
        self.supply = np.zeros((self.hours * self.rows_an_hour, self.count))
        self.supply[self.blocks["hour"] * self.rows_an_hour + self.blocks["row"], range(self.count)] = self.sign
        self.consuming = self.blocks["load"].to_numpy(bool)
        self.equal = np.tile(np.arange(self.rows_an_hour) < len(self.grid.buses) + len(self.grid.free), self.hours)
        self.ramps, self.ramp_limits_pu = self.ramp_rows(case)

    def by_hour(self, rows, column):
        """One undated row, or one row for each hour."""
        return np.broadcast_to(rows.sort_values("start")[column].to_numpy(float) / BASE_MVA, self.hours)

    def resource_blocks(self, case):
        for resource in case["resources"].itertuples():
            name, bus, load = resource.resource, self.grid.buses.index(resource.node), resource.kind == "load"
            bids = case["energy_bids"][case["energy_bids"]["resource"] == name].sort_values("to_mw")
            schedule = case["availability"][case["availability"]["resource"] == name]
            own = {"resource": name, "row": bus, "load": load}
            for hour in range(self.hours):
                for mw, price in zip(np.diff(bids["to_mw"].to_numpy(float), prepend=0), bids["price"], strict=True):
                    sign = -1 if load else 1
                    yield {**own, "hour": hour, "sign": sign, "size": mw / BASE_MVA, "price": sign * price}
            if len(schedule):
                penalty = self.settings.penalties.demand_self_schedule
                for hour, size in enumerate(self.by_hour(schedule, "self_schedule_mw")):
                    self.load_pu[hour, bus] += size
                    yield {**own, "hour": hour, "size": size, **relaxation(penalty)}

    def overload_blocks(self):
        for hour in range(self.hours):
            for row in range(self.rows_an_hour - len(self.grid.limits_pu), self.rows_an_hour):
                own = {"resource": None, "row": row, "load": False, "hour": hour, "size": self.forecast_pu[hour]}
                yield {**own, **relaxation(self.settings.penalties.network)}

    def ramp_rows(self, case):
        """±(output − output an hour before) ≤ 60 minutes of ramp."""
        rows, limits = [np.zeros((0, self.count))], []
        for unit in case["resources"].itertuples():
            own = (self.blocks["resource"] == unit.resource) * self.blocks["sign"]
            for sign, rate in ((1, unit.ramp_up_mw_per_min), (-1, unit.ramp_down_mw_per_min)):
                for hour in range(1, self.hours) if pd.notna(rate) else ():
                    rows.append(sign * (own * (self.blocks["hour"] == hour) - own * (self.blocks["hour"] == hour - 1)))
                    limits.append(60 * rate / BASE_MVA)
        return np.vstack(rows), np.array(limits)

    # Points

    def states(self, point):
        return point[self.count :].reshape(self.hours, -1)

    def at_buses(self, rows):
        return rows.reshape(self.hours, -1)[:, : len(self.grid.buses)]

    def reactive_load_pu(self, point):
        consumed = self.load_pu - self.at_buses(self.supply @ (point[: self.count] * self.consuming))
        return (consumed * self.grid.mvar_per_mw)[:, self.grid.free]

    def energy_mw(self, point, name):
        """A resource's signed injection by hour, apart from its self-schedule."""
        own = (self.blocks["resource"] == name).to_numpy()
        return BASE_MVA * self.at_buses(self.supply @ (point[: self.count] * own)).sum(axis=1)

    def point_of(self, result):
        """A result's schedules and voltages, as a place to start from."""
        blocks = np.zeros(self.count)
        schedules = result["schedules"].sort_values("start").groupby("resource")["energy_mw"].agg(list)
        for (name, hour), own in self.blocks.groupby(["resource", "hour"]):
            size, mw = own["size"].to_numpy(), abs(schedules[name][hour]) / BASE_MVA
            cut = own["pricing"].notna().all()
            blocks[own.index] = np.clip(size - mw if cut else mw - (size.cumsum() - size), 0, size)
        states = np.tile(self.grid.flat, (self.hours, 1))
        starts = sorted(set(result["schedules"]["start"]))
        for start, rows in result["voltages"].groupby("start"):
            at = rows.set_index("bus").loc[self.grid.buses]
            angle = np.radians(at["angle_deg"].to_numpy())
            states[starts.index(start)] = np.r_[angle[1:] - angle[0], at["voltage_pu"].to_numpy()[self.grid.free]]
        return np.r_[blocks, states.ravel()]

    # Solving

    def best(self):
        """The cheapest of the local optima that an idle grid and some random dispatches lead to."""
        draw, names = np.random.default_rng(0), self.blocks["resource"].factorize()[0]
        # Each bidder is all in or all out, since negative prices put the optima at such corners.
        chosen = [0, *(draw.integers(2, size=names.max() + 1)[names] for _ in range(RANDOM_STARTS))]
        flat = np.tile(self.grid.flat, self.hours)
        found = (self.descend(np.r_[self.size * np.isnan(self.pricing) * each, flat]) for each in chosen)
        return min(filter(None, found), key=lambda optimum: optimum.cost)

    def pricing_run(self, optimum, disturbance=UNDISTURBED):
        """The pricing run's program and optimum: a relaxation in use is cheaper, up to a margin beyond that use."""
        point = optimum.point.copy()
        cheaper = np.flatnonzero((self.pricing < self.price) & (point[: self.count] > 10 * FEASIBLE_PU))
        if not len(cheaper):
            return self, optimum
        used = point[cheaper]
        size = np.minimum(used + self.settings.penalties.pricing_margin_mw / BASE_MVA, self.size[cheaper])
        blocks = self.blocks.loc[cheaper].assign(size=size, price=self.pricing[cheaper])
        program = AcOracle(self.case, blocks.to_dict("records"))
        program.size[cheaper] -= size
        point[cheaper] = 0
        return program, program.descend(np.insert(point, self.count, used), disturbance)

    def descend(self, point, disturbance=UNDISTURBED):
        """The local optimum that `point` leads to, or None if it leads to none with high voltages."""
        bids = np.zeros((self.hours, self.rows_an_hour))
        self.at_buses(bids)[:] = disturbance.bids
        price = self.price + bids.ravel() @ self.supply
        withdrawn = self.load_pu + disturbance.demand_share * np.outer(self.forecast_pu, self.grid.reference)
        limits = np.tile(self.grid.limits_pu * (1 + disturbance.limit_share), (self.hours, 1))
        draw = np.random.default_rng(0)
        for _ in range(MAX_RUNS):
            reactive = self.reactive_load_pu(point)
            point, multipliers, optimal = self.solve(point, price, np.c_[-withdrawn, -reactive, limits].ravel())
            if not all(self.grid.is_high_voltage(state) for state in self.states(point)):
                return None
            if optimal and np.allclose(self.reactive_load_pu(point), reactive, rtol=0, atol=100 * FEASIBLE_PU):
                return AcOptimum(point, BASE_MVA * self.price @ point[: self.count], self.at_buses(multipliers))
            if not optimal:
                # SLSQP's line search can stall very close to an optimum, and gets there from a little further off.
                point = point + draw.normal(0, RESTART_PU, len(point)) * (np.arange(len(point)) >= self.count)
        return None

    def solve(self, point, price, constant):
        """One run of SLSQP on `constant + blocks − powers`, which is 0 at buses and at least 0 at branch ends.

        Returns its last point, the multipliers of those rows, and whether the two meet the conditions of an optimum.
        """
        width, angles = len(self.grid.flat), len(self.grid.buses) - 1
        equal = np.r_[self.equal, np.zeros(len(self.ramps), bool)]
        linear = np.pad(np.vstack([self.supply, -self.ramps]), ((0, 0), (0, self.hours * width)))
        constant = np.r_[constant, self.ramp_limits_pu]

        @lru_cache(maxsize=1)
        def evaluate(key):
            at = np.frombuffer(key)
            values, slopes = constant + linear @ at, linear.copy()
            for hour, state in enumerate(self.states(at)):
                rows = slice(hour * self.rows_an_hour, (hour + 1) * self.rows_an_hour)
                power, slope = self.grid.powers(state)
                values[rows] -= power
                slopes[rows, self.count + hour * width : self.count + (hour + 1) * width] = -slope
            return values, slopes

        def constraint(kind, rows):
            return {
                "type": kind,
                "fun": lambda at: evaluate(at.tobytes())[0][rows],
                "jac": lambda at: evaluate(at.tobytes())[1][rows],
            }

        is_angle = np.tile(np.arange(width) < angles, self.hours)
        lower = np.r_[np.zeros(self.count), np.where(is_angle, -np.pi, LOWEST_VOLTAGE_PU)]
        upper = np.r_[self.size, np.where(is_angle, np.pi, 2)]
        gradient = np.pad(price, (0, self.hours * width)) / PRICE_SCALE
        found = minimize(
            lambda at: gradient @ at,
            point,
            jac=lambda _: gradient.copy(),
            method="SLSQP",
            bounds=Bounds(lower, upper),
            constraints=[constraint("eq", equal), constraint("ineq", ~equal)],
            options={"ftol": 1e-12, "maxiter": 100},
        )
        point, multipliers = found.x, np.zeros(len(equal))
        multipliers[np.argsort(~equal, kind="stable")] = found.multipliers
        values, slopes = evaluate(point.tobytes())
        reduced = PRICE_SCALE * (gradient - multipliers @ slopes) / np.maximum(1, abs(slopes).max(axis=0))
        optimal = (
            (values > -FEASIBLE_PU).all()
            and (values[equal | (multipliers > 0)] < FEASIBLE_PU).all()
            and (reduced[point > lower + FEASIBLE_PU] < STATIONARY_PRICE).all()
            and (reduced[point < upper - FEASIBLE_PU] > -STATIONARY_PRICE).all()
        )
        return point, PRICE_SCALE * multipliers[: len(self.supply)], optimal
