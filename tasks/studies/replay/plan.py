"""What an earlier market decided, read on a later market's intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import UPWARD_CASCADE, Flags, Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """Arrays are resources × intervals."""

    online: Flags
    configuration: NDArray[Any]
    energy_mw: Floats
    up_services_mw: Floats  # RU + SR + NR
    down_services_mw: Floats  # RD
    regulates: Flags
    imbalance_up_mw: Floats
    imbalance_down_mw: Floats
    lowest_mw: Floats  # EN − IRD; or RCU, for a unit that only RUC has committed
    offline_iru: Flags  # it has sold IRU while offline

    @classmethod
    def of(cls, schedules: pd.DataFrame, day: MarketDay) -> "Plan":
        """Each of the day's intervals takes the row of `schedules` that is in force at its start."""
        starts = pd.DatetimeIndex(schedules["start"].unique()).sort_values()
        in_force = starts[starts.searchsorted(day.horizon.starts, side="right") - 1]
        cells = pd.MultiIndex.from_product([day.resources, in_force])
        rows = schedules.set_index(["resource", "start"]).reindex(cells)

        def laid(column: str) -> NDArray[Any]:
            return rows[column].to_numpy().reshape(len(day.resources), -1)

        # Only a day-ahead result has these columns.
        started_mw = laid("reliability_up_mw") * laid("ruc_committed") if "ruc_committed" in rows else 0.0
        return cls(
            online=laid("online"),
            configuration=laid("configuration"),
            energy_mw=laid("energy_mw"),
            up_services_mw=np.sum([laid(f"{product}_mw") for product in UPWARD_CASCADE], axis=0),
            down_services_mw=laid("reg_down_mw"),
            regulates=laid("reg_up_mw") + laid("reg_down_mw") > 0,
            imbalance_up_mw=laid("imbalance_up_mw"),
            imbalance_down_mw=laid("imbalance_down_mw"),
            lowest_mw=laid("energy_mw") - laid("imbalance_down_mw") + started_mw,
            offline_iru=~laid("online") & (laid("imbalance_up_mw") > 0),
        )
