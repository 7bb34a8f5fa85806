"""The oracle's rules on one resource's reserve: initial awards, ramp shares, bids, capacity and offline reserve."""

from itertools import pairwise
from math import inf
from types import SimpleNamespace

from properties.oracle_terms import ANCILLARY, DOWNWARD, PRODUCTS, UPWARD, first, rules_of_2026
from properties.program import Sum, total


def initial_awards(rows):
    """The MW of each product that is held before the horizon, and the minutes since the last ancillary award."""
    cells = vars(rows[0]) if rows else {}
    held = {column.removesuffix("_mw"): mw for column, mw in cells.items() if column.endswith("_mw") and mw}
    if any(product in held for product in ANCILLARY):
        return held, 0
    minutes = cells.get("minutes_since_ancillary")
    return held, inf if minutes is None else minutes


def ramp_shares(day, t):
    """α, β, γ and δ."""
    rules = day.settings.resources
    given = rules.ramp_share if t < day.horizon.trading_intervals else rules.extension_ramp_share
    ten_minutes = min(1, 10 / day.horizon.minutes[t])
    delta = day.horizon.minutes[t] / live.imbalance_minutes if (live := rules_of_2026(day)) else given.imbalance
    shares = given.regulation, given.spin, given.non_spin, delta
    return [ten_minutes if share is None else share for share in shares]


def paid_award(program, steps, certified_mw, hours):
    """All of an award pays the first price, and what lies beyond each step pays the rise to the next."""
    most = min((mw for mw in (steps[0].mw, certified_mw) if mw is not None), default=inf)
    award = program.variable(0, most, steps[0].price * hours)
    for step, following in pairwise(steps):
        program.require(award - step.to_mw <= program.variable(price=(following.price - step.price) * hours))
    return award


def add_offline_reserve(unit, t):
    """An offline unit sells reserve within what a start into one state reaches."""
    require, off = unit.program.require, 1 - unit.u[t]
    non_spin, imbalance = unit.awarded(t, "non_spin"), unit.awarded(t, "imbalance_up")
    starts = [move.to_configuration for move in unit.own("transitions") if move.from_configuration is None]
    usable = [state for state in starts or unit.states if not unit.limits(state, t).too_small]
    if not unit.quick(t, 15) or not usable or unit.outage(t):
        require(non_spin + imbalance <= 0, off)
        return
    offline = {s: 1 - online for s, online in unit.u.items()}
    spent = inf if unit.data.initial_minutes is None else unit.data.initial_minutes
    for stopped in (unit.u[t - 1], *unit.recent_entries(offline, unit.data.min_down_minutes, spent, t)):
        require(non_spin + imbalance <= 0, off, stopped)
    standby = {state: unit.choice(state, t) if len(starts) > 1 else Sum((), 1) for state in usable}
    require(total(standby.values()) <= 1)
    require(non_spin + imbalance <= 0, off, 1 - total(standby.values()))
    _, _, gamma, delta = ramp_shares(unit.day, t)
    ramp = gamma * (non_spin + unit.awarded(t - 1, "non_spin")) * 0.5 + delta * imbalance
    unavoidable = 0 if t else gamma * unit.held.get("non_spin", 0) / 2
    for state, chosen in standby.items():
        limits, notice = unit.limits(state, t), unit.available[t].start_minutes
        soon, later = (limits.lol + unit.distance(state, limits.lol, max(0, by - notice), 1) for by in (10, unit.T[t]))
        require(non_spin <= (soon if unit.quick(t, 10) else 0), off, chosen)
        require(ramp <= max(later, unavoidable), off, offline[t - 1], chosen)
        require(non_spin + imbalance <= limits.uol, off, chosen)
        require(imbalance <= (limits.uel if limits.steps else 0), off, chosen)
        if live := rules_of_2026(unit.day):
            ramped = unit.distance(state, limits.lol, max(0, live.imbalance_minutes - notice), 1)
            require(imbalance <= limits.lol + ramped, off, chosen)
        if unit.stages:
            outside = {s: 1 - unit.z[state, s] for s in unit.u}
            for left in unit.recent_entries(outside, unit.stages[state].min_down_minutes, unit.clock[state], t):
                require(non_spin + imbalance <= 0, off, chosen, left)


def add_awards(unit):
    bids = unit.own("reserve_bids")
    unit.award = {(product, -1): Sum((), mw) for product, mw in unit.held.items()}
    for t in unit.times:
        for product in PRODUCTS:
            steps = [bid for bid in bids if (bid.product, bid.interval) == (product, t)]
            if not steps and product.startswith("mileage"):
                steps = [SimpleNamespace(price=0, mw=None)]
            if steps and not unit.outage(t):
                certified = getattr(unit.data, f"certified_{product}_mw", None)
                unit.award[product, t] = paid_award(unit.program, steps, certified, unit.h[t])
        for way in ("up", "down"):
            regulation, mileage = unit.awarded(t, f"reg_{way}"), unit.awarded(t, f"mileage_{way}")
            unit.program.require(mileage <= unit.data.mileage_multiplier * regulation)
            if unit.wanted(f"mileage_{way}", t):
                unit.program.require(mileage >= regulation)


def add_capacity(unit, t):
    row, require, p, on = unit.available[t], unit.program.require, unit.p[t], unit.u[t]
    more, less = (UPWARD, DOWNWARD)[:: unit.sign]
    highest, lowest = p + unit.awarded(t, *more), p - unit.awarded(t, *less)
    spans = add_spanning(unit, t)
    require(highest <= unit.uol[t], on)
    require(highest <= first(row.capacity_limit_mw, inf))
    require(lowest >= unit.lol[t], 1 - spans)
    require(p + unit.awarded(t, more[-1]) <= unit.ceiling[t], on)
    require(p - unit.awarded(t, less[-1]) >= unit.floor[t], 1 - spans)
    require(unit.awarded(t, "imbalance_up", "imbalance_down") <= 0, on - unit.bidding[t])
    if {row.reg_min_mw, row.reg_max_mw} != {None}:
        regulating = unit.choice("regulating", t)
        require(unit.awarded(t, "reg_up", "reg_down") <= 0, 1 - regulating)
        require(highest <= first(row.reg_max_mw, inf), regulating)
        require(lowest >= first(row.reg_min_mw, -inf), regulating, 1 - spans)
    require(unit.awarded(t, "reg_up", "reg_down", "spin", "imbalance_down") <= 0, 1 - on)
    add_offline_reserve(unit, t)


def add_spanning(unit, t):
    if not unit.quick(t, 15) or unit.stages or unit.self_committed(t) or ("imbalance_down", t) not in unit.award:
        return Sum()
    spans, require = unit.choice("spans_min_load", t), unit.program.require
    require(spans <= unit.bidding[t])
    require(spans <= unit.u[t - 1])
    for entry in unit.recent_entries(unit.u, unit.data.min_up_minutes, first(unit.data.initial_minutes, inf), t):
        require(spans <= 1 - entry)
    require(unit.awarded(t, *ANCILLARY) <= 0, spans)
    require(unit.awarded(t, "imbalance_down") <= unit.p[t])
    return spans
