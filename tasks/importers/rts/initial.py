"""A state for the midnight before a first day, as a day like it would have left the fleet."""

import pandas as pd

from dayahead.tasks.importers.rts import assumed
from dayahead.tasks.importers.rts.source import WEATHER_DRIVEN, RtsFiles
from dayahead.tasks.importers.rts.thermal import full_load_cost


def online_by_merit(data: RtsFiles, midnight: pd.Timestamp) -> pd.Index:
    """The slow units that cover that hour's net load and its reserves: the cheapest, by their bids at full load."""
    natural_mw = data.output_mw("DAY_AHEAD", (*WEATHER_DRIVEN, "Hydro")).asof(midnight).sum()
    needed_mw = (1 + assumed.INITIAL_RESERVE_SHARE) * data.load_mw("DAY_AHEAD").asof(midnight).sum() - natural_mw
    units = data.units_of(*assumed.INITIALLY_ON)
    units = units.loc[full_load_cost(units).sort_values(kind="stable").index]
    before_mw = units["PMax MW"].cumsum() - units["PMax MW"]
    return units.index[(before_mw < needed_mw) | units["Category"].isin(assumed.MUST_RUN)]
