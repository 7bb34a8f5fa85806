"""Small seeded cases that mix every feature of the market: `random_case(seed)`.

A case has 3 to 8 resources and 3 to 8 intervals, or a whole day of hours and the start of the next. Some are short of
supply or congested beyond relief, and some hold data that contradict themselves.
"""

import datetime as dt
import random
from collections import defaultdict

import pandas as pd
from random_details import add_details

from dayahead.tasks.validation.frames import build_case

DAY = dt.date(2020, 7, 6)
MIDNIGHT = pd.Timestamp(DAY)
ANCILLARY = ("reg_up", "reg_down", "spin", "non_spin")
IMBALANCE = ("imbalance_up", "imbalance_down")


def random_case(seed, model=None, settings=None, contradictory=False, mitigation=True, details=False):
    """`model` is none, dc or ac, and by default drawn too. `settings` are laid over those of the case, by section.

    With `contradictory`, every unit gets data that are likely to conflict. With `details`, the same case also
    gets those of `random_details.py`.
    """
    draft = Draft(seed, model, contradictory)
    draft.add_grid()
    draft.add_resources()
    draft.add_requirements()
    draft.add_group_limits()
    draft.add_security()
    if mitigation:
        draft.add_default_bids()
    if details:
        add_details(draft, str(DAY))
    for section, values in (settings or {}).items():
        draft.settings[section] = {**draft.settings.get(section, {}), **values}
    return build_case(draft.settings, **{name: pd.DataFrame(rows) for name, rows in draft.rows.items()})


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

    # The network

    def add_grid(self):
        if self.model == "none":
            return
        ring = [f"b{number}" for number in range(self.pick(3, 4, 5))]
        pairs = [(bus, ring[number - 1]) for number, bus in enumerate(ring)]
        pairs += [tuple(self.random.sample(ring, 2)) for _ in range(self.pick(0, 1, 2))]
        self.meshed = [f"l{number}" for number in range(len(pairs))]
        self.buses = [*ring, "spur"] if self.chance(0.3) else ring
        pairs += [("spur", self.pick(*ring))] * (len(self.buses) - len(ring))
        for bus in self.buses:
            load = self.between(10, 100) if bus == "b0" or self.chance(0.6) else 0
            shunt = {"shunt_mvar": self.maybe(0.2, 5), "shunt_mw": self.maybe(0.1, 1)}
            self.add("buses", bus=bus, load_mw=load, load_mvar=round(load * self.pick(0, 0.1, 0.2), 2), **shunt)
        for number, ends in enumerate(pairs):
            self.add_branch(f"l{number}", *ends)
        for bus in self.random.sample(self.buses, 2):
            self.add("aggregations", node="zone", bus=bus, weight=self.between(1, 3))
        self.nodes = [*self.buses, "zone"]
        if self.chance(0.2):
            self.add("branch_availability", branch=self.pick(*self.meshed), status="off", **self.span())
        elif self.chance(0.2):
            self.add(
                "branch_availability", branch=self.pick(*self.branches), limit_mw=self.between(30, 80), **self.span()
            )
        if self.chance(0.25):
            start, end = self.random.sample(self.buses, 2)
            limits = {"max_mw": self.between(10, 30), "min_mw": self.pick(None, 0)}
            self.add("dc_links", link="dc", from_bus=start, to_bus=end, **limits)

    def add_branch(self, name, start, end):
        self.branches.append(name)
        limit = self.maybe(0.6, self.between(40, 160))
        reactance = self.between(3, 9) / 100
        self.add(
            "branches",
            branch=name,
            from_bus=start,
            to_bus=end,
            x_pu=reactance,
            r_pu=reactance * self.pick(0.05, 0.1, 0.2),
            b_pu=self.maybe(0.5, 0.02),
            tap=self.maybe(0.15, self.pick(0.98, 1.02)),
            shift_deg=self.maybe(0.1, self.pick(-2, 1.5)),
            limit_mw=limit,
            emergency_limit_mw=limit and self.maybe(0.7, round(limit * 1.3, 1)),
        )

    def add_security(self):
        if self.model == "none":
            return
        for number in range(self.pick(0, 1, 2, 3)):
            kind = self.pick("preventive", "preventive", "corrective")
            lost = self.pick((1, 0), (1, 0), (0, 1), (1, 1), (2, 0))
            for branch in self.random.sample(self.branches, lost[0]):
                self.add("contingencies", contingency=f"c{number}", branch=branch, kind=kind)
            for resource in self.random.sample(self.named("generator", "variable", "import"), lost[1]):
                self.add("contingencies", contingency=f"c{number}", resource=resource, kind=kind)
        if self.chance(0.3):
            self.add(
                "nomograms", nomogram="n", max_mw=self.between(30, 120), min_mw=self.maybe(0.6, -self.between(20, 90))
            )
            for branch in self.some(self.branches, 2):
                self.add("nomogram_terms", nomogram="n", branch=branch, coefficient=self.pick(1, -1, 0.5))
            if self.chance(0.5):
                self.add("nomogram_terms", nomogram="n", resource=self.pick(*self.named("generator")), coefficient=0.4)

    # Resources

    def add_resources(self):
        self.add_load()
        self.add_flexible_generator()
        makers = [self.add_unit] * 5 + [self.add_plant, self.add_storage, self.add_import] * 2
        makers += [self.add_variable, self.add_buyer, self.add_buyer, self.add_demand_response, self.add_virtual]
        for number in range(self.random.randint(1, 3 if self.extended else 6)):
            self.pick(*makers)(f"r{number}")

    def resource(self, name, kind, **columns):
        node = self.pick(*(self.buses if kind == "generator" and self.buses else self.nodes))
        return self.add(
            "resources", resource=name, kind=kind, node=node, owner=self.pick("a", "b", "c", None), **columns
        )

    def ramps(self, probability):
        slowest = 20 / self.minutes
        return {
            f"ramp_{way}_mw_per_min": self.maybe(probability, self.between(slowest, 4 * slowest))
            for way in ("up", "down")
        }

    def bid(self, name, low, high, cheapest, direction=1, **columns):
        """A standing staircase, and sometimes another for a while."""
        for span in [{}, self.span()] if self.chance(0.25) else [{}]:
            price, steps = cheapest + self.between(-5, 10), self.pick(1, 2, 3)
            for step in range(1, steps + 1):
                to_mw = round(low + (high - low) * step / steps, 1)
                self.add("energy_bids", resource=name, to_mw=to_mw, price=round(price, 1), **columns, **span)
                price += direction * self.between(1, 15)

    def offer(self, name, products, probability=0.6):
        for product in products:
            if self.chance(probability):
                mw = None if product in IMBALANCE else self.maybe(0.5, self.between(5, 30))
                price = self.pick(0, self.between(0, 12), self.between(0, 12))
                self.add("reserve_bids", resource=name, product=product, price=price, mw=mw)
                if product.startswith("reg") and self.chance(0.4):
                    mileage = {"product": product.replace("reg", "mileage"), "mw": self.maybe(0.3, self.between(5, 40))}
                    self.add("reserve_bids", resource=name, price=self.between(0, 2), **mileage)

    def add_load(self):
        self.resource("load", "load")
        level = self.between(90, 220)
        for interval in range(self.count):
            level = round(min(320, max(40, level + self.between(-45, 45))), 1)
            when = self.span(interval, 1)
            self.add("forecast", demand_mw=round(level * self.pick(1, 1, 0.95, 1.06), 1), **when)
            self.add("availability", resource="load", self_schedule_mw=level, **when)

    def add_flexible_generator(self):
        top = self.pick(150, 300, 400, 400)
        self.resource("flex", "generator", max_mw=self.maybe(0.7, top), voltage_pu=1.02, mileage_multiplier=2)
        self.bid("flex", 0, top, self.between(35, 80))
        self.offer("flex", (*ANCILLARY, *IMBALANCE), 0.7)

    def commitment_columns(self):
        return {
            "min_up_minutes": self.maybe(0.5, self.minutes * self.pick(1, 1.5, 2, 3)),
            "min_down_minutes": self.maybe(0.5, self.minutes * self.pick(1, 1.5, 2, 3)),
            "start_minutes": self.pick(None, 5, 10, 10, 15, 60, 700, *([2160] if self.extended else [])),
            "start_cost": self.maybe(0.7, self.between(0, 600)),
            "min_load_cost": self.maybe(0.8, self.between(0, 900)),
            "initial_minutes": self.maybe(0.6, self.pick(10, 30, 60, 200)),
            "voltage_pu": self.maybe(0.5, 1.02),
            "min_mvar": self.maybe(0.5, -20),
            "max_mvar": self.maybe(0.5, 25),
        }

    def add_unit(self, name):
        low, high = self.pick(0, 10, 20, 40), self.pick(60, 100, 150)
        curved, on = self.chance(0.25), self.chance(0.5)
        row = self.resource(
            name,
            "generator",
            min_mw=low,
            max_mw=high,
            startup_limit_mw=self.maybe(0.2, low + self.between(0, 30)),
            shutdown_limit_mw=self.maybe(0.2, low + self.between(0, 30)),
            initial_status="on" if on else "off",
            initial_mw=self.maybe(0.8, self.between(low, high)) if on else None,
            reg_min_mw=self.maybe(0.25, low + 4),
            reg_max_mw=self.maybe(0.25, high - 15),
            capacity_limit_mw=self.maybe(0.15, high - 5),
            mileage_multiplier=self.maybe(0.5, 3),
            **self.commitment_columns(),
            **({} if curved else self.ramps(0.7)),
        )
        if curved:
            self.add_ramp_curve(name, low, high)
        if self.chance(0.9):
            self.bid(name, low, high * self.pick(1, 1, 0.9, 1.1), self.between(5, 60))
        self.offer(name, (*ANCILLARY, *IMBALANCE))
        if self.chance(0.25):
            row["start_cost"] = None
            for step, minutes in enumerate((self.pick(0, self.minutes), 2 * self.minutes, 4 * self.minutes)):
                self.add("start_costs", resource=name, offline_minutes=minutes, cost=150 * step + self.between(0, 140))
        self.add_duty(row, low, high)

    def add_ramp_curve(self, name, low, high):
        bands = self.pick(2, 3)
        for band in range(1, bands + 1):
            self.add("ramp_rates", resource=name, to_mw=round(low + (high - low) * band / bands), **self.ramps(1))

    def add_duty(self, row, low, high):
        """Something that a generator must do or can't. It may contradict its ramps or its minimum times."""
        name, hours = row["resource"], min(24, self.hours)
        on = row["initial_status"] == "on"
        if self.every_unit_pressed:
            self.add_contradiction(row, low, high)
        elif on and self.chance(0.3):
            duty = self.pick({"status": "on"}, {"self_schedule_mw": self.between(low + 1, high)}, None)
            if duty is None:
                row["must_run"] = True
            else:
                self.add("availability", resource=name, **duty, **self.span())
        elif not on and self.chance(0.2):
            row["max_daily_mwh"] = self.between(0.2, 0.7) * high * hours
        elif self.chance(0.15):
            self.add("availability", resource=name, min_load_cost=self.between(0, 500), start_cost=50, **self.span())
        elif self.contradictory:
            self.add_contradiction(row, low, high)

    def add_contradiction(self, row, low, high):
        name = row["resource"]
        derate = {"max_mw": self.between(0.5 * low + 1, 0.6 * high)}
        change = self.pick({"status": "off"}, {"status": "on"}, derate, derate, {"self_schedule_mw": high}, None, None)
        if change is not None:
            self.add("availability", resource=name, **change, **self.span())
        elif self.chance(0.5):
            row.update(must_run=True, max_daily_mwh=self.between(1, 60))
        elif row["initial_status"] == "off":
            self.add("initial_state", day=str(DAY), resource=name, start=self.span()["start"])
        else:
            row["min_daily_mwh"] = self.between(0.3, 1.1) * high * 24

    def add_plant(self, name):
        """A multi-stage generator, whose ranges may overlap or leave a forbidden region."""
        ranges = {"one": (20, 50), "two": (self.pick(40, 65), 110), "three": (self.pick(100, 125), 160)}
        names = list(ranges)[: self.pick(2, 2, 3)]
        running = self.maybe(0.5, self.pick(*names))
        row = self.resource(
            name,
            "generator",
            initial_status="on" if running else "off",
            initial_configuration=running,
            initial_mw=running and self.maybe(0.8, self.between(*ranges[running])),
            **self.commitment_columns(),
            **self.ramps(0.6),
        )
        price = self.between(5, 45)
        for configuration in names:
            low, high = ranges[configuration]
            times = {f"min_{way}_minutes": self.maybe(0.4, 2 * self.minutes) for way in ("up", "down")}
            own = {"min_mw": low, "max_mw": high, "min_load_cost": round(low * price * self.between(0.7, 1.2))}
            self.add("configurations", resource=name, configuration=configuration, **own, **times, **self.ramps(0.3))
            self.bid(name, low, high, price, configuration=configuration)
        states = [None, *names]
        for first, old in enumerate(states):
            for second, new in enumerate(states):
                if abs(first - second) == 1 or (first != second and self.chance(0.25)):
                    minutes = self.maybe(0.4, self.minutes * self.pick(0.5, 1, 2)) if old and new else None
                    ends = {"from_configuration": old, "to_configuration": new}
                    self.add(
                        "transitions",
                        resource=name,
                        **ends,
                        cost=self.maybe(0.7, self.between(0, 200)),
                        minutes=minutes,
                    )
        if self.chance(0.2):
            clock = {"configuration": self.pick(*names), "minutes": 10}
            self.add("initial_configurations", day=str(DAY), resource=name, **clock)
        self.offer(name, (*ANCILLARY, *IMBALANCE))
        self.add_duty(row, 20, 100)

    def add_storage(self, name):
        power, energy = self.pick(20, 40), self.pick(20, 50, 100)
        initial, curved = self.between(5, energy), self.chance(0.1)
        self.resource(
            name,
            "storage",
            min_mw=-power,
            max_mw=self.maybe(0.8, power),
            min_soc_mwh=self.maybe(0.5, 4),
            max_soc_mwh=energy,
            initial_soc_mwh=initial,
            final_soc_mwh=self.maybe(0.5, energy if self.contradictory else initial),
            efficiency=self.pick(None, 0.8, 0.9),
            initial_mw=self.maybe(0.3, 0),
            mileage_multiplier=4,
            **({} if curved else self.ramps(0.2)),
        )
        if curved:
            self.add_ramp_curve(name, -power, power)
        if self.chance(0.9):
            self.bid(name, -power, self.pick(power, power, power, -5), self.between(10, 50))
        if self.chance(0.25):
            self.add("availability", resource=name, self_schedule_mw=self.pick(-10, 10, 0), **self.span())
        self.offer(name, (*ANCILLARY, *IMBALANCE))

    def add_variable(self, name):
        self.resource(name, "variable", max_mw=120)
        self.bid(name, 0, 120, self.pick(-30, 0))
        for interval in range(self.count):
            available = self.between(0, 120)
            taken = self.maybe(0.2, available)
            self.add("availability", resource=name, max_mw=available, self_schedule_mw=taken, **self.span(interval, 1))
        self.offer(name, ("imbalance_down", "reg_down"), 0.4)

    def add_import(self, name):
        hourly = self.chance(0.4)
        self.resource(name, "import", max_mw=80, hourly=hourly, **self.ramps(0.3))
        self.bid(name, 0, 80, self.between(10, 50))
        if self.chance(0.2):
            self.add("availability", resource=name, self_schedule_mw=self.between(5, 60), **self.span())
        self.offer(name, ANCILLARY if hourly else (*ANCILLARY, *IMBALANCE))

    def add_buyer(self, name):
        kind, hourly = self.pick("export", "participating_load", "load"), self.chance(0.25)
        high, low = self.pick(30, 60), self.pick(0, 0, 5)
        if kind == "load":
            self.resource(name, kind)
            self.bid(name, 0, high, self.between(40, 110), -1)
            return
        initial = self.maybe(0.3, self.between(low, high))
        self.resource(name, kind, min_mw=low, max_mw=high, hourly=hourly, initial_mw=initial, **self.ramps(0.4))
        self.bid(name, low, high, self.between(40, 110), -1)
        if self.chance(0.3):
            self.add("availability", resource=name, self_schedule_mw=self.between(6, high), **self.span())
        self.offer(name, (*(ANCILLARY if kind != "export" else ()), *(() if hourly else IMBALANCE)))

    def add_demand_response(self, name):
        hourly = self.chance(0.6)
        self.resource(name, "demand_response", max_mw=30, hourly=hourly, max_daily_mwh=self.maybe(0.5, 25))
        self.bid(name, 0, 30, self.between(30, 120))
        self.offer(name, () if hourly else IMBALANCE)

    def add_virtual(self, name):
        direction = self.pick(1, -1)
        self.resource(name, "virtual_supply" if direction > 0 else "virtual_demand")
        self.bid(name, 0, self.pick(20, 50), self.between(25, 75), direction)

    # The system

    def add_requirements(self):
        for product in (*ANCILLARY, *IMBALANCE, "mileage_up", "mileage_down"):
            if self.chance(0.25 if product.startswith("mileage") else 0.55):
                self.add_requirement(product, None)
        if self.chance(0.3):
            for resource in self.some(self.named("generator", "storage", "import"), 3):
                self.add("regions", region="north", resource=resource)
            for product in self.some(ANCILLARY, 2):
                self.add_requirement(product, "north")

    def add_requirement(self, product, region):
        key = {"product": product, "region": region}
        self.add(
            "requirements",
            **key,
            mw=self.pick(0, *(self.between(3, 30) for _ in range(6))),
            **self.maybe(0.2, self.span()) or {},
        )
        if self.chance(0.2):
            self.add("demand_curves", **key, to_mw=4, price=self.between(1, 15))
            self.add("demand_curves", **key, to_mw=12, price=self.between(20, 300))

    def add_group_limits(self):
        traders, generators = self.named("import", "export"), self.named("generator")
        for name in ("tie", "corridor"):
            if traders and self.chance(0.5):
                limits = {f"{way}_limit_mw": self.maybe(0.8, self.between(5, 60)) for way in ("import", "export")}
                self.add("interties", intertie=name, **limits)
                for resource in self.some(traders, 3):
                    self.add("intertie_members", intertie=name, resource=resource)
        if self.chance(0.2):
            daily = self.maybe(0.6, self.between(500, 1200) * min(24, self.hours))
            self.add(
                "gas_limits", gas_limit="pipe", max_mmbtu_per_hour=self.between(700, 1800), max_mmbtu_per_day=daily
            )
            for resource in self.some(generators, 3):
                self.add(
                    "gas_members", gas_limit="pipe", resource=resource, heat_rate_mmbtu_per_mwh=self.between(7, 11)
                )
        if len(generators) > 1 and self.chance(0.2):
            self.add("online_capacity", group="pocket", min_mw=self.between(20, 110), **self.span())
            for resource in self.some(generators[1:], 3):
                self.add("online_members", group="pocket", resource=resource, weight=self.pick(None, 0.8))

    def add_default_bids(self):
        if not self.chance(0.4):
            return
        if self.buses:
            self.settings["mitigation"] = {"reference": self.pick(*self.buses)}
        for row in self.rows["resources"]:
            if row["kind"] != "generator":
                continue
            row.update(reference_start_cost=self.between(20, 300), reference_min_load_cost=self.between(50, 400))
            stages = [stage for stage in self.rows.get("configurations", []) if stage["resource"] == row["resource"]]
            for stage in stages or [{"configuration": None, "min_mw": row.get("min_mw", 0)}]:
                key, price = (
                    {"resource": row["resource"], "configuration": stage["configuration"]},
                    self.between(10, 40),
                )
                self.add("default_bids", **key, to_mw=stage["min_mw"] + 17, price=price)
                self.add("default_bids", **key, to_mw=stage["min_mw"] + 45, price=price + 12)
                stage["reference_min_load_cost"] = self.between(200, 1500)
        for move in self.rows.get("transitions", []):
            move["reference_cost"] = self.between(10, 100)
