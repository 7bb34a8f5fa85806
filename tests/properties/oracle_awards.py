"""What the oracle reads of a resource's awards and reserve bids."""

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
