"""One resource of the oracle: the rules cell by cell, with a big M for each "if". It is slow, loose and plain."""

from math import inf
from types import SimpleNamespace

from properties.oracle_awards import add_awards, add_capacity, initial_awards
from properties.oracle_energy import add_daily_energy, add_energy, add_storage
from properties.oracle_ramps import add_pieces, add_ramps
from properties.oracle_status import add_start_costs, add_status, add_transitions
from properties.oracle_terms import CONSUMING, PLAIN, first, records, walk
from properties.program import total


class Unit:
    def __init__(self, program, day, data, widened, wanted):
        """`widened(kind, name, t)` is what contradictory data have relaxed, and `wanted(name, product, t)` says
        whether a requirement row exists for that product in one of the resource's regions."""
        self.program, self.day, self.data, self.name = program, day, data, data.resource
        self.widened = lambda kind, t: widened(kind, self.name, t)
        self.wanted = lambda product, t: wanted(self.name, product, t)
        self.times = range(len(day.horizon))
        self.begin, self.h = list(day.horizon.elapsed_minutes), list(day.horizon.hours)
        self.T = [60 if data.hourly else minutes for minutes in day.horizon.minutes]
        self.sign = -1 if data.kind in CONSUMING else 1
        self.physical = data.kind not in ("load", "virtual_supply", "virtual_demand")
        self.available, self.bids = self.own("availability"), self.own("energy_bids")
        self.stages = {stage.configuration: stage for stage in self.own("configurations")}
        self.states = list(self.stages) or [PLAIN]
        bands = sorted(self.own("ramp_rates"), key=lambda band: band.to_mw)
        self.curve = bands and {
            1: [(band.to_mw, band.ramp_up_mw_per_min) for band in bands],
            -1: [(band.to_mw, band.ramp_down_mw_per_min) for band in bands],
        }
        self.held, self.minutes_without_service = initial_awards(self.own("initial_awards"))
        self.choices = {}  # (column of schedules, t): its binary
        self.add_rules()

    def add_rules(self):
        for add in (add_status, add_energy, add_awards, add_pieces):
            add(self)
        for t in self.times:
            add_capacity(self, t)
            add_ramps(self, t)
        for add in (add_start_costs, add_transitions, add_storage, add_daily_energy):
            add(self)

    def own(self, table):
        return records(self.day[table], resource=self.name)

    def outage(self, t):
        return self.available[t].status == "off"

    def self_committed(self, t):
        row = self.available[t]
        return self.data.must_run or row.status == "on" or first(row.self_schedule_mw, 0) > 0

    def recent_entries(self, state, minutes, spent, t):
        """Each is 1 if `state` was entered less than so many minutes before interval t begins."""
        entries = [state[s] - state[s - 1] for s in range(t + 1) if self.begin[t] - self.begin[s] < first(minutes, 0)]
        return [*entries, state[-1]] if spent + self.begin[t] < first(minutes, 0) else entries

    def limits(self, state, t):
        row, stage, storage = self.available[t], self.stages.get(state), self.data.kind == "storage"
        if self.outage(t):
            return SimpleNamespace(
                lol=0, uol=0, top=0, lel=0, uel=0, base=0, steps=[], scheduled=None, too_small=False, min_mw=row.min_mw
            )
        steps = [
            (bid.to_mw, bid.price) for bid in self.bids if bid.interval == t and (bid.configuration or PLAIN) == state
        ]
        if steps and storage:
            steps[-1] = (max(0, steps[-1][0]), steps[-1][1])
        scheduled, end = row.self_schedule_mw, steps[-1][0] if steps else -inf
        low = max(row.min_mw, stage.min_mw) if stage else row.min_mw
        uol = (
            min(stage.max_mw, first(row.max_mw, inf))
            if stage
            else first(row.max_mw, max(end, first(scheduled, 0), low, 0))
        )
        top = min(uol, first(row.capacity_limit_mw, inf))
        lol = min(low, top)
        base = lel = max(lol, first(scheduled, lol))
        uel = max(lel, min(uol, end))
        if storage and scheduled is None:
            base = 0
            lel, uel = (lol, uel) if steps else (0, 0)
        elif storage and scheduled < 0:
            base = uel = scheduled
            lel = min(lol, scheduled) if steps else scheduled
        return SimpleNamespace(
            lol=lol,
            uol=uol,
            lel=lel,
            uel=uel,
            base=base,
            steps=steps,
            scheduled=scheduled,
            too_small=low > top,
            top=top,
            min_mw=low,
        )

    def awarded(self, t, *products):
        return total(self.award.get((product, t), 0) for product in products)

    def choice(self, column, t):
        self.choices[column, t] = self.program.binary()
        return self.choices[column, t]

    def quick(self, t, minutes):
        return self.committable and first(self.available[t].start_minutes, inf) <= minutes

    def distance(self, state, mw, minutes, direction):
        if self.curve:
            return abs(walk(self.curve[direction], mw, minutes, direction) - mw)
        column = "ramp_up_mw_per_min" if direction > 0 else "ramp_down_mw_per_min"
        rate = first(getattr(self.stages.get(state), column, None), getattr(self.data, column), inf)
        return inf if rate == inf else rate * minutes

    def interpolated(self, t, function):
        parts = (
            function(bottom) * (chosen - share) + function(top) * share for bottom, top, chosen, share in self.pieces[t]
        )
        return total(parts)

    def reach(self, state, t, minutes, direction):
        """RRU or RRD from the output of interval t."""
        if self.curve and t >= 0:
            return self.interpolated(t, lambda mw: self.distance(state, mw, minutes, direction))
        return self.distance(state, first(self.data.initial_mw, 0), minutes, direction)

    def hold(self, rows):
        """Fix every discrete choice as in these rows of `schedules`."""
        for t, row in enumerate(rows):
            for state in self.states:
                running = row.online and (row.configuration or PLAIN) == state
                self.program.fix(self.z[state, t], int(running or not self.committable))
            implied = {"regulating": row.reg_up_mw + row.reg_down_mw > 1e-6, "charging": row.energy_mw < 0}
            for column in ("regulating", "spans_min_load", "charging"):
                if (column, t) in self.choices:
                    self.program.fix(self.choices[column, t], int(first(getattr(row, column), implied.get(column, 0))))
            for state in self.stages:
                if (state, t) in self.choices:
                    self.program.fix(self.choices[state, t], int(row.standby_configuration == state))
            within = [
                chosen for low, high, chosen, _ in self.pieces.get(t, ()) if low - 1e-5 <= row.energy_mw <= high + 1e-5
            ]
            if within:
                self.program.fix(within[0], 1)
            if len(within) > 1:  # at a kink, either piece may be the market's
                self.program.require(self.p[t] >= row.energy_mw - 1e-5)
