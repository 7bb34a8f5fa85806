"""The economic ranges of supply bids."""

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.grid import column, positions


def on_outage(day: MarketDay) -> Flags:
    """Resources × intervals."""
    return (day["availability"]["status"] == "off").to_numpy().reshape(len(day.resources), len(day.horizon))


def cells(day: MarketDay, table: pd.DataFrame) -> tuple[Ints, Ints]:
    """Each row's resource and interval."""
    return positions(day.resources, table["resource"]), table["interval"].to_numpy(dtype=np.int64)


def configuration_positions(day: MarketDay, table: pd.DataFrame) -> Ints:
    """Each row's place in `configurations`, or −1 if it names none."""
    key = ["resource", "configuration"]
    found = np.full(len(table), -1)
    if (staged := table["configuration"].notna().to_numpy()).any():
        known = pd.MultiIndex.from_frame(day["configurations"][key])
        found[staged] = known.get_indexer(pd.MultiIndex.from_frame(table.loc[staged, key]))
    return found


def operating_limits_mw(day: MarketDay, table: pd.DataFrame) -> tuple[Floats, Floats]:
    """LOL and UOL for each row's resource, configuration and interval. UOL is NaN where it is left to the bid."""
    cell, staged = cells(day, table), configuration_positions(day, table)
    least_mw, most_mw = (np.append(column(day["configurations"], end), np.nan)[staged] for end in ("min_mw", "max_mw"))
    return np.fmax(day.availability("min_mw")[cell], least_mw), np.fmin(day.availability("max_mw")[cell], most_mw)


def bid_range_mw(day: MarketDay, bids: pd.DataFrame) -> tuple[Floats, Floats]:
    """For each row of a bid: LEL, and the lower of its `to_mw` and UOL. On outage both are 0.

    Storage with a duty to charge may only charge more, so its range is from LOL up to its self-schedule.
    """
    cell = cells(day, bids)
    lower_mw, upper_mw = operating_limits_mw(day, bids)
    available = ~on_outage(day)[cell]
    self_schedule_mw = day.availability("self_schedule_mw")[cell]
    must_charge = self_schedule_mw < 0
    bottom_mw = np.where(must_charge, lower_mw, np.fmax(lower_mw, self_schedule_mw))
    upper_mw = np.where(must_charge, np.fmin(upper_mw, self_schedule_mw), upper_mw)
    return bottom_mw * available, np.fmin(upper_mw, column(bids, "to_mw")) * available


def top_of_range_mw(day: MarketDay) -> Floats:
    """Resources × intervals: the most that each could supply, in its largest configuration, committed or not."""
    self_schedule_mw = day.availability("self_schedule_mw")
    top_mw = np.fmax(day.availability("min_mw"), self_schedule_mw)
    configurations = day["configurations"]
    np.maximum.at(
        top_mw, positions(day.resources, configurations["resource"]), column(configurations, "min_mw")[:, None]
    )
    bids = day["energy_bids"]
    np.maximum.at(top_mw, cells(day, bids), bid_range_mw(day, bids)[1])
    offers_supply = ~on_outage(day) & ~(self_schedule_mw < 0)  # storage with a duty to charge offers none
    return np.asarray(np.maximum(np.fmin(top_mw, day.availability("max_mw")), 0) * offers_supply)
