"""Small seeded markets on an AC network, with no integer decisions: `ac_case(seed)`.

A case has 2 to 6 buses and 1 to 3 hours. Every unit can go down to 0 MW and every load can be cut, so the grid can
always be all but idle, and each case has an AC solution. The seed chooses the family:

    ordinary    strong lines, and enough supply
    weak        the cheap units are behind lines that often can't carry the lossless dispatch
    shortage    as weak, with too little supply near the load, which is then often cut close to a line's peak
    negative    strong lines, and enough supply at negative bids to set the price
"""

import random
from collections import defaultdict

import pandas as pd
from random_cases import MIDNIGHT

from dayahead.tasks.validation.frames import build_case

FAMILIES = ("ordinary", "weak", "shortage", "negative")
ONE_PENALTY = {
    "demand_self_schedule": {"scheduling": 1800, "pricing": 1800},
    "network": {"scheduling": 5000, "pricing": 5000},
}


def family_of(seed):
    return FAMILIES[seed % len(FAMILIES)]


def ac_case(seed, settings=None):
    """`settings` are laid over those of the case, by section."""
    draft = AcDraft(seed)
    draft.add_grid()
    draft.add_loads()
    draft.add_units()
    for section, values in (settings or {}).items():
        draft.settings[section] = {**draft.settings.get(section, {}), **values}
    return build_case(draft.settings, **{name: pd.DataFrame(rows) for name, rows in draft.rows.items()})


class AcDraft:
    """The grid has two areas: `far` has cheap units and little load, and `near` has most of the load."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.family = family_of(seed)
        self.weak = self.family in ("weak", "shortage")
        self.hours = self.random.choice((1, 1, 2, 3))
        self.peak_mw = self.between(280, 450) if self.family == "shortage" else self.between(150, 350)
        count = self.random.randint(2, 6)
        self.buses = [f"b{number}" for number in range(count)]
        split = self.random.randint(1, count // 2)
        self.far, self.near = self.buses[:split], self.buses[split:]
        self.voltage_pu = {bus: self.between(1, 1.03, 3) if self.chance(0.75) else None for bus in self.buses}
        self.voltage_pu[self.far[0]] = self.between(1, 1.03, 3)
        self.rows = defaultdict(list)
        self.settings = {
            "timezone": "America/Los_Angeles",
            "horizon": {"interval_minutes": 60, "extension_days": 0, "hours": self.hours},
            "network": {"model": "ac"},
            "solver": {"name": "highs", "gap": 0, "threads": 1},
        }
        if self.chance(0.5):
            self.settings["penalties"] = ONE_PENALTY

    def chance(self, probability):
        return self.random.random() < probability

    def between(self, low, high, digits=2):
        return round(self.random.uniform(low, high), digits)

    def add(self, table, **row):
        self.rows[table].append(row)

    def add_grid(self):
        """A tree in each area and a tie between them. More lines, in half of the cases, make it meshed."""
        pairs = [(self.random.choice(self.far), self.random.choice(self.near))]
        for area in (self.far, self.near):
            pairs += [(self.random.choice(area[:number]), area[number]) for number in range(1, len(area))]
        pairs += [self.random.sample(self.buses, 2) for _ in range(self.random.choice((0, 0, 1, 2)))]
        ties = [(start in self.far) != (end in self.far) for start, end in pairs]
        limited = self.chance(0.3 if self.weak else 0.6)
        for number, ((start, end), tie) in enumerate(zip(pairs, ties, strict=True)):
            if self.weak and tie:
                x_pu, r_share = self.between(0.25, 0.6) * sum(ties), self.between(0.2, 0.6)
            else:
                x_pu, r_share = self.between(0.02, 0.08, 3), self.between(0.1, 0.35)
            self.add(
                "branches",
                branch=f"l{number}",
                from_bus=start,
                to_bus=end,
                r_pu=round(x_pu * r_share, 4),
                x_pu=round(x_pu, 4),
                b_pu=self.between(0, 0.04, 3) if self.chance(0.3) else None,
                limit_mw=round(self.between(0.2, 0.6) * self.peak_mw, 1) if limited and self.chance(0.5) else None,
            )

    def add_loads(self):
        weights = {bus: self.between(0.05, 0.2) for bus in self.far if self.chance(0.25)}
        weights |= {bus: self.between(0.4, 1) for bus in self.near if bus == self.near[-1] or self.chance(0.6)}
        load_mw = {bus: round(self.peak_mw * weights.get(bus, 0) / sum(weights.values()), 1) for bus in self.buses}
        reactive = self.chance(0.5)
        for bus, mw in load_mw.items():
            self.add("buses", bus=bus, load_mw=mw, load_mvar=round(mw * self.between(0, 0.3), 1) if reactive else 0)
        for bus in weights:
            self.add("resources", resource=f"load_{bus}", kind="load", node=bus)
        for hour, level in enumerate(self.random.sample([1, self.between(0.6, 1), self.between(0.6, 1)], self.hours)):
            start, end = (str(MIDNIGHT + pd.Timedelta(hours=edge)) for edge in (hour, hour + 1))
            taken = {bus: round(load_mw[bus] * level * self.between(0.9, 1.1), 1) for bus in weights}
            for bus, mw in taken.items():
                self.add("availability", resource=f"load_{bus}", self_schedule_mw=mw, start=start, end=end)
            self.add("forecast", demand_mw=round(1.02 * sum(taken.values()), 1), start=start, end=end)
        if self.chance(0.3):
            self.add("resources", resource="buyer", kind="load", node=self.random.choice(self.buses))
            self.add_bid("buyer", self.between(0.1, 0.3) * self.peak_mw, self.between(25, 90), direction=-1)

    def add_units(self):
        negative = self.family == "negative"
        far_price = self.between(-60, -10) if negative else self.between(10, 35)
        if negative:
            near_price = far_price + (self.between(-2, 2) if self.chance(0.6) else self.between(5, 70))
        else:
            near_price = far_price + (self.between(0, 3) if self.chance(0.3) else self.between(5, 60))
        near_share = self.between(0.05, 0.4) if self.family == "shortage" else self.between(0.9, 1.4)
        self.add_fleet("far", self.far, self.between(1.1, 1.8) * self.peak_mw, far_price)
        self.add_fleet("near", self.near, near_share * self.peak_mw, near_price)

    def add_fleet(self, area, buses, total_mw, price):
        sizes = [self.between(1, 3) for _ in range(self.random.randint(1, 3))]
        spread = 0.4 if self.chance(0.5) else 10
        for number, size in enumerate(sizes):
            name, max_mw = f"{area}{number}", total_mw * size / sum(sizes)
            bus = self.random.choice(buses) if number else buses[0]
            ramp = round(self.between(0.05, 0.3) * max_mw / 60, 3) if self.hours > 1 and self.chance(0.3) else None
            self.add(
                "resources",
                resource=name,
                kind="generator",
                node=bus,
                voltage_pu=self.voltage_pu[bus],
                initial_status="on",
                ramp_up_mw_per_min=ramp,
                ramp_down_mw_per_min=ramp,
            )
            self.add_bid(name, max_mw, price + self.between(0, spread))

    def add_bid(self, name, max_mw, price, direction=1):
        steps = self.random.randint(1, 3)
        for step in range(1, steps + 1):
            self.add("energy_bids", resource=name, to_mw=round(max_mw * step / steps, 1), price=round(price, 2))
            price += direction * (self.between(0.05, 0.5) if self.chance(0.3) else self.between(1, 8))
