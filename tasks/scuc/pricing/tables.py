"""All the tables of one pass."""

import pandas as pd

from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.pricing.prices import Prices
from dayahead.tasks.scuc.pricing.schedules import Schedules


def clearing_tables(model: MarketModel, priced: OperatingPoint) -> dict[str, pd.DataFrame]:
    schedules, prices = Schedules(model, priced.outcome), Prices(model, priced)
    tables = {
        "schedules": schedules.table(prices.of_resources()),
        "starts": schedules.starts(),
        "transitions": schedules.transitions(),
        "relaxations": schedules.relaxations(),
        "link_flows": schedules.link_flows(),
        "prices": prices.nodal_table(),
        "reserve_prices": prices.reserve_table(schedules.awards),
        "constraints": prices.constraint_table(),
        "shift_factors": prices.shift_factor_table(),
        "corrective": prices.corrective_table(schedules.online),
    }
    if model.network is not None and priced.flows is not None:
        tables |= priced.flows.tables()
        tables["notices"] = pd.concat([model.network.notices, tables["notices"]], ignore_index=True)
    return tables
