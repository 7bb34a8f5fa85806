"""The trading day's prices in the layout of California ISO's OASIS report PRC_LMP."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.schemas.horizon import Horizon
from dayahead.schemas.result import Result
from dayahead.tasks.common.atomic import creating
from dayahead.tasks.publishing.csv_files import write_csv
from dayahead.tasks.publishing.exports.tables import utc_text
from dayahead.tasks.publishing.store import trading_day

# LMP_TYPE and XML_DATA_ITEM, by column of `prices`.
ITEMS = {
    "lmp": ("LMP", "LMP_PRC"),
    "congestion": ("MCC", "LMP_CONG_PRC"),
    "energy": ("MCE", "LMP_ENE_PRC"),
    "loss": ("MCL", "LMP_LOSS_PRC"),
    "greenhouse_gas": ("MGHG", "LMP_GHG_PRC"),  # always 0 here, but readers of the report expect it
}
REPEATED_HOUR = 25
DECIMALS = 5


def export_oasis(results: Iterable[Result], out: Path) -> None:
    with creating(out) as path:
        write_csv(pd.concat(map(oasis_prices, results), ignore_index=True), path)


def oasis_prices(result: Result) -> pd.DataFrame:
    """One row for each type of price, node and interval. GROUP numbers the series."""
    horizon = Horizon.of(trading_day(result), result.inputs.settings)
    prices = result["prices"].assign(interval=horizon.interval_at(result["prices"]["start"]))
    prices = prices[prices["interval"] < horizon.trading_intervals].reset_index(drop=True).assign(greenhouse_gas=0.0)
    times = _times(horizon).take(prices["interval"].to_numpy()).reset_index(drop=True)
    node = prices["node"]
    numbers, nodes = pd.factorize(node)
    aggregated = node.isin(result.inputs["aggregations"]["node"])
    series = [
        times.assign(
            NODE_ID_XML=node,
            NODE_ID=node,
            NODE=node,
            MARKET_RUN_ID="DAM",
            LMP_TYPE=kind,
            XML_DATA_ITEM=item,
            PNODE_RESMRID=node,
            GRP_TYPE=np.where(aggregated, "ALL_APNODES", "ALL"),
            POS=0,
            MW=prices[column].round(DECIMALS) + 0.0,
            GROUP=position * len(nodes) + numbers + 1,
        )
        for position, (column, (kind, item)) in enumerate(ITEMS.items())
    ]
    return pd.concat(series, ignore_index=True)


def _times(horizon: Horizon) -> pd.DataFrame:
    """OPR_HR is the hour ending: the short day skips one, and the long day's repeated hour is 25."""
    local = horizon.local_starts
    edges = utc_text(pd.Series(horizon.edges), "-00:00").array
    repeated = local.tz_localize(None).duplicated()
    return pd.DataFrame(
        {
            "INTERVALSTARTTIME_GMT": edges[:-1],
            "INTERVALENDTIME_GMT": edges[1:],
            "OPR_DT": horizon.trading_day.isoformat(),
            "OPR_HR": np.where(repeated, REPEATED_HOUR, local.hour + 1),
            "OPR_INTERVAL": np.where(horizon.minutes < 60, local.minute // horizon.minutes + 1, 0).astype(int),
        }
    )
