"""The system that residual unit commitment (RUC) clears: the day's own, with the forecast in place of bid-in demand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import PHYSICAL_KINDS, Floats

BOUGHT_IN_THE_IFM = ("requirements", "demand_curves", "online_capacity", "online_members")


def ruc_day(day: MarketDay, energy_mw: Floats, upward_mw: Floats, downward_mw: Floats) -> MarketDay:
    """The arrays are the IFM's schedules, and its awards in each direction, as resources × intervals.

    Corrective capacity is a product of the IFM, so RUC takes every contingency as preventive.
    """
    physical, penalties = day.of_kind(*PHYSICAL_KINDS), day.settings.penalties
    uncovered = dict.fromkeys(("balance_short", "balance_long"), penalties.forecast_uncovered)
    settings = day.settings.model_copy(update={"penalties": penalties.model_copy(update=uncovered)})
    status = day["availability"]["status"].where(np.repeat(physical, len(day.horizon)), "off")
    return replace(day, settings=settings, is_ruc=True).with_tables(
        availability=day["availability"].assign(status=status),
        forecast=day["forecast"].assign(demand_mw=_demand_mw(day, energy_mw[physical].sum(axis=0))),
        interties=interties_less_awards(day, upward_mw, downward_mw),
        contingencies=day["contingencies"].assign(kind="preventive"),
        **{name: day[name].iloc[:0] for name in BOUGHT_IN_THE_IFM},
    )


def _demand_mw(day: MarketDay, supply_mw: Floats) -> Floats:
    """On extension days the IFM has met the forecast itself, though under `ac` only to within its tolerance."""
    network = day.settings.network
    tolerance_mw = network.slack_tolerance * np.maximum(day.demand_mw, 1) * (network.model == "ac")
    met = day.horizon.advisory & (np.abs(supply_mw - day.demand_mw) <= tolerance_mw)
    return np.where(met, supply_mw.clip(min=0), day.demand_mw)


def interties_less_awards(day: MarketDay, upward_mw: Floats, downward_mw: Floats) -> pd.DataFrame:
    """The table `interties` for a later market, in which these awards keep their room."""
    limits, members = day["interties"].copy(), day["intertie_members"]
    for intertie, resources in members.groupby("intertie")["resource"]:
        rows, held = limits["intertie"] == intertie, day.resources.isin(resources)
        for column, mw in (("import_limit_mw", upward_mw), ("export_limit_mw", downward_mw)):
            left_mw = limits.loc[rows, column] - mw[held].sum(axis=0)[limits.loc[rows, "interval"]]
            limits.loc[rows, column] = left_mw.clip(lower=0)
    return limits
