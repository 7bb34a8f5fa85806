"""The oracle's rules on one resource's ramps."""

from itertools import pairwise
from math import inf

from properties.oracle_awards import ramp_shares
from properties.oracle_terms import PLAIN, UPWARD, first, rules_of_2026, walk
from properties.program import total


def add_pieces(unit):
    """With a ramp curve, output lies in one of the pieces in which every ramp capability is linear."""
    unit.pieces = {}
    if not unit.curve:
        return
    low, high = min(0, *(row.min_mw for row in unit.available)), max(unit.limits(PLAIN, t).uol for t in unit.times)
    spans = {0, 10, unit.day.settings.network.corrective_minutes, *unit.T}
    spans |= {live.imbalance_minutes} if (live := rules_of_2026(unit.day)) else set()
    kinks = {
        walk(bands, to_mw, minutes, -way)
        for way, bands in unit.curve.items()
        for to_mw, _ in bands[:-1]
        for minutes in spans
    }
    edges = sorted({low, high + 1, *(round(mw, 9) for mw in kinks if low < mw < high + 1)})
    for t in unit.times:
        unit.pieces[t] = [
            (bottom, top, unit.program.binary(), unit.program.variable()) for bottom, top in pairwise(edges)
        ]
        for _, _, chosen, share in unit.pieces[t]:
            unit.program.require(share <= chosen)
        unit.program.equate(total(chosen for _, _, chosen, _ in unit.pieces[t]), 1)
        unit.program.equate(unit.p[t], unit.interpolated(t, lambda mw: mw))


def shutdown_level(unit, state, lol, t):
    half = unit.T[t] / 2
    by_ramp = walk(unit.curve[-1], lol, half, 1) if unit.curve else lol + unit.distance(state, lol, half, -1)
    return first(unit.data.shutdown_limit_mw, by_ramp)


def add_ramps(unit, t):
    data, require, minutes = unit.data, unit.program.require, unit.T[t]
    alpha, beta, gamma, delta = ramp_shares(unit.day, t)
    shares = {"reg_up": alpha, "spin": beta, "non_spin": gamma}
    up = [total(share * unit.awarded(s, product) for product, share in shares.items()) for s in (t - 1, t)]
    down = [alpha * unit.awarded(s, "reg_down") for s in (t - 1, t)]
    iru, ird = delta * unit.awarded(t, "imbalance_up"), delta * unit.awarded(t, "imbalance_down")
    for state in unit.states:
        z, limits = unit.z[state, t], unit.limits(state, t)
        require(unit.awarded(t, "reg_up", "spin", "non_spin") <= unit.reach(state, t, 10, 1), z)
        require(unit.awarded(t, "reg_down") <= unit.reach(state, t, 10, -1), z)
        for product, way in (("imbalance_up", 1), ("imbalance_down", -1)) if (live := rules_of_2026(unit.day)) else ():
            require(unit.awarded(t, product) <= unit.reach(state, t, live.imbalance_minutes, way), z)
        level = first(data.startup_limit_mw, limits.lol + unit.distance(state, limits.lol, minutes / 2, 1))
        require(unit.p[t] + up[1] + iru <= level + unit.widened("startup_limit", t), z, 1 - unit.u[t - 1])
        if t + 1 in unit.times:
            stopping, extra = (z, 1 - unit.u[t + 1]), unit.widened("shutdown_limit", t)
            require(unit.p[t] + down[1] + ird <= shutdown_level(unit, state, limits.lol, t) + extra, *stopping)
            require(unit.p[t] + unit.awarded(t, *UPWARD) <= first(data.shutdown_limit_mw, inf) + extra, *stopping)
        for old in unit.states if t > 0 or data.initial_mw is not None else ():
            rise = unit.energy[t] - (unit.energy[t - 1] if t else unit.sign * data.initial_mw)
            before = unit.limits(old, max(t - 1, 0))
            jump_up, jump_down = (
                (max(0, limits.lol - before.top), max(0, before.lol - limits.top)) if old != state else (0, 0)
            )
            room_up = unit.reach(state, t - 1, minutes, 1) + jump_up + unit.widened("ramp_up", t)
            room_down = unit.reach(state, t - 1, minutes, -1) + jump_down + unit.widened("ramp_down", t)
            require(rise + total(up) * 0.5 + iru <= room_up, z, unit.z[old, t - 1])
            require(-rise + total(down) * 0.5 + ird <= room_down, z, unit.z[old, t - 1])
    if t == 0 and unit.was_on and data.initial_mw is not None:
        lol = max(unit.available[0].min_mw, unit.stages[unit.initial_state].min_mw if unit.stages else 0)
        output = data.initial_mw - 1e-7 - unit.widened("shutdown_limit", 0)
        level = shutdown_level(unit, unit.initial_state, lol, 0)
        require(output + down[0] + delta * unit.awarded(-1, "imbalance_down") <= level, 1 - unit.u[0])
        require(output + unit.awarded(-1, *UPWARD) <= first(data.shutdown_limit_mw, inf), 1 - unit.u[0])
    if data.hourly and unit.begin[t] % 60:
        require(unit.p[t] - unit.p[t - 1] <= unit.widened("hourly", t))
        require(unit.p[t - 1] - unit.p[t] <= unit.widened("hourly", t))
        if not unit.widened("hourly", t):
            unit.program.equate(unit.u[t], unit.u[t - 1])
