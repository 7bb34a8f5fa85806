"""Small results for the tests of the report, the explanations and the exports. Each is cleared once."""

import json
import re
from functools import cache

import pandas as pd
from markets import CASES, clear

from dayahead.flows import build_case

HOURLY = ["horizon.interval_minutes=60", "horizon.extension_days=0"]
CHEAP_BUS = "</script><img src=x onerror=alert(1)>"
DEAR_BUS = "=1+1"
LINE = "[red]<b>%{x}</b>[/]"
PLANT = "<a href='x'>&amp;</a>"
OWNER = "@../../{{ 7*7 }}"
FUEL = "<i>gas</i>"
AWKWARD = (CHEAP_BUS, DEAR_BUS, LINE, PLANT, OWNER, FUEL)


def rows(columns, *values):
    """A short row is blank in the last columns."""
    return pd.DataFrame([dict(zip(columns.split(), row, strict=False)) for row in values], columns=columns.split())


def market(hours=2, settings=None, **tables):
    """Hourly, and solved exactly."""
    horizon = {"interval_minutes": 60, "extension_days": 0, "hours": hours}
    fixed = {"timezone": "America/Los_Angeles", "horizon": horizon, "solver": {"name": "highs", "gap": 0}}
    return clear(build_case({**fixed, **(settings or {})}, **tables))


@cache
def worked(name, *overrides, day="2020-07-06"):
    return clear(CASES / name, day, overrides, audit=False)


def long_day():
    """G alone serves 100 MW. It bids 30, and 50 in the second 01:00 hour."""
    return worked("core/long-day", "horizon.extension_days=1", day="2020-11-01")


def short_day():
    return worked("core/short-day", "horizon.interval_minutes=60", day="2020-03-08")


@cache
def pocket():
    """Two hours of a load pocket with awkward names.

    007 sends 100 MW down the line at 20. PLANT makes the other 200 MW, on a bid of 200 that is mitigated to 45.
    IRU costs 5 and nobody sells IRD, so the LMPs are 20 − 5 = 15 and 45 − 5 = 40, and the line's shadow price is 25.
    """
    return market(
        settings={"network": {"model": "dc"}, "mitigation": {"reference": CHEAP_BUS}},
        buses=rows("bus load_mw latitude longitude", (CHEAP_BUS, 0, 38, -121), (DEAR_BUS, 300, 37, -122)),
        branches=rows("branch from_bus to_bus x_pu limit_mw", (LINE, CHEAP_BUS, DEAR_BUS, 0.1, 100)),
        resources=rows(
            "resource kind node owner fuel",
            ("007", "generator", CHEAP_BUS, None, "hydro"),
            (PLANT, "generator", DEAR_BUS, OWNER, FUEL),
            ("Town", "load", DEAR_BUS, None, None),
        ),
        energy_bids=rows("resource to_mw price", ("007", 1000, 20), (PLANT, 50, 10), (PLANT, 250, 200)),
        default_bids=rows("resource to_mw price", ("007", 1000, 20), (PLANT, 250, 45)),
        reserve_bids=rows("resource product price", ("007", "imbalance_up", 5)),
        requirements=rows("product mw", ("imbalance_up", 30)),
        availability=rows("resource self_schedule_mw", ("Town", 300)),
        forecast=rows("demand_mw", (300,)),
    )


def charts(page):
    """Each chart's figure, by its title."""
    figures = json.loads(re.search(r'id="figures">(.*?)</script>', page)[1])
    cards = [card for card in markup(page).split("<article") if 'class="chart"' in card]
    return dict(zip((re.search("<h3>(.*?)</h3>", card)[1] for card in cards), figures, strict=True))


def markup(page):
    return page[: page.index("<script")]
