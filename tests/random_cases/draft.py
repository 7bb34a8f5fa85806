"""A random case while it is being drawn: its horizon, its rows, and the ways to draw."""

import datetime as dt
import random
from collections import defaultdict

import pandas as pd

DAY = dt.date(2020, 7, 6)
MIDNIGHT = pd.Timestamp(DAY)
ANCILLARY = ("reg_up", "reg_down", "spin", "non_spin")
IMBALANCE = ("imbalance_up", "imbalance_down")


class Draft:
    def __init__(self, seed, model, contradictory):
        self.random = random.Random(seed)
        drawn = self.pick("none", "none", "dc", "dc", "ac")
        self.model = model or drawn
        self.contradictory = self.chance(0.25) or contradictory
        self.every_unit_pressed = contradictory
        self.extended = self.chance(0.12)
        self.minutes = 60 if self.extended else self.pick(15, 30, 60)
        hours = (
            self.pick(26, 27) if self.extended else {15: 2, 30: self.pick(2, 3), 60: self.pick(3, 4, 6)}[self.minutes]
        )
        self.count = hours * 60 // self.minutes
        self.hours = hours
        self.rows = defaultdict(list)
        self.nodes, self.buses, self.branches = [None], [], []
        self.settings = {
            "timezone": "America/Los_Angeles",
            "horizon": {"interval_minutes": self.minutes, "extension_days": int(self.extended), "hours": hours},
            "network": {"model": self.model},
            "solver": {"name": "highs", "gap": 0, "threads": 1},
        }

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *options):
        return self.random.choice(options)

    def some(self, options, most):
        return self.random.sample(options, self.random.randint(1, min(most, len(options))))

    def between(self, low, high):
        return round(self.random.uniform(low, high), 1)

    def maybe(self, probability, value):
        return value if self.chance(probability) else None

    def add(self, table, **row):
        self.rows[table].append(row)
        return row

    def span(self, first=None, length=None):
        first = self.random.randrange(self.count) if first is None else first
        length = length or self.random.randint(1, max(1, self.count // 2))
        start, end = (MIDNIGHT + pd.Timedelta(minutes=self.minutes * edge) for edge in (first, first + length))
        return {"start": str(start), "end": str(end)}

    def named(self, *kinds):
        return [row["resource"] for row in self.rows["resources"] if row["kind"] in kinds]
