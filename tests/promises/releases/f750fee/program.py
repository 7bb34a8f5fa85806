"""A user's program that calls every public Python name of this release. The expected values are worked on paper."""

import datetime as dt
import math

import pandas as pd

from dayahead.flows import build_case, clear_day, load_result, read_case
from dayahead.schemas.faults import InputError, MarketError

settings = {"timezone": "America/Los_Angeles", "horizon": {"interval_minutes": 60, "extension_days": 0}}
case = build_case(
    settings,
    resources=pd.DataFrame({"resource": ["Hydro", "Gas", "Town"], "kind": ["generator", "generator", "load"]}),
    energy_bids=pd.DataFrame({"resource": ["Hydro", "Gas"], "to_mw": [100, 200], "price": [10, 40]}),
    availability=pd.DataFrame({"resource": ["Town"], "self_schedule_mw": [150]}),
    forecast=pd.DataFrame({"demand_mw": [150]}),
)

# Hydro sells its 100 MW, and Gas sets the price with the other 50.
first = clear_day(case, dt.date(2020, 7, 6), out="out")
assert math.isclose(first.summary["objective"], 24 * (100 * 10 + 50 * 40))
assert (first["prices"]["lmp"].round(6) == 40).all()
assert first["prices"]["start"].dt.tz_convert(first.summary["timezone"]).dt.hour.tolist() == list(range(24))

stored = load_result("out/2020-07-06")
assert math.isclose(stored.tables["ledger"].groupby("owner")["amount"].sum()["Hydro"], 24 * 100 * 40)
assert stored.inputs["energy_bids"]["price"].sum() == 50

again = read_case("out/2020-07-06/inputs", ["solver.gap=0"])
assert again.settings.solver.gap == 0
bids = again["energy_bids"].copy()
bids.loc[bids["resource"] == "Gas", "price"] = 55
try:
    second = clear_day(build_case(again.settings, **{**again.tables, "energy_bids": bids}), after=stored)
except MarketError as error:
    raise SystemExit(f"No result: {error}") from error
assert second.summary["trading_day"] == "2020-07-07"
assert math.isclose(second.summary["objective"], 24 * (100 * 10 + 50 * 55))

try:
    build_case(settings, **{**case.tables, "forecast": pd.DataFrame({"demand_mw": [-1]})})
except InputError as error:
    (fault,) = error.faults
    assert (fault.file, fault.row, fault.column) == ("forecast", 2, "demand_mw")
    assert fault.problem and fault.remedy
    print("All as expected.")
