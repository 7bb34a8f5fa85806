"""The trading day alone, on intervals as long as its own or shorter."""

import numpy as np
import pandas as pd

from dayahead.schemas.horizon import Horizon
from dayahead.schemas.market_day import DAY_TABLES, MarketDay


def regrid(day: MarketDay, minutes: int) -> MarketDay:
    """Whatever holds in an interval holds in each of its parts."""
    horizon, rules = day.horizon, day.settings.horizon
    count, parts = horizon.trading_intervals, rules.interval_minutes // minutes
    edges = pd.date_range(horizon.edges[0], horizon.edges[count], freq=f"{minutes}min").as_unit("us")
    tables = {
        name: _split(rows[rows["interval"] < count], list(DAY_TABLES[name].key), parts) if "interval" in rows else rows
        for name, rows in day.tables.items()
    }
    rules = rules.model_copy(update={"interval_minutes": minutes, "extension_days": 0})
    settings = day.settings.model_copy(update={"horizon": rules})
    return MarketDay(settings, Horizon(horizon.trading_day, horizon.timezone, edges), tables)


def _split(rows: pd.DataFrame, key: list[str], parts: int) -> pd.DataFrame:
    """The rows stay in order of key, interval and `to_mw`."""
    group = rows.groupby(key, sort=False, dropna=False).ngroup().to_numpy() if key else np.zeros(len(rows))
    source, part = np.divmod(np.arange(len(rows) * parts), parts)
    interval = rows["interval"].to_numpy()[source] * parts + part
    order = np.lexsort((interval, group[source]))
    return rows.iloc[source[order]].assign(interval=interval[order]).reset_index(drop=True)
