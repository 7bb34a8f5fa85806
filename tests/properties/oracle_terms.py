"""What the oracle's modules share: products, states, and ways to read a table or walk a ramp curve."""

from itertools import pairwise
from math import inf
from types import SimpleNamespace

import pandas as pd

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


def rules_of_2026(day):
    """None under the paper's design."""
    return day.settings.design_2026 if day.settings.market.design == 2026 else None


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
