"""What the oracle reads of a resource's awards and reserve bids."""

from itertools import pairwise
from math import inf

SERVICES = ("reg_up", "reg_down", "spin", "non_spin")


def initial_awards(rows):
    """The MW of each product that is held before the horizon, and the minutes since the last ancillary award."""
    cells = vars(rows[0]) if rows else {}
    held = {column.removesuffix("_mw"): mw for column, mw in cells.items() if column.endswith("_mw") and mw}
    if any(product in held for product in SERVICES):
        return held, 0
    minutes = cells.get("minutes_since_ancillary")
    return held, inf if minutes is None else minutes


def ramp_shares(day, t):
    """α, β, γ and δ."""
    rules = day.settings.resources
    given = rules.ramp_share if t < day.horizon.trading_intervals else rules.extension_ramp_share
    ten_minutes = min(1, 10 / day.horizon.minutes[t])
    shares = given.regulation, given.spin, given.non_spin, given.imbalance
    return [ten_minutes if share is None else share for share in shares]


def paid_award(program, steps, certified_mw, hours):
    """All of an award pays the first price, and what lies beyond each step pays the rise to the next."""
    most = min((mw for mw in (steps[0].mw, certified_mw) if mw is not None), default=inf)
    award = program.variable(0, most, steps[0].price * hours)
    for step, following in pairwise(steps):
        program.require(award - step.to_mw <= program.variable(price=(following.price - step.price) * hours))
    return award
