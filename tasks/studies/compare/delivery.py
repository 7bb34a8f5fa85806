"""How much of the imbalance reserve real time used, and how much it wanted and the network could not carry."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats
from dayahead.tasks.studies.replay.markets import RealTimeMarket
from dayahead.tasks.studies.replay.plan import Plan

SUPPLY_KINDS = ("generator", "variable", "import", "demand_response")
SAME_PRICE = 0.01  # $/MWh


def delivery_mwh(schedules: pd.DataFrame, rtd: RealTimeMarket, load_price: Floats) -> dict[str, float]:
    """An award is undeliverable where its energy bid is in the money at the load's price, and not at its own node.

    So reserve that a ramp, an outage or the weather holds back does not count. Nor does that of storage, of buyers or
    of offline units, whose bids alone don't say whether real time wanted them.
    """
    day, ahead, real = rtd.day, Plan.of(schedules, rtd.day), Plan.of(rtd.schedules, rtd.day)
    own_price, counted = rtd.lmp[day.resource_nodes], real.online & day.of_kind(*SUPPLY_KINDS)[:, None]
    bids = day["energy_bids"]
    cells = day.resources.get_indexer(pd.Index(bids["resource"])), bids["interval"].to_numpy()
    running = bids["configuration"].isna().to_numpy() | (bids["configuration"].to_numpy() == real.configuration[cells])

    def offered_mw(price: Floats) -> Floats:
        mw, cheaper = (
            np.zeros(own_price.shape),
            bids["price"].to_numpy() < np.broadcast_to(price, own_price.shape)[cells],
        )
        np.maximum.at(mw, cells, bids["to_mw"].to_numpy() * (cheaper & running))
        return np.fmin(np.maximum(mw, day.availability("min_mw")), day.availability("max_mw"))

    top_mw, bottom_mw = ahead.energy_mw + ahead.imbalance_up_mw, ahead.energy_mw - ahead.imbalance_down_mw
    reached_up_mw = np.max([real.energy_mw, ahead.energy_mw, offered_mw(own_price - SAME_PRICE)], axis=0)
    reached_down_mw = np.min([real.energy_mw, ahead.energy_mw, offered_mw(own_price + SAME_PRICE)], axis=0)
    mw = {
        "awarded up": ahead.imbalance_up_mw,
        "used up": np.minimum(real.energy_mw, top_mw) - ahead.energy_mw,
        "undeliverable up": (np.minimum(offered_mw(load_price - SAME_PRICE), top_mw) - reached_up_mw) * counted,
        "awarded down": ahead.imbalance_down_mw,
        "used down": ahead.energy_mw - np.maximum(real.energy_mw, bottom_mw),
        "undeliverable down": (reached_down_mw - np.maximum(offered_mw(load_price + SAME_PRICE), bottom_mw)) * counted,
    }
    return {name: float(values.clip(min=0).sum(axis=0) @ day.horizon.hours) for name, values in mw.items()}
