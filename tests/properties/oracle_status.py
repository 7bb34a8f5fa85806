"""The oracle's rules on one resource's commitment: status, minimum times, start costs and transitions."""

import datetime as dt
from math import inf

import pandas as pd
from properties.oracle_terms import ANCILLARY, OFF, PLAIN, first
from properties.program import Sum, total


def add_status(unit):
    data, program = unit.data, unit.program
    unit.committable = data.kind == "generator" and bool(
        any(row.min_mw or row.start_cost or row.min_load_cost for row in unit.available)
        or any(row.cost for row in unit.own("start_costs"))
        or data.min_up_minutes
        or data.min_down_minutes
        or {*(row.start_minutes for row in unit.available), data.startup_limit_mw, data.shutdown_limit_mw} != {None}
        or unit.stages
    )
    unit.was_on = data.initial_status == "on" or not unit.committable
    unit.initial_state = (data.initial_configuration or PLAIN) if unit.was_on else OFF
    unit.z = {(state, t): program.binary() for state in unit.states for t in unit.times}
    unit.z |= {(state, -1): Sum((), state == unit.initial_state) for state in unit.states}
    unit.u = {t: total(unit.z[state, t] for state in unit.states) for t in (-1, *unit.times)}
    unit.z |= {(OFF, t): 1 - online for t, online in unit.u.items()}
    bound = {row.interval for row in unit.own("bound_starts")}
    for t in unit.times:
        forced = not unit.committable or ((unit.self_committed(t) or t in bound) and not unit.outage(t))
        program.require(unit.u[t] <= (0 if unit.outage(t) and unit.committable else 1))
        program.require(unit.u[t] >= int(forced))
        for state in unit.states:
            if unit.limits(state, t).too_small and not (forced and unit.widened("min_mw", t)):
                program.require(unit.z[state, t] <= 0)
        published = minutes_to_publication(unit)
        if unit.begin[t] < published + first(unit.available[t].start_minutes, 0) and t not in bound:
            program.require(unit.u[t] <= unit.u[t - 1] + unit.widened("start_notice", t))
    add_minimum_times(unit, unit.u, data, first(data.initial_minutes, inf))
    clocks = {row.configuration: row.minutes for row in unit.own("initial_configurations")}
    unit.clock = {
        state: clocks.get(state, first(data.initial_minutes, inf) if state == unit.initial_state else inf)
        for state in unit.states
    }
    for state, stage in unit.stages.items():
        add_minimum_times(unit, {t: unit.z[state, t] for t in unit.u}, stage, unit.clock[state])


def minutes_to_publication(unit):
    settings = unit.day.settings
    local = dt.datetime.combine(unit.day.horizon.trading_day - dt.timedelta(1), settings.horizon.publication_time)
    return (pd.Timestamp(local, tz=settings.timezone) - unit.day.horizon.edges[0]).total_seconds() / 60


def add_minimum_times(unit, on, data, spent):
    off = {t: 1 - value for t, value in on.items()}
    for state, minutes, kind in ((on, data.min_up_minutes, "min_up"), (off, data.min_down_minutes, "min_down")):
        for t in unit.times:
            for entry in unit.recent_entries(state, minutes, spent, t):
                unit.program.require(entry <= state[t] + unit.widened(kind, t))


def add_start_costs(unit):
    tiers = sorted((row.offline_minutes, row.cost) for row in unit.own("start_costs"))
    for t in unit.times if unit.committable else ():
        paid = unit.program.variable(price=1)
        if not tiers:
            unit.program.require(paid >= unit.available[t].start_cost * (unit.u[t] - unit.u[t - 1]))
            continue
        for stop in range(-1, t):  # the first interval offline; -1 if it was off all along
            offline = (
                unit.begin[t] - unit.begin[stop] if stop >= 0 else unit.begin[t] + first(unit.data.initial_minutes, inf)
            )
            cost = [tiers[0][1], *(cost for minutes, cost in tiers if minutes <= offline)][-1]
            before = unit.u[stop - 1] if stop >= 0 else 1
            unit.program.require(paid >= cost * (unit.u[t] + before - 1 - total(unit.u[s] for s in range(stop, t))))


def add_transitions(unit):
    listed = {(row.from_configuration or OFF, row.to_configuration or OFF): row for row in unit.own("transitions")}
    states = [OFF, *unit.stages]
    for old, new, t in ((a, b, t) for a in states for b in states for t in unit.times if a != b):
        made, waived = unit.z[old, t - 1] + unit.z[new, t] - 1, unit.widened("transition", t)
        if (old, new) not in listed:
            unit.program.require(made <= waived)
            continue
        unit.program.require(unit.program.variable(price=listed[old, new].cost) >= made)
        minutes = 0 if OFF in (old, new) else listed[old, new].minutes
        settled = unit.clock[old] if old == unit.initial_state and old != OFF else 0
        if minutes > unit.begin[t] + min(settled, unit.minutes_without_service):
            unit.program.require(made <= waived)
        for s in range(t):
            if unit.begin[s + 1] > unit.begin[t] - minutes:
                unit.program.require(made <= unit.z[old, s] + waived)
                unit.program.require(unit.awarded(s, *ANCILLARY) <= 0, made)
