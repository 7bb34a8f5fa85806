"""The oracle's rules on one resource's energy: bids, self-schedules, storage and daily limits."""

from math import inf

from properties.oracle_terms import first, rules_of_2026
from properties.program import Sum, total


def add_energy(unit):
    program, penalties = unit.program, unit.day.settings.penalties
    unit.p, unit.floor, unit.ceiling, unit.lol, unit.uol, unit.bidding, unit.cuts = ([] for _ in range(7))
    for t in unit.times:
        p = floor = ceiling = lol = uol = bidding = Sum()
        for state in unit.states:
            limits, z = unit.limits(state, t), unit.z[state, t]
            p += limits.lel * z
            bottom = limits.lel
            for to_mw, price in limits.steps:
                top = max(bottom, min(to_mw, limits.uel))
                cleared = program.variable(price=unit.sign * price * unit.h[t])
                program.require(cleared <= (top - bottom) * z)
                program.pay(-price * unit.h[t] * max(0, min(top, limits.base) - bottom) * z)  # storage: from zero
                p, bottom = p + cleared, top
            floor, ceiling = floor + limits.lel * z, ceiling + limits.uel * z
            if limits.scheduled is not None:
                charging = limits.scheduled < 0
                penalty = (
                    penalties.demand_self_schedule if charging or unit.sign < 0 else penalties.supply_self_schedule
                )
                cut = program.variable(price=penalty.scheduling * unit.h[t])
                program.require(cut <= (limits.uol - limits.uel if charging else limits.lel - limits.lol) * z)
                p, floor, ceiling = (p + cut, floor, ceiling + cut) if charging else (p - cut, floor - cut, ceiling)
                unit.cuts.append(cut)
            lol, uol, bidding = lol + limits.lol * z, uol + limits.uol * z, bidding + bool(limits.steps) * z
            if not unit.outage(t):
                own_cost = unit.stages[state].min_load_cost if unit.stages else 0
                program.pay((unit.available[t].min_load_cost + own_cost) * unit.h[t] * z)
        values = (p, floor, ceiling, lol, uol, bidding)
        for series, value in zip(
            (unit.p, unit.floor, unit.ceiling, unit.lol, unit.uol, unit.bidding), values, strict=True
        ):
            series.append(value)
    unit.energy = [unit.sign * p for p in unit.p]


def add_storage(unit):
    data, program = unit.data, unit.program
    if data.kind != "storage":
        return
    soc, unit.soc = first(data.initial_soc_mwh, data.min_soc_mwh, 0), []
    for t in unit.times:
        charge, discharge, h = program.variable(), program.variable(), unit.h[t]
        program.equate(unit.p[t], discharge - charge)
        if data.efficiency < 1:
            charging = unit.choice("charging", t)
            program.require(discharge <= 0, charging)
            program.require(charge <= 0, 1 - charging)
        soc, extra = soc - h * (discharge - data.efficiency * charge), unit.widened("state_of_charge", t)
        unit.soc.append(soc)
        promised = unit.awarded(t, "reg_up", "spin", "non_spin") + h * unit.awarded(t, "imbalance_up")
        program.require(soc - promised >= first(data.min_soc_mwh, 0) - extra)
        room = data.efficiency * (unit.awarded(t, "reg_down") + h * unit.awarded(t, "imbalance_down"))
        program.require(soc + room <= first(data.max_soc_mwh, inf) + extra)
        if live := rules_of_2026(unit.day):
            up, down = (
                total(unit.h[s] * unit.awarded(s, f"imbalance_{way}") for s in range(t + 1)) for way in ("up", "down")
            )
            program.require(soc - live.envelope_share * up >= first(data.min_soc_mwh, 0) - extra)
            program.require(soc + live.envelope_share * data.efficiency * down <= first(data.max_soc_mwh, inf) + extra)
        if t == unit.day.horizon.trading_intervals - 1:
            program.require(soc >= first(data.final_soc_mwh, -inf) - unit.widened("final_soc", t))


def add_daily_energy(unit):
    for number in set(unit.day.horizon.day_number):
        times = [t for t in unit.times if unit.day.horizon.day_number[t] == number]
        mwh, row = total(unit.h[t] * unit.p[t] for t in times), unit.available[times[0]]
        unit.program.require(mwh <= first(row.max_daily_mwh, inf) + unit.widened("max_daily_energy", times[0]))
        unit.program.require(mwh >= first(row.min_daily_mwh, -inf) - unit.widened("min_daily_energy", times[0]))
