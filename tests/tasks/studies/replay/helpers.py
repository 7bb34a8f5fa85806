"""Small markets, cleared and then replayed."""

import datetime as dt

import pandas as pd

from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.studies.replay.actuals import Actuals
from dayahead.tasks.studies.replay.markets import replay
from dayahead.tasks.validation.day.layout import lay_out
from dayahead.tasks.validation.frames import build_case

DAY = dt.date(2020, 7, 6)
TIMEZONE = "America/Los_Angeles"
MIDNIGHT = pd.Timestamp(DAY, tz=TIMEZONE).tz_convert("UTC").as_unit("us")


def at(hours):
    return MIDNIGHT + pd.Timedelta(minutes=round(60 * hours))


def steps(column, *levels, hours=4, **constant):
    """Rows with spans, from pairs of a first hour and a level."""
    ends = [hour for hour, _ in levels[1:]] + [hours]
    spans = zip(levels, ends, strict=True)
    return [{"start": at(hour), "end": at(end), column: level, **constant} for (hour, level), end in spans]


def market(resources, bids, load=((0, 100),), hours=4, settings=None, availability=(), **tables):
    """An hourly market with the load L, whose forecast is its self-schedule. `bids` are (resource, to_mw, price)."""
    horizon = {"interval_minutes": 60, "extension_days": 0, "hours": hours}
    layer = {"timezone": TIMEZONE, "horizon": horizon, "solver": {"name": "highs", "gap": 0}, **(settings or {})}
    resources = [{"kind": "generator", **row} for row in resources]
    if not any(row["resource"] == "L" for row in resources):
        resources.append({"resource": "L", "kind": "load"})
    return build_case(
        layer,
        resources=pd.DataFrame(resources),
        energy_bids=pd.DataFrame(bids, columns=["resource", "to_mw", "price"]),
        availability=pd.DataFrame([*steps("self_schedule_mw", *load, hours=hours, resource="L"), *availability]),
        forecast=pd.DataFrame(steps("demand_mw", *load, hours=hours)),
        **{name: pd.DataFrame(rows) for name, rows in tables.items()},
    )


def actuals(hours=4, **levels):
    rows = [row for name, own in levels.items() for row in steps("energy_mw", *own, hours=hours, resource=name)]
    return Actuals(pd.DataFrame(rows, index=range(2, len(rows) + 2)).astype({"energy_mw": float}), "actuals.csv")


def cleared(case):
    day = lay_out(case, DAY)[0]
    return day, run_pass(day, "trial")[0].tables


def replayed(case, measured):
    day, tables = cleared(case)
    return replay(day, tables, measured.injection_mw(day))


def series(found, resource, column="energy_mw"):
    return found.schedules.loc[found.schedules["resource"] == resource, column].to_numpy()
