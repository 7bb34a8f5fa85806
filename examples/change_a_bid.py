"""Clear a case built from DataFrames, change one bid, and clear it again."""

import pandas as pd

from dayahead.flows import build_case, clear_day

settings = {"timezone": "America/Los_Angeles", "horizon": {"interval_minutes": 60, "extension_days": 0}}
bids = pd.DataFrame({"resource": ["Hydro", "Gas"], "to_mw": [100, 200], "price": [10, 40]})
tables = {
    "resources": pd.DataFrame({"resource": ["Hydro", "Gas", "Town"], "kind": ["generator", "generator", "load"]}),
    "availability": pd.DataFrame({"resource": ["Town"], "self_schedule_mw": [150]}),
    "forecast": pd.DataFrame({"demand_mw": [150]}),
}
before = clear_day(build_case(settings, energy_bids=bids, **tables), "2020-07-06")

bids.loc[bids["resource"] == "Gas", "price"] = 55
after = clear_day(build_case(settings, energy_bids=bids, **tables), "2020-07-06")

for name, result in {"before": before, "after": after}.items():
    paid = result["ledger"].groupby("owner")["amount"].sum()
    print(f"{name}: LMP {result['prices']['lmp'].mean():.2f} $/MWh, and Hydro is paid {paid['Hydro']:,.0f} $")
