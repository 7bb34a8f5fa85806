"""Clear each day of California ISO's public bids, and compare the prices with the published energy component.

python -m benchmarks.oasis_prices BIDS PRICES

BIDS is a source for `import oasis-bids`, and PRICES a day-ahead PRC_LMP report, as CSV, for any one node.
"""

import argparse
import time
from pathlib import Path

import pandas as pd

from dayahead.flows import clear_day
from dayahead.schemas.result import Result
from dayahead.tasks.importers.oasis_bids import import_case


def published_energy_prices(path: Path) -> "pd.Series[float]":
    rows = pd.read_csv(path).query("LMP_TYPE == 'MCE'")
    return rows.groupby(pd.to_datetime(rows["INTERVALSTARTTIME_GMT"], utc=True))["MW"].first()


def figures(result: Result, published: "pd.Series[float]") -> dict[str, object]:
    ours = result["prices"].set_index("start")["energy"]
    theirs = published.reindex(ours.index)
    schedules = result["schedules"].merge(result.inputs["resources"][["resource", "kind"]], on="resource")
    mean_mw = schedules.groupby("kind")["energy_mw"].sum() / len(ours)
    return {
        "hours": len(ours),
        "resources": schedules["resource"].nunique(),
        "gap, %": 100 * result.summary["gap"],
        "relaxations": len(result["relaxations"]),
        "mean price": ours.mean(),
        "published mean": theirs.mean(),
        "highest price": ours.max(),
        "published highest": theirs.max(),
        "hours below the published": (ours < theirs).sum(),
        "correlation": ours.corr(theirs),
        **{f"mean MW of {kind}": mw for kind, mw in mean_mw.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bids")
    parser.add_argument("prices", type=Path)
    arguments = parser.parse_args()
    published, case = published_energy_prices(arguments.prices), import_case(arguments.bids).case
    columns = {}
    for day in case["forecast"]["start"].dt.tz_convert(case.settings.timezone).dt.date.unique():
        began = time.process_time()
        result = clear_day(case, day)
        columns[day] = {**figures(result, published), "CPU seconds": time.process_time() - began}
    print(pd.DataFrame(columns).round(3).to_string())


if __name__ == "__main__":
    main()
