"""One resource of the oracle: the rules cell by cell, with a big M for each "if". It is slow, loose and plain."""

import datetime as dt
from itertools import pairwise
from math import inf
from types import SimpleNamespace

import pandas as pd
from properties.oracle_awards import add_offline_reserve, initial_awards, paid_award, ramp_shares
from properties.program import Sum, total

CONSUMING = ("load", "participating_load", "export", "virtual_demand")
ANCILLARY = ("reg_up", "reg_down", "spin", "non_spin")
PRODUCTS = (*ANCILLARY, "imbalance_up", "imbalance_down", "mileage_up", "mileage_down")
UPWARD, DOWNWARD = ("reg_up", "spin", "non_spin", "imbalance_up"), ("reg_down", "imbalance_down")
OFF, PLAIN = "(off)", "(no configuration)"


def records(table, **equal):
    """The rows with these values, with None for each blank."""
    for column, value in equal.items():
        table = table[table[column] == value]
    rows = table.to_dict("records")
    return [SimpleNamespace(**{key: None if pd.isna(cell) else cell for key, cell in row.items()}) for row in rows]


def first(*values):
    return next(value for value in values if value is not None)


def walk(bands, mw, minutes, direction):
    """The output after so many minutes at the rates of (to_mw, rate) bands, going up (1) or down (-1)."""
    edges = [-inf, *(to_mw for to_mw, _ in bands[:-1]), inf]
    steps = list(zip(pairwise(edges), (rate for _, rate in bands), strict=True))
    for (bottom, top), rate in steps[::direction]:
        room = top - mw if direction > 0 else mw - bottom
        if room > 0:
            spent = min(minutes, room / rate)
            mw, minutes = mw + direction * spent * rate, minutes - spent
    return mw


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
        for add in (self.add_status, self.add_energy, self.add_awards, self.add_pieces):
            add()
        for t in self.times:
            self.add_capacity(t)
            self.add_ramps(t)
        for add in (self.add_start_costs, self.add_transitions, self.add_storage, self.add_daily_energy):
            add()

    def own(self, table):
        return records(self.day[table], resource=self.name)

    # Status

    def add_status(self):
        data, program = self.data, self.program
        self.committable = data.kind == "generator" and bool(
            any(row.min_mw or row.start_cost or row.min_load_cost for row in self.available)
            or any(row.cost for row in self.own("start_costs"))
            or data.min_up_minutes
            or data.min_down_minutes
            or {*(row.start_minutes for row in self.available), data.startup_limit_mw, data.shutdown_limit_mw} != {None}
            or self.stages
        )
        self.was_on = data.initial_status == "on" or not self.committable
        self.initial_state = (data.initial_configuration or PLAIN) if self.was_on else OFF
        self.z = {(state, t): program.binary() for state in self.states for t in self.times}
        self.z |= {(state, -1): Sum((), state == self.initial_state) for state in self.states}
        self.u = {t: total(self.z[state, t] for state in self.states) for t in (-1, *self.times)}
        self.z |= {(OFF, t): 1 - online for t, online in self.u.items()}
        bound = {row.interval for row in self.own("bound_starts")}
        for t in self.times:
            forced = not self.committable or ((self.self_committed(t) or t in bound) and not self.outage(t))
            program.require(self.u[t] <= (0 if self.outage(t) and self.committable else 1))
            program.require(self.u[t] >= int(forced))
            for state in self.states:
                if self.limits(state, t).too_small and not (forced and self.widened("min_mw", t)):
                    program.require(self.z[state, t] <= 0)
            published = self.minutes_to_publication()
            if self.begin[t] < published + first(self.available[t].start_minutes, 0) and t not in bound:
                program.require(self.u[t] <= self.u[t - 1] + self.widened("start_notice", t))
        self.add_minimum_times(self.u, data, first(data.initial_minutes, inf))
        clocks = {row.configuration: row.minutes for row in self.own("initial_configurations")}
        self.clock = {
            state: clocks.get(state, first(data.initial_minutes, inf) if state == self.initial_state else inf)
            for state in self.states
        }
        for state, stage in self.stages.items():
            self.add_minimum_times({t: self.z[state, t] for t in self.u}, stage, self.clock[state])

    def minutes_to_publication(self):
        settings = self.day.settings
        local = dt.datetime.combine(self.day.horizon.trading_day - dt.timedelta(1), settings.horizon.publication_time)
        return (pd.Timestamp(local, tz=settings.timezone) - self.day.horizon.edges[0]).total_seconds() / 60

    def outage(self, t):
        return self.available[t].status == "off"

    def self_committed(self, t):
        row = self.available[t]
        return self.data.must_run or row.status == "on" or first(row.self_schedule_mw, 0) > 0

    def recent_entries(self, state, minutes, spent, t):
        """Each is 1 if `state` was entered less than so many minutes before interval t begins."""
        entries = [state[s] - state[s - 1] for s in range(t + 1) if self.begin[t] - self.begin[s] < first(minutes, 0)]
        return [*entries, state[-1]] if spent + self.begin[t] < first(minutes, 0) else entries

    def add_minimum_times(self, on, data, spent):
        off = {t: 1 - value for t, value in on.items()}
        for state, minutes, kind in ((on, data.min_up_minutes, "min_up"), (off, data.min_down_minutes, "min_down")):
            for t in self.times:
                for entry in self.recent_entries(state, minutes, spent, t):
                    self.program.require(entry <= state[t] + self.widened(kind, t))

    def add_start_costs(self):
        tiers = sorted((row.offline_minutes, row.cost) for row in self.own("start_costs"))
        for t in self.times if self.committable else ():
            paid = self.program.variable(price=1)
            if not tiers:
                self.program.require(paid >= self.available[t].start_cost * (self.u[t] - self.u[t - 1]))
                continue
            for stop in range(-1, t):  # the first interval offline; -1 if it was off all along
                offline = (
                    self.begin[t] - self.begin[stop]
                    if stop >= 0
                    else self.begin[t] + first(self.data.initial_minutes, inf)
                )
                cost = [tiers[0][1], *(cost for minutes, cost in tiers if minutes <= offline)][-1]
                before = self.u[stop - 1] if stop >= 0 else 1
                self.program.require(paid >= cost * (self.u[t] + before - 1 - total(self.u[s] for s in range(stop, t))))

    def add_transitions(self):
        listed = {(row.from_configuration or OFF, row.to_configuration or OFF): row for row in self.own("transitions")}
        states = [OFF, *self.stages]
        for old, new, t in ((a, b, t) for a in states for b in states for t in self.times if a != b):
            made, waived = self.z[old, t - 1] + self.z[new, t] - 1, self.widened("transition", t)
            if (old, new) not in listed:
                self.program.require(made <= waived)
                continue
            self.program.require(self.program.variable(price=listed[old, new].cost) >= made)
            minutes = 0 if OFF in (old, new) else listed[old, new].minutes
            settled = self.clock[old] if old == self.initial_state and old != OFF else 0
            if minutes > self.begin[t] + min(settled, self.minutes_without_service):
                self.program.require(made <= waived)
            for s in range(t):
                if self.begin[s + 1] > self.begin[t] - minutes:
                    self.program.require(made <= self.z[old, s] + waived)
                    self.program.require(self.awarded(s, *ANCILLARY) <= 0, made)

    # Energy and awards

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

    def add_energy(self):
        program, penalties = self.program, self.day.settings.penalties
        self.p, self.floor, self.ceiling, self.lol, self.uol, self.bidding, self.cuts = ([] for _ in range(7))
        for t in self.times:
            p = floor = ceiling = lol = uol = bidding = Sum()
            for state in self.states:
                limits, z = self.limits(state, t), self.z[state, t]
                p += limits.lel * z
                bottom = limits.lel
                for to_mw, price in limits.steps:
                    top = max(bottom, min(to_mw, limits.uel))
                    cleared = program.variable(price=self.sign * price * self.h[t])
                    program.require(cleared <= (top - bottom) * z)
                    program.pay(-price * self.h[t] * max(0, min(top, limits.base) - bottom) * z)  # storage: from zero
                    p, bottom = p + cleared, top
                floor, ceiling = floor + limits.lel * z, ceiling + limits.uel * z
                if limits.scheduled is not None:
                    charging = limits.scheduled < 0
                    penalty = (
                        penalties.demand_self_schedule if charging or self.sign < 0 else penalties.supply_self_schedule
                    )
                    cut = program.variable(price=penalty.scheduling * self.h[t])
                    program.require(cut <= (limits.uol - limits.uel if charging else limits.lel - limits.lol) * z)
                    p, floor, ceiling = (p + cut, floor, ceiling + cut) if charging else (p - cut, floor - cut, ceiling)
                    self.cuts.append(cut)
                lol, uol, bidding = lol + limits.lol * z, uol + limits.uol * z, bidding + bool(limits.steps) * z
                if not self.outage(t):
                    own_cost = self.stages[state].min_load_cost if self.stages else 0
                    program.pay((self.available[t].min_load_cost + own_cost) * self.h[t] * z)
            values = (p, floor, ceiling, lol, uol, bidding)
            for series, value in zip(
                (self.p, self.floor, self.ceiling, self.lol, self.uol, self.bidding), values, strict=True
            ):
                series.append(value)
        self.energy = [self.sign * p for p in self.p]

    def add_awards(self):
        bids = self.own("reserve_bids")
        self.award = {(product, -1): Sum((), mw) for product, mw in self.held.items()}
        for t in self.times:
            for product in PRODUCTS:
                steps = [bid for bid in bids if (bid.product, bid.interval) == (product, t)]
                if not steps and product.startswith("mileage"):
                    steps = [SimpleNamespace(price=0, mw=None)]
                if steps and not self.outage(t):
                    certified = getattr(self.data, f"certified_{product}_mw", None)
                    self.award[product, t] = paid_award(self.program, steps, certified, self.h[t])
            for way in ("up", "down"):
                regulation, mileage = self.awarded(t, f"reg_{way}"), self.awarded(t, f"mileage_{way}")
                self.program.require(mileage <= self.data.mileage_multiplier * regulation)
                if self.wanted(f"mileage_{way}", t):
                    self.program.require(mileage >= regulation)

    def awarded(self, t, *products):
        return total(self.award.get((product, t), 0) for product in products)

    def choice(self, column, t):
        self.choices[column, t] = self.program.binary()
        return self.choices[column, t]

    def add_capacity(self, t):
        row, require, p, on = self.available[t], self.program.require, self.p[t], self.u[t]
        more, less = (UPWARD, DOWNWARD)[:: self.sign]
        highest, lowest = p + self.awarded(t, *more), p - self.awarded(t, *less)
        spans = self.add_spanning(t)
        require(highest <= self.uol[t], on)
        require(highest <= first(row.capacity_limit_mw, inf))
        require(lowest >= self.lol[t], 1 - spans)
        require(p + self.awarded(t, more[-1]) <= self.ceiling[t], on)
        require(p - self.awarded(t, less[-1]) >= self.floor[t], 1 - spans)
        require(self.awarded(t, "imbalance_up", "imbalance_down") <= 0, on - self.bidding[t])
        if {row.reg_min_mw, row.reg_max_mw} != {None}:
            regulating = self.choice("regulating", t)
            require(self.awarded(t, "reg_up", "reg_down") <= 0, 1 - regulating)
            require(highest <= first(row.reg_max_mw, inf), regulating)
            require(lowest >= first(row.reg_min_mw, -inf), regulating, 1 - spans)
        require(self.awarded(t, "reg_up", "reg_down", "spin", "imbalance_down") <= 0, 1 - on)
        add_offline_reserve(self, t)

    def quick(self, t, minutes):
        return self.committable and first(self.available[t].start_minutes, inf) <= minutes

    def add_spanning(self, t):
        if not self.quick(t, 15) or self.stages or self.self_committed(t) or ("imbalance_down", t) not in self.award:
            return Sum()
        spans, require = self.choice("spans_min_load", t), self.program.require
        require(spans <= self.bidding[t])
        require(spans <= self.u[t - 1])
        for entry in self.recent_entries(self.u, self.data.min_up_minutes, first(self.data.initial_minutes, inf), t):
            require(spans <= 1 - entry)
        require(self.awarded(t, *ANCILLARY) <= 0, spans)
        require(self.awarded(t, "imbalance_down") <= self.p[t])
        return spans

    # Ramps

    def distance(self, state, mw, minutes, direction):
        if self.curve:
            return abs(walk(self.curve[direction], mw, minutes, direction) - mw)
        column = "ramp_up_mw_per_min" if direction > 0 else "ramp_down_mw_per_min"
        rate = first(getattr(self.stages.get(state), column, None), getattr(self.data, column), inf)
        return inf if rate == inf else rate * minutes

    def add_pieces(self):
        """With a ramp curve, output lies in one of the pieces in which every ramp capability is linear."""
        self.pieces = {}
        if not self.curve:
            return
        low, high = min(0, *(row.min_mw for row in self.available)), max(self.limits(PLAIN, t).uol for t in self.times)
        spans = {0, 10, self.day.settings.network.corrective_minutes, *self.T}
        kinks = {
            walk(bands, to_mw, minutes, -way)
            for way, bands in self.curve.items()
            for to_mw, _ in bands[:-1]
            for minutes in spans
        }
        edges = sorted({low, high + 1, *(round(mw, 9) for mw in kinks if low < mw < high + 1)})
        for t in self.times:
            self.pieces[t] = [
                (bottom, top, self.program.binary(), self.program.variable()) for bottom, top in pairwise(edges)
            ]
            for _, _, chosen, share in self.pieces[t]:
                self.program.require(share <= chosen)
            self.program.equate(total(chosen for _, _, chosen, _ in self.pieces[t]), 1)
            self.program.equate(self.p[t], self.interpolated(t, lambda mw: mw))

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

    def shutdown_level(self, state, lol, t):
        half = self.T[t] / 2
        by_ramp = walk(self.curve[-1], lol, half, 1) if self.curve else lol + self.distance(state, lol, half, -1)
        return first(self.data.shutdown_limit_mw, by_ramp)

    def add_ramps(self, t):
        data, require, minutes = self.data, self.program.require, self.T[t]
        alpha, beta, gamma, delta = ramp_shares(self.day, t)
        shares = {"reg_up": alpha, "spin": beta, "non_spin": gamma}
        up = [total(share * self.awarded(s, product) for product, share in shares.items()) for s in (t - 1, t)]
        down = [alpha * self.awarded(s, "reg_down") for s in (t - 1, t)]
        iru, ird = delta * self.awarded(t, "imbalance_up"), delta * self.awarded(t, "imbalance_down")
        for state in self.states:
            z, limits = self.z[state, t], self.limits(state, t)
            require(self.awarded(t, "reg_up", "spin", "non_spin") <= self.reach(state, t, 10, 1), z)
            require(self.awarded(t, "reg_down") <= self.reach(state, t, 10, -1), z)
            level = first(data.startup_limit_mw, limits.lol + self.distance(state, limits.lol, minutes / 2, 1))
            require(self.p[t] + up[1] + iru <= level + self.widened("startup_limit", t), z, 1 - self.u[t - 1])
            if t + 1 in self.times:
                stopping, extra = (z, 1 - self.u[t + 1]), self.widened("shutdown_limit", t)
                require(self.p[t] + down[1] + ird <= self.shutdown_level(state, limits.lol, t) + extra, *stopping)
                require(self.p[t] + self.awarded(t, *UPWARD) <= first(data.shutdown_limit_mw, inf) + extra, *stopping)
            for old in self.states if t > 0 or data.initial_mw is not None else ():
                rise = self.energy[t] - (self.energy[t - 1] if t else self.sign * data.initial_mw)
                before = self.limits(old, max(t - 1, 0))
                jump_up, jump_down = (
                    (max(0, limits.lol - before.top), max(0, before.lol - limits.top)) if old != state else (0, 0)
                )
                room_up = self.reach(state, t - 1, minutes, 1) + jump_up + self.widened("ramp_up", t)
                room_down = self.reach(state, t - 1, minutes, -1) + jump_down + self.widened("ramp_down", t)
                require(rise + total(up) * 0.5 + iru <= room_up, z, self.z[old, t - 1])
                require(-rise + total(down) * 0.5 + ird <= room_down, z, self.z[old, t - 1])
        if t == 0 and self.was_on and data.initial_mw is not None:
            lol = max(self.available[0].min_mw, self.stages[self.initial_state].min_mw if self.stages else 0)
            output = data.initial_mw - 1e-7 - self.widened("shutdown_limit", 0)
            level = self.shutdown_level(self.initial_state, lol, 0)
            require(output + down[0] + delta * self.awarded(-1, "imbalance_down") <= level, 1 - self.u[0])
            require(output + self.awarded(-1, *UPWARD) <= first(data.shutdown_limit_mw, inf), 1 - self.u[0])
        if data.hourly and self.begin[t] % 60:
            require(self.p[t] - self.p[t - 1] <= self.widened("hourly", t))
            require(self.p[t - 1] - self.p[t] <= self.widened("hourly", t))
            if not self.widened("hourly", t):
                self.program.equate(self.u[t], self.u[t - 1])

    # Energy over time

    def add_storage(self):
        data, program = self.data, self.program
        if data.kind != "storage":
            return
        soc, self.soc = first(data.initial_soc_mwh, data.min_soc_mwh, 0), []
        for t in self.times:
            charge, discharge, h = program.variable(), program.variable(), self.h[t]
            program.equate(self.p[t], discharge - charge)
            if data.efficiency < 1:
                charging = self.choice("charging", t)
                program.require(discharge <= 0, charging)
                program.require(charge <= 0, 1 - charging)
            soc, extra = soc - h * (discharge - data.efficiency * charge), self.widened("state_of_charge", t)
            self.soc.append(soc)
            promised = self.awarded(t, "reg_up", "spin", "non_spin") + h * self.awarded(t, "imbalance_up")
            program.require(soc - promised >= first(data.min_soc_mwh, 0) - extra)
            room = data.efficiency * (self.awarded(t, "reg_down") + h * self.awarded(t, "imbalance_down"))
            program.require(soc + room <= first(data.max_soc_mwh, inf) + extra)
            if t == self.day.horizon.trading_intervals - 1:
                program.require(soc >= first(data.final_soc_mwh, -inf) - self.widened("final_soc", t))

    def add_daily_energy(self):
        for number in set(self.day.horizon.day_number):
            times = [t for t in self.times if self.day.horizon.day_number[t] == number]
            mwh, row = total(self.h[t] * self.p[t] for t in times), self.available[times[0]]
            self.program.require(mwh <= first(row.max_daily_mwh, inf) + self.widened("max_daily_energy", times[0]))
            self.program.require(mwh >= first(row.min_daily_mwh, -inf) - self.widened("min_daily_energy", times[0]))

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
