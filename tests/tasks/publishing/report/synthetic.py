"""A made-up result of any size. It has the right shape, and obeys no market rule."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from dayahead.schemas.horizon import Horizon
from dayahead.schemas.result import Result


def enlarged(small: Result, buses: int, resources: int, branches: int) -> Result:
    """`small` lends its settings, forecast and summary."""
    random = np.random.default_rng(0)
    horizon = Horizon.of(dt.date.fromisoformat(small.summary["trading_day"]), small.inputs.settings)
    starts, count = horizon.starts, len(horizon)
    bus, unit, line = (
        pd.Index([f"{prefix}{number}" for number in range(size)])
        for prefix, size in (("B", buses), ("G", resources), ("L", branches))
    )
    north = np.sort(random.uniform(33, 42, buses))
    east = -116 - 0.8 * (north - 33) + np.sin(np.arange(buses) / 8) + random.normal(0, 0.05, buses)
    ends = np.arange(branches) % (buses - 1)
    inputs = {
        "buses": pd.DataFrame({"bus": bus, "latitude": north, "longitude": east}),
        "branches": pd.DataFrame({"branch": line, "from_bus": bus[ends], "to_bus": bus[ends + 1]}),
        "resources": pd.DataFrame(
            {"resource": unit, "kind": "generator", "max_mw": 100.0, "fuel": [f"F{n % 40}" for n in range(resources)]}
        ),
    }

    def each(key, names):
        interval = np.tile(np.arange(count), len(names))
        times = {
            "start": starts[interval],
            "minutes": horizon.minutes[interval],
            "advisory": horizon.advisory[interval],
        }
        return pd.DataFrame({key: names.repeat(count), **times})

    congestion = np.outer(north - 37, 3 * np.sin(np.arange(count) / 9)).ravel()
    online = (np.arange(count) + random.integers(0, count, (resources, 1))).ravel() % count > count / 3
    awards = [f"imbalance_{way}_{unit}" for way in ("up", "down") for unit in ("mw", "price")]
    blank = dict.fromkeys([*awards, "lmp", "energy_cost", "min_load_cost", "reserve_cost", "reliability_cost"], 1.0)
    binding = each("constraint", line[:: max(branches // 300, 1)]).sample(frac=0.3, random_state=0)
    tables = {
        "prices": each("node", bus).assign(lmp=30 + congestion, energy=30.0, loss=0.0, congestion=congestion),
        "schedules": each("resource", unit).assign(
            online=online, energy_mw=online * random.uniform(20, 100, len(online)), **blank
        ),
        "constraints": binding.assign(
            kind="branch",
            contingency=pd.Series(dtype="str"),
            side="forward",
            limit_mw=100.0,
            shadow_price=random.uniform(1, 50, len(binding)),
        ),
        "ledger": each("owner", unit).assign(
            resource=unit.repeat(count),
            market="dam",
            charge="energy",
            amount=np.repeat(random.normal(0, 1000, resources).round(2), count),
        ),
    }
    case = replace(small.inputs, tables={**small.inputs.tables, **inputs})
    return Result({**small.tables, **tables}, small.summary, case)
