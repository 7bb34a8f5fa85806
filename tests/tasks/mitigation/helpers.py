"""A load pocket behind one line, and trial passes written out by hand."""

import numpy as np
import pandas as pd
from tasks.network.helpers import dispatch_of, line, make_day, typed

from dayahead.schemas.result import Clearing
from dayahead.schemas.result_tables import CLEARING_TABLES


def curve(resource, *steps, **columns):
    return [{"resource": resource, "to_mw": to_mw, "price": price, **columns} for to_mw, price in steps]


def pocket(inside, hours=1, mitigation=None, model="dc", **tables):
    """Far at A, and a load L at B with the resources `inside`. The line AB carries 100 MW. The reference is A."""
    resources = [{"resource": "Far", "node": "A"}, {"resource": "L", "kind": "load", "node": "B"}]
    settings = {"network": {"model": model}, "mitigation": {"reference": "A", **(mitigation or {})}}
    grid = {"buses": {"bus": ["A", "B"], "load_mw": [0, 300]}, "branches": [line("AB", limit_mw=100)]}
    return make_day(hours, settings, resources=resources + [{"node": "B", **r} for r in inside], **grid | tables)


def binding(constraint="AB", shadow_price=180, nodes=None, resources=None, **columns):
    """By default the pocket's line: against the load at B, only an injection at A moves it."""
    row = {"kind": "branch", "constraint": constraint, "side": "forward", "flow_mw": 100, "limit_mw": 100, **columns}
    factors = [{"node": node, "factor": factor} for node, factor in ({"A": 1} if nodes is None else nodes).items()]
    factors += [{"resource": resource, "factor": factor} for resource, factor in (resources or {}).items()]
    return {**row, "shadow_price": shadow_price}, factors


def trial_of(day, energy_mw, lmp=None, rows=(), offline=(), running=None, reserve_prices=None, delivery=1.0, **tables):
    """The same in every interval, but for `energy_mw` given as lists and rows given an `interval`."""
    starts = pd.DataFrame({"start": day.horizon.starts})
    dispatch = dispatch_of(day, energy_mw, offline)
    schedules = day["resources"][["resource"]].merge(starts, how="cross")
    schedules = schedules.assign(
        energy_mw=dispatch.energy_mw.ravel(),
        online=dispatch.online.ravel(),
        configuration=schedules["resource"].map(running or {}),
    )
    lmp = lmp or {"A": 20, "B": 200}
    prices = pd.DataFrame({"node": list(lmp), "lmp": list(lmp.values()), "delivery_factor": delivery})
    given = {"schedules": schedules, "prices": prices}
    given["reserve_prices"] = [
        {"product": product, "region": "system", "price": price} for product, price in (reserve_prices or {}).items()
    ]
    given["constraints"] = [row for row, _ in rows]
    key = ("kind", "constraint", "contingency", "side", "interval")
    given["shift_factors"] = [{k: row[k] for k in key if k in row} | f for row, factors in rows for f in factors]
    frames = {}
    for name, content in (given | tables).items():
        frame = pd.DataFrame(content)
        if "interval" in frame:
            frame["start"] = day.horizon.starts[frame.pop("interval")]
        elif "start" not in frame:
            frame = frame.merge(starts, how="cross")
        unused = [c.name for c in CLEARING_TABLES[name].columns if c.required and c.name not in frame]
        frames[name] = frame.assign(**dict.fromkeys(unused, np.zeros(len(frame))))
    return Clearing(typed(CLEARING_TABLES, frames), 0, None, None, True, False, "by hand", {})


def listed(table, *columns):
    """Rows as tuples, with None for blanks."""
    return list(table[list(columns)].astype(object).where(table[list(columns)].notna(), None).itertuples(False, None))
