"""MPM of energy bids."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.mitigation.cuts import NOISE, falls_by_a_cent
from dayahead.tasks.mitigation.ranges import bid_range_mw, cells, configuration_positions

CURVE = ["resource", "configuration", "interval"]


@dataclass(frozen=True, eq=False)
class MitigatedBids:
    bids: pd.DataFrame  # the whole of `energy_bids`
    changes: pd.DataFrame
    unreferenced: list[str]  # flagged, with no default bid


def mitigate_energy(day: MarketDay, flagged: Flags, competitive_price: Floats) -> MitigatedBids:
    """price = min(bid, max(default bid, competitive price)), on the breakpoints of both curves and above 0 MW."""
    if not flagged.any():
        return MitigatedBids(day["energy_bids"], pd.DataFrame(), [])
    bids, defaults = (_flagged_rows(day, table, flagged) for table in ("energy_bids", "default_bids"))
    has_default = bids["curve"].isin(defaults["curve"])
    unreferenced = bids.loc[~has_default, "resource"].unique().tolist()

    steps = _split(day, bids[has_default], defaults)
    floor = np.maximum(steps["default"].to_numpy(), competitive_price[cells(day, steps)])
    inside = steps["top_mw"] > steps["from_mw"]
    cut = inside & (steps["top_mw"] > 0) & falls_by_a_cent(steps["price"].to_numpy(), floor)
    # Steps below a lowered one are capped at its price, so that the bid curve still rises.
    # That is all that happens to the steps in which storage charges.
    steps["mitigated"] = steps["price"].mask(cut, floor).iloc[::-1].groupby(steps["curve"]).cummin()
    lowered = inside & (steps["mitigated"] < steps["price"] - NOISE)
    steps = steps.assign(lowered=lowered)[lowered.groupby(steps["curve"]).transform("any")]
    steps = _joined(steps)

    changes = steps.loc[steps["lowered"], [*CURVE, "from_mw", "top_mw", "price", "mitigated"]]
    changes = changes.rename(columns={"top_mw": "to_mw", "price": "submitted"}).assign(item="energy")
    return MitigatedBids(_put_back(day["energy_bids"], steps), changes, unreferenced)


def _flagged_rows(day: MarketDay, name: str, flagged: Flags) -> pd.DataFrame:
    """With each one's `row` in the whole table, and a number for its `curve`."""
    resources, intervals = cells(day, day[name])
    rows = np.flatnonzero(flagged[resources, intervals])
    table = day[name].iloc[rows]
    staged = configuration_positions(day, table)
    bidder = np.where(staged >= 0, len(day.resources) + staged, resources[rows])
    return table.assign(row=rows, curve=bidder * len(day.horizon) + intervals[rows])


def _split(day: MarketDay, bids: pd.DataFrame, defaults: pd.DataFrame) -> pd.DataFrame:
    """The bids split at the default breakpoints, and where storage turns from charging to discharging.

    Each step's part of the economic range is `from_mw` to `top_mw`.
    """
    at_rest = bids[day.of_kind("storage")[cells(day, bids)[0]]].assign(to_mw=0.0)
    points = pd.concat([table[["curve", "to_mw"]] for table in (bids, defaults, at_rest)]).drop_duplicates()
    steps = _step_at(points, bids, "to_mw").dropna(subset="price").astype({"row": np.int64, "interval": np.int64})
    bottom_mw, steps["top_mw"] = bid_range_mw(day, steps)
    steps["from_mw"] = np.fmax(bottom_mw, steps.groupby("curve")["to_mw"].shift())
    last = ~defaults["curve"].duplicated(keep="last")
    extended = pd.DataFrame(
        {"curve": defaults["curve"], "to_mw": defaults["to_mw"].mask(last, np.inf), "default": defaults["price"]}
    )
    return _step_at(steps, extended.rename(columns={"to_mw": "top_mw"}), "top_mw")


def _step_at(points: pd.DataFrame, staircase: pd.DataFrame, mw: str) -> pd.DataFrame:
    """Each point, with the columns of the step of its curve that holds just below it."""
    found = pd.merge_asof(points.sort_values(mw), staircase.sort_values(mw), on=mw, by="curve", direction="forward")
    return found.sort_values(["curve", "to_mw"], ignore_index=True)


def _joined(steps: pd.DataFrame) -> pd.DataFrame:
    """Merge the pieces of a submitted step that have the same price, or lie outside the economic range."""
    inside = steps["top_mw"] > steps["from_mw"]
    price = steps["mitigated"].where(inside).groupby(steps["row"]).ffill().fillna(steps["mitigated"])
    opens = (steps["row"] != steps["row"].shift()) | (price != price.shift())
    by_piece = steps.assign(mitigated=price, from_mw=steps["from_mw"].where(inside)).groupby(opens.cumsum())
    ends = {"to_mw": "max", "top_mw": "max", "from_mw": "min", "lowered": "any"}
    return by_piece.agg({**dict.fromkeys(steps.columns, "first"), **ends})


def _put_back(bids: pd.DataFrame, steps: pd.DataFrame) -> pd.DataFrame:
    """The bid table, with each mitigated row replaced by its pieces."""
    pieces = np.bincount(steps["row"], minlength=len(bids))
    final = bids.iloc[np.repeat(np.arange(len(bids)), np.maximum(pieces, 1))].reset_index(drop=True)
    replaced = np.repeat(pieces > 0, np.maximum(pieces, 1))
    final.loc[replaced, ["to_mw", "price"]] = steps.sort_values(["row", "to_mw"])[["to_mw", "mitigated"]].to_numpy()
    return final
