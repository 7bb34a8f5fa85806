"""RUC as one plain program with every network row, on the IFM's published schedules and awards."""

from math import inf

from properties.oracle import Oracle
from properties.oracle_status import add_start_costs, add_status, add_transitions
from properties.oracle_terms import DOWNWARD, PLAIN, PRODUCTS, UPWARD, first, records
from properties.oracle_unit import Unit
from properties.program import Sum, total

COMMITMENT_RULES = ("min_up", "min_down", "start_notice", "transition", "startup_limit", "shutdown_limit", "hourly")


class RucOracle(Oracle):
    """Its minimum includes the costs of the IFM's starts and transitions."""

    buys_corrective = False

    def unit(self, data, widened):
        return RucUnit(self.program, self.day, data, widened, self.schedules[data.resource])

    def add_balance(self, t):
        short, long = (
            self.program.variable(price=self.penalties.forecast_uncovered.scheduling * self.h[t]) for _ in "sl"
        )
        extra = total(self.probes[node, t] for node in self.buses or ["system"])
        self.program.equate(
            total(unit.energy[t] for unit in self.units.values()) + short - long - extra, self.day.demand_mw[t]
        )

    def add_requirements(self, t):
        """The IFM has bought them."""

    def deployments(self, t):
        return ()

    def add_online_capacity(self, t):
        """RUC stops no unit."""

    def add_interties(self, t):
        for tie in records(self.day["interties"], interval=t):
            units = [self.units[row.resource] for row in records(self.day["intertie_members"], intertie=tie.intertie)]
            for sign, products, limit in ((1, UPWARD, tie.import_limit_mw), (-1, DOWNWARD, tie.export_limit_mw)):
                left = max(0, first(limit, inf) - sum(unit.awarded(t, *products).constant for unit in units))
                self.soft(sign * total(unit.energy[t] for unit in units) <= left, self.h[t])


class RucUnit(Unit):
    def __init__(self, program, day, data, widened, rows):
        self.rows = rows
        super().__init__(program, day, data, widened, None)

    def add_rules(self):
        self.award = {
            (one, t): Sum((), getattr(row, f"{one}_mw")) for t, row in enumerate(self.rows) for one in PRODUCTS
        }
        self.award = {key: mw if mw.constant > 1e-4 else Sum() for key, mw in self.award.items()}
        self.pieces, self.energy, self.bought = {}, [], {1: [], -1: []}
        for add in (add_status, add_start_costs, add_transitions):
            add(self)
        for t, row in enumerate(self.rows):
            self.add_awards(t, row)
        self.add_limits_over_time()

    def add_awards(self, t, row):
        program, minutes = self.program, self.day.settings.design_2026.reliability_minutes
        bids = {
            way: records(self.day["reserve_bids"], resource=self.name, product=f"reliability_{name}", interval=t)
            for way, name in ((1, "up"), (-1, "down"))
        }
        award = {
            way: program.variable(0, first(bid[0].mw, inf), bid[0].price * self.h[t]) if bid else Sum()
            for way, bid in bids.items()
        }
        self.energy.append(award[1] - award[-1] + row.energy_mw * self.physical)
        for way in award:
            self.bought[way].append(award[way])
        if row.online and not row.ruc_committed:
            state = row.configuration or PLAIN
            program.require(self.z[state, t] >= 1)
            for way in award:
                program.require(
                    award[way] <= min(self.room(state, t, row, way), self.distance(state, row.energy_mw, minutes, way))
                )
            return
        relaxed = any(self.widened(kind, s) for kind in COMMITMENT_RULES for s in self.times)
        program.require(award[-1] <= 0)
        program.require(award[1] <= 0, 1 - self.u[t] if self.committable else Sum((), 1))
        if self.committable:
            program.require(self.u[t] <= int(bool(bids[1]) and not relaxed))
            self.add_start(t, row, award[1], minutes, relaxed)

    def add_start(self, t, row, rcu, minutes, relaxed):
        for state in self.states:
            limits, z = self.limits(state, t), self.z[state, t]
            self.program.require(rcu >= limits.lol, z)
            self.program.require(rcu <= limits.lol + self.distance(state, limits.lol, minutes, 1), z)
            self.program.require(rcu + row.imbalance_up_mw <= limits.uel, z)
            self.program.require(rcu + row.imbalance_up_mw + row.non_spin_mw <= limits.top, z)
            own_cost = self.stages[state].min_load_cost if self.stages else 0
            self.program.pay((self.available[t].min_load_cost + own_cost) * self.h[t] * z)
        if self.awarded(t, "non_spin", "imbalance_up").constant and not relaxed:
            offline = {s: 1 - online for s, online in self.u.items()}
            for stop in (
                offline[t] - offline[t - 1],
                *self.recent_entries(offline, self.data.min_down_minutes, inf, t),
            ):
                self.program.require(stop <= 0)

    def room(self, state, t, row, way):
        """For reliability capacity that moves the injection this way."""
        limits, available, own_way = self.limits(state, t), self.available[t], way * self.sign
        *services, imbalance = (getattr(row, f"{product}_mw") for product in (UPWARD if way > 0 else DOWNWARD))
        regulating = (
            (available.reg_max_mw, available.reg_min_mw)[own_way < 0]
            if row.reg_up_mw + row.reg_down_mw > 1e-4
            else None
        )
        economic, operating = (limits.uel, limits.top) if own_way > 0 else (limits.lel, limits.lol)
        rooms = [
            own_way * (limit - self.sign * row.energy_mw)
            for limit in (economic, operating, first(regulating, own_way * inf))
        ]
        return max(0, min(rooms[0], rooms[1] - sum(services), rooms[2] - sum(services)) - imbalance)

    def add_limits_over_time(self):
        data, require, output = self.data, self.program.require, [self.sign * mw for mw in self.energy]
        for t in self.times:
            require(
                output[t] <= first(data.startup_limit_mw, inf) + self.widened("startup_limit", t), 1 - self.u[t - 1]
            )
            if t + 1 in self.times:
                require(
                    output[t] <= first(data.shutdown_limit_mw, inf) + self.widened("shutdown_limit", t),
                    1 - self.u[t + 1],
                )
            if data.hourly and self.begin[t] % 60:
                for way in (1, -1):
                    require(way * (output[t] - output[t - 1]) <= self.widened("hourly", t))
            if data.kind == "storage":
                self.add_storage(t)
        for number in set(self.day.horizon.day_number):
            times = [t for t in self.times if self.day.horizon.day_number[t] == number]
            mwh, row = total(self.h[t] * output[t] for t in times), self.available[times[0]]
            require(mwh <= max(first(row.max_daily_mwh, inf), mwh.constant))
            require(mwh >= min(first(row.min_daily_mwh, -inf), mwh.constant))

    def add_storage(self, t):
        data, row, share = self.data, self.rows[t], self.day.settings.design_2026.envelope_share
        left = {
            1: row.soc_mwh - first(data.min_soc_mwh, 0),
            -1: (first(data.max_soc_mwh, inf) - row.soc_mwh) / data.efficiency,
        }
        for way, (*services, imbalance) in ((1, UPWARD), (-1, DOWNWARD)):
            reserve = [self.h[s] * self.awarded(s, imbalance).constant for s in range(t + 1)]
            kept = [1 / data.efficiency if way < 0 and self.rows[s].energy_mw > 1e-4 else 1 for s in range(t + 1)]
            bought = total(self.h[s] * kept[s] * self.bought[way][s] for s in range(t + 1))
            for owed in (self.awarded(t, *services).constant + reserve[-1], share * sum(reserve)):
                self.program.require(bought <= max(0, left[way] - owed))
            if way > 0 and t == self.day.horizon.trading_intervals - 1:
                self.program.require(bought <= max(0, row.soc_mwh - first(data.final_soc_mwh, 0)))
