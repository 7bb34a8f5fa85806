"""The whole market as one plain mixed-integer program, for the `none` and `dc` networks.

Every network row is present from the start, with factors from inverting each post-contingency network anew. The shares
in which a lost resource is picked up follow the program's own commitment, so its minimum is the true optimum. One thing
is read from the result under test: how far contradictory data widened a resource's own rows.
"""

from collections import defaultdict
from itertools import combinations
from math import inf, radians

import numpy as np
from properties.oracle_terms import DOWNWARD, PRODUCTS, UPWARD, first, records, rules_of_2026
from properties.oracle_unit import Unit
from properties.program import Program, total

CASCADE = {"spin": ("reg_up", "spin"), "non_spin": ("reg_up", "spin", "non_spin")}
NOISE = 1e-7


class Oracle:
    buys_corrective = True

    def __init__(self, day, tables):
        """`day` holds the final bids."""
        self.day, self.tables, self.program = day, tables, Program()
        self.h, self.penalties = list(day.horizon.hours), day.settings.penalties
        self.required = {(row.product, row.region, row.interval): row.mw for row in records(day["requirements"])}
        self.members = defaultdict(set, system=set(day.resources))
        for row in records(day["regions"]):
            self.members[row.region].add(row.resource)
        relaxed = defaultdict(float)
        for row in records(tables["relaxations"]):
            relaxed[row.kind, row.name, day.horizon.starts.get_loc(row.start)] += row.mw + NOISE
        self.schedules = {
            name: records(tables["schedules"].sort_values("start"), resource=name) for name in day.resources
        }
        self.units = {
            row.resource: self.unit(row, lambda *key: relaxed.get(key, 0)) for row in records(day["resources"])
        }
        self.buses = list(day["buses"]["bus"])
        self.probes = {}  # (node, t): extra load, held at zero
        for t in range(len(day.horizon)):
            self.probes |= {(node, t): self.program.variable(0, 0) for node in self.buses or ["system"]}
            self.add_balance(t)
            self.add_requirements(t)
            self.add_interties(t)
            self.add_gas_limits(t)
            self.add_online_capacity(t)
            if day.settings.network.model == "dc":
                self.add_network(t)

    def unit(self, data, widened):
        return Unit(self.program, self.day, data, widened, self.wanted)

    def wanted(self, resource, product, t):
        return any((product, region, t) in self.required for region, names in self.members.items() if resource in names)

    def minimum(self):
        return self.program.minimum()

    def hold_choices(self):
        for name, unit in self.units.items():
            unit.hold(self.schedules[name])

    def minimum_with_load(self, node, t, mw):
        """`node` may also be a product, of which the system then needs this much more."""
        self.program.fix(self.probes[node, t], mw)
        cost = self.minimum()
        self.program.fix(self.probes[node, t], 0)
        return cost

    def soft(self, excess, hours):
        if excess.constant > -inf:
            self.program.require(excess <= self.program.variable(price=self.penalties.network.scheduling * hours))

    def add_balance(self, t):
        short = self.program.variable(price=self.penalties.balance_short.scheduling * self.h[t])
        long = self.program.variable(price=self.penalties.balance_long.scheduling * self.h[t])
        supply = total(unit.energy[t] for unit in self.units.values()) + short - long
        extra = total(self.probes[node, t] for node in self.buses or ["system"])
        self.program.equate(supply - extra, self.day.demand_mw[t] if self.day.horizon.advisory[t] else 0)

    def add_requirements(self, t):
        for product, region in ((product, region) for product in PRODUCTS for region in list(self.members)):
            if (product, region, t) not in self.required:
                continue
            counted = CASCADE.get(product, (product,))
            needed = sum(self.required.get((better, region, t), 0) for better in counted)
            held = total(self.units[name].awarded(t, *counted) for name in self.members[region])
            short = total(
                self.program.variable(0, mw, price * self.h[t]) for mw, price in self.steps(product, region, t)
            )
            if region == "system":
                self.probes[product, t] = self.program.variable(0, 0)
                held -= self.probes[product, t]
            if product.startswith("imbalance") and not rules_of_2026(self.day):
                self.program.require(short <= needed)
                short += self.program.variable(price=self.penalties.forecast_uncovered.scheduling * self.h[t])
                if not self.day.horizon.advisory[t]:
                    surplus = (
                        total(unit.energy[t] for unit in self.units.values() if unit.physical) - self.day.demand_mw[t]
                    )
                    held += surplus if product == "imbalance_up" else -surplus
            self.program.require(held + short >= needed)

    def steps(self, product, region, t):
        """The width and the price of each step of shortfall."""
        curve = records(self.day["demand_curves"], product=product, region=region, interval=t)
        penalty = getattr(self.penalties, "mileage" if product.startswith("mileage") else product)
        if curve:
            edges, prices = [row.to_mw for row in curve[:-1]], [row.price for row in curve]
        else:
            edges, prices = getattr(penalty, "to_mw", []), getattr(penalty, "prices", None) or [penalty.scheduling]
        if product.startswith("imbalance") and (live := rules_of_2026(self.day)):
            prices = [min(price, live.imbalance_cap) for price in prices] if curve else [live.imbalance_cap]
        return zip(np.diff([0, *edges, inf]), prices, strict=True)

    def add_interties(self, t):
        day, h = self.day, self.h[t]
        for tie in records(day["interties"], interval=t):
            units = [self.units[row.resource] for row in records(day["intertie_members"], intertie=tie.intertie)]
            net = total(unit.energy[t] for unit in units)
            for flow, products, limit in ((net, UPWARD, tie.import_limit_mw), (-net, DOWNWARD, tie.export_limit_mw)):
                awards = total(unit.awarded(t, *products) for unit in units)
                self.soft(flow + awards <= first(limit, inf), h)
                self.soft(awards <= first(limit, inf), h)

    def add_gas_limits(self, t):
        day, h = self.day, self.h[t]
        for gas in records(day["gas_limits"], interval=t):
            rates = {
                row.resource: row.heat_rate_mmbtu_per_mwh
                for row in records(day["gas_members"], gas_limit=gas.gas_limit)
            }
            to_mw = len(rates) / sum(rates.values())
            today = np.flatnonzero(day.horizon.day_number == day.horizon.day_number[t])
            burn = {s: total(rate * self.units[name].energy[s] for name, rate in rates.items()) for s in today}
            self.soft((burn[t] <= first(gas.max_mmbtu_per_hour, inf)) * to_mw, h)
            if t == today[0]:
                self.soft((total(self.h[s] * burn[s] for s in today) <= first(gas.max_mmbtu_per_day, inf)) * to_mw, 1)

    def add_online_capacity(self, t):
        day, h = self.day, self.h[t]
        for floor in records(day["online_capacity"], interval=t):
            members = records(day["online_members"], group=floor.group)
            self.soft(total(row.weight * self.units[row.resource].uol[t] for row in members) >= floor.min_mw, h)

    # The DC network

    def weights(self, name):
        """A resource's share at each bus."""
        return self.node_weights(self.units[name].data.node)

    def node_weights(self, node):
        parts = {row.bus: row.weight for row in records(self.day["aggregations"], node=node)} or {node: 1}
        return [parts.get(bus, 0) for bus in self.buses]

    def at_buses(self, by_resource):
        injection = [total([]) for _ in self.buses]
        for name, mw in by_resource.items():
            for number, weight in enumerate(self.weights(name)):
                if weight:
                    injection[number] += weight * mw
        return injection

    def shift_factors(self, branches):
        """Branches × buses, and each branch's flow with no injection. None if the branches leave islands."""
        ends = np.array([[(bus == row.from_bus) - (bus == row.to_bus) for bus in self.buses] for row in branches])
        if np.linalg.matrix_rank(ends) < len(self.buses) - 1:
            return None
        susceptance = np.array([1 / (row.x_pu * (row.tap or 1)) for row in branches])
        factors = (susceptance[:, None] * ends) @ np.linalg.pinv(ends.T @ (susceptance[:, None] * ends), rcond=1e-10)
        load = self.day["buses"]["load_mw"].to_numpy()
        factors -= (factors @ (load / load.sum()))[:, None]
        shifted = -100 * susceptance * np.array([radians(row.shift_deg) for row in branches])
        return factors, shifted - factors @ (ends.T @ shifted)

    def flows(self, branches, injection):
        """By branch, with the load reference taking any imbalance."""
        factors, fixed = self.shift_factors(branches)
        return {
            row.branch: total(factor * mw for factor, mw in zip(factors[number], injection, strict=True))
            + fixed[number]
            for number, row in enumerate(branches)
        }

    def branches_at(self, t):
        changes = {row.branch: row for row in records(self.day["branch_availability"], interval=t)}
        branches = []
        for row in records(self.day["branches"]):
            change = changes.get(row.branch, row)
            upper = first(change.limit_mw, row.limit_mw, inf)
            emergency = first(change.emergency_limit_mw, row.emergency_limit_mw, upper)
            lowers = change.lower_limit_mw, row.lower_limit_mw
            row.normal = first(*lowers, -upper), upper
            row.emergency = (
                first(change.emergency_lower_limit_mw, row.emergency_lower_limit_mw, *lowers, -emergency),
                emergency,
            )
            if getattr(change, "status", None) != "off":
                branches.append(row)
        return branches

    def add_network(self, t):
        branches, energy = self.branches_at(t), {name: unit.energy[t] for name, unit in self.units.items()}
        others = [-self.probes[bus, t] for bus in self.buses]
        for link in records(self.day["dc_links"], interval=t):
            flow = self.program.variable(link.min_mw, link.max_mw)
            others[self.buses.index(link.from_bus)] -= flow
            others[self.buses.index(link.to_bus)] += flow

        def flows_of(remaining, by_resource):
            return self.flows(remaining, [a + b for a, b in zip(self.at_buses(by_resource), others, strict=True)])

        self.add_base_case(t, branches, flows_of(branches, energy), energy)
        for deployed in self.deployments(t):
            after = {name: mw + deployed[name] for name, mw in energy.items()}
            surprise = [-share * total(deployed.values()) for share in self.uncertainty(t)]
            injection = [sum(parts, 0) for parts in zip(self.at_buses(after), others, surprise, strict=True)]
            self.add_base_case(t, branches, self.flows(branches, injection), after)
        for name in self.day["contingencies"]["contingency"].unique():
            elements = records(self.day["contingencies"], contingency=name)
            remaining = [row for row in branches if row.branch not in {element.branch for element in elements}]
            lost = {element.resource for element in elements} - {None}
            if self.shift_factors(remaining) is None or (len(remaining) == len(branches) and not lost):
                continue
            missing = total(energy[name] for name in lost)
            picked_up = self.shared_out(t, missing, lost)
            after = {name: mw + picked_up.get(name, 0) for name, mw in energy.items() if name not in lost}
            flows, fixed = flows_of(remaining, after), self.unaffected(branches, remaining, lost, picked_up)
            self.add_flow_limits(t, remaining, flows, "emergency", fixed)
            if elements[0].kind == "corrective" and self.buys_corrective:
                moves = self.corrective_moves(t, lost, self.deliverable_pick_up(t, missing, lost))
                corrected = flows_of(remaining, {name: mw + moves.get(name, 0) for name, mw in after.items()})
                self.add_flow_limits(t, remaining, corrected, "normal")

    def add_base_case(self, t, branches, flows, energy):
        self.add_flow_limits(t, branches, flows, "normal")
        for row in records(self.day["nomograms"], interval=t):
            terms = records(self.day["nomogram_terms"], nomogram=row.nomogram)
            value = total(
                term.coefficient * (energy[term.resource] if term.resource else flows.get(term.branch, 0))
                for term in terms
            )
            self.soft(value <= first(row.max_mw, inf), self.h[t])
            self.soft(value >= first(row.min_mw, -inf), self.h[t])

    def deployments(self, t):
        """What each resource adds to its energy, in each scenario."""
        factor = live.deployment_factor if (live := rules_of_2026(self.day)) else 0
        for product, sign in (("imbalance_up", 1), ("imbalance_down", -1)):
            if factor and (product, "system", t) in self.required:
                yield {name: sign * factor * unit.awarded(t, product) for name, unit in self.units.items()}

    def uncertainty(self, t):
        """Each bus's share of the surprise. With none, the load reference takes it as it does any imbalance."""
        rows = records(self.day["uncertainty"], interval=t)
        weights = sum((row.weight * np.array(self.node_weights(row.node)) for row in rows), np.zeros(len(self.buses)))
        return weights / (weights.sum() or 1)

    def unaffected(self, branches, remaining, lost, picking_up):
        """The branches whose flow is the same after a contingency, in any dispatch."""
        before = dict(zip((row.branch for row in branches), self.shift_factors(branches)[0], strict=True))
        moving = [self.weights(name) for name in (*lost, *picking_up)]
        return {
            row.branch
            for row, factors in zip(remaining, self.shift_factors(remaining)[0], strict=True)
            if np.allclose(factors, before[row.branch]) and (not lost or np.ptp(np.array(moving) @ factors) < 1e-9)
        }

    def add_flow_limits(self, t, branches, flows, rating, unaffected=()):
        """An overload that the base case has been charged for is not charged again."""
        for row in branches:
            (lower, upper), repeats = getattr(row, rating), row.branch in unaffected
            if not (repeats and upper >= row.normal[1]):
                self.soft(flows[row.branch] <= upper, self.h[t])
            if not (repeats and lower <= row.normal[0]):
                self.soft(flows[row.branch] >= lower, self.h[t])

    def shared_out(self, t, mw, lost):
        """By generator: none for one that is offline, and for any two that are online in the ratio of their sizes."""
        sizes = {
            name: first(unit.available[t].max_mw, max(unit.limits(state, t).uol for state in unit.states))
            for name, unit in self.units.items()
            if lost and unit.data.kind == "generator" and name not in lost and not unit.outage(t)
        }
        parts = {name: self.program.variable(-inf) for name, size in sizes.items() if size > 0}
        online = {name: self.units[name].u[t] for name in parts}
        for name, part in parts.items():
            self.equal_if(part, 0, 1 - online[name])
            self.equal_if(total(parts.values()), mw, online[name])
        for one, other in combinations(parts, 2):
            share = sizes[one] / (sizes[one] + sizes[other])
            self.equal_if(parts[one], share * (parts[one] + parts[other]), online[one], online[other])
        return parts

    def equal_if(self, left, right, *conditions):
        self.program.require(left <= right, *conditions)
        self.program.require(left >= right, *conditions)

    def deliverable_pick_up(self, t, missing, lost):
        """What the generators take on. The rest of the loss is a relaxation, which can't turn it into a gain."""
        replaced = self.program.variable(-inf)
        parts = self.shared_out(t, replaced, lost)
        if not parts:
            return {}
        self.program.equate(total(parts.values()), replaced)
        ends = [
            unit.sign * mw
            for unit in map(self.units.get, lost)
            for state in unit.states
            for mw in (unit.limits(state, t).lol, unit.limits(state, t).uol)
        ]
        for way in (1, -1):
            possible = any(way * mw > 0 for mw in ends)
            short = self.program.variable(0, inf if possible else 0, self.penalties.pick_up.scheduling * self.h[t])
            self.program.require(way * (missing - replaced) <= short)
            self.program.require(way * replaced <= (inf if possible else 0))
        return parts

    def corrective_moves(self, t, lost, picked_up):
        moves, minutes, require = {}, self.day.settings.network.corrective_minutes, self.program.require
        for name, unit in self.units.items():
            if not unit.physical or name in lost:
                continue
            moves[name] = move = self.program.variable(0, 0) if unit.data.hourly else self.program.variable(-inf)
            after = unit.p[t] + unit.sign * (move + picked_up.get(name, 0))
            require(after <= unit.ceiling[t])
            require(after >= unit.floor[t])
            for state in unit.states:
                require(move <= unit.reach(state, t, minutes, 1), unit.z[state, t])
                require(-move <= unit.reach(state, t, minutes, -1), unit.z[state, t])
            if unit.data.kind == "storage":
                drawn, extra = (
                    self.day.settings.resources.storage_backing_hours * move,
                    unit.widened("state_of_charge", t),
                )
                require(unit.soc[t] - drawn >= first(unit.data.min_soc_mwh, 0) - extra)
                require(unit.soc[t] - unit.data.efficiency * drawn <= first(unit.data.max_soc_mwh, inf) + extra)
        self.program.equate(total(moves.values()), 0)
        return moves


def feasible_alone(day, name, cuts):
    """Whether one resource's own data leave it any schedule, with or without cutting its self-schedules."""
    program = Program()
    [data] = records(day["resources"], resource=name)
    unit = Unit(program, day, data, lambda *_: 0, lambda *_: False)
    for cut in () if cuts else unit.cuts:
        program.fix(cut, 0)
    return program.minimum() is not None
