"""Notices about input that is valid, but where a default could hide a mistake."""

import unicodedata
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

import pandas as pd

from dayahead.config.settings import Settings, stack_settings
from dayahead.schemas.case import Case
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result_tables import CLEARING_TABLES
from dayahead.schemas.terms import ANCILLARY_PRODUCTS
from dayahead.tasks.validation.day.initial_state import state_on
from dayahead.tasks.validation.reading.spelling import plain

# Each table of limits, the column that names them, and the table of their members.
GROUPS = (
    ("interties", "intertie", "intertie_members"),
    ("gas_limits", "gas_limit", "gas_members"),
    ("online_capacity", "group", "online_members"),
    ("nomograms", "nomogram", "nomogram_terms"),
)
# Names that group several rows. A typo in one of them makes a second group, which no reference check finds.
GATHERING = {
    "aggregations": ("node",),
    "contingencies": ("contingency",),
    "regions": ("region",),
    "owners": ("owner", "portfolio"),
    "dc_links": ("link",),
    **{table: (column,) for table, column, _ in GROUPS},
}


class Notice(NamedTuple):
    kind: str
    name: str | None
    message: str
    start: pd.Timestamp | None = None


def notice_table(notices: Iterable[Notice]) -> pd.DataFrame:
    return CLEARING_TABLES["notices"].frame([notice._asdict() for notice in notices])


def input_notices(case: Case, day: MarketDay) -> Iterator[Notice]:
    yield from _defaults(case, day)
    yield from _unused(case, day)
    yield from _settings_of_the_other_design(day.settings)
    yield from _uncertainty_gaps(case, day)
    yield from _capped_bids(day)
    yield from _lapsing(day)
    yield from _look_alikes(day)


def _defaults(case: Case, day: MarketDay) -> Iterator[Notice]:
    resources, buses = case["resources"], case["buses"]
    storage = resources.loc[resources["kind"] == "storage", "resource"]
    if len(storage):
        for name in storage[state_on(case, day.horizon.trading_day).loc[storage, "soc_mwh"].isna().to_numpy()]:
            yield Notice("default", name, f"Storage {name} has no initial charge, so it starts empty.")
    if buses.empty and resources["node"].nunique() > 1:
        yield Notice("default", "node", "The resources name nodes, but the case has no buses: all have one price.")
    if len(buses) and resources["node"].isna().any():
        message = f"No network is modelled, and resources with no node are shown at bus {buses['bus'].iloc[0]}."
        yield Notice("default", "node", message)
    if buses["load_mw"].isna().all() and buses["load_mvar"].abs().sum() > 0:
        yield Notice("default", "load_mvar", "No bus has a load_mw, so load is spread evenly, with no reactive part.")


def _unused(case: Case, day: MarketDay) -> Iterator[Notice]:
    owners = case["owners"]["owner"]
    for owner in owners[~owners.isin(day["resources"]["owner"])]:
        yield Notice("unused", owner, f"Owner {owner} is listed in owners, but owns no resource.")
    for table, column, members in GROUPS:
        for name in sorted(set(day[table][column].unique()) - set(day[members][column])):
            yield Notice("unused", name, f"{name} is listed in {table}, but has no row in {members}.")
    required = set(day["requirements"][["product", "region"]].itertuples(index=False))
    for product, region in sorted(set(day["demand_curves"][["product", "region"]].itertuples(index=False)) - required):
        yield Notice("unused", region, f"There is a demand curve for {product} in {region}, but no requirement.")


def _settings_of_the_other_design(settings: Settings) -> Iterator[Notice]:
    defaults = stack_settings({"timezone": settings.timezone})
    for name in settings.of_the_other_design:
        if attrgetter(name)(settings) != attrgetter(name)(defaults):
            yield Notice(
                "unused", name, f"{name} is set, but market.design = {settings.market.design} does not use it."
            )


def _uncertainty_gaps(case: Case, day: MarketDay) -> Iterator[Notice]:
    if day.settings.design.deployment_factor and len(case["uncertainty"]):
        weighted = set(day["uncertainty"].query("weight > 0")["interval"])
        if gaps := sorted(set(range(len(day.horizon))) - weighted):
            message = f"No weight is in force in {len(gaps)} intervals, whose uncertainty lies at the load reference."
            yield Notice("default", "uncertainty", message, day.horizon.starts[gaps[0]])


def _capped_bids(day: MarketDay) -> Iterator[Notice]:
    resources, bids = day["resources"].set_index("resource"), day["reserve_bids"]
    for product in ANCILLARY_PRODUCTS:
        certified_mw = resources[f"certified_{product}_mw"].dropna()
        if len(certified_mw):
            bid_mw = bids[bids["product"] == product].groupby("resource")["mw"].max().reindex(certified_mw.index)
            for name, mw in bid_mw[bid_mw > certified_mw].items():
                message = f"{name} bids {mw:g} MW of {product}, but is certified for {certified_mw[str(name)]:g} MW."
                yield Notice("capped_bid", str(name), message)


def _lapsing(day: MarketDay) -> Iterator[Notice]:
    """Values that end with the trading day: unlike bids and requirements, they do not repeat on extension days."""
    horizon = day.horizon
    if not horizon.advisory.any():
        return
    for table, column, *_ in (*GROUPS, ("dc_links", "link")):
        last = day[table].groupby(column)["interval"].max()
        for name in last.index[last == horizon.trading_intervals - 1]:
            message = f"The rows of {name} in {table} end with the trading day: none is in force on extension days."
            yield Notice("default", name, message, horizon.starts[horizon.trading_intervals])


def _look_alikes(day: MarketDay) -> Iterator[Notice]:
    for table, columns in GATHERING.items():
        seen: dict[str, str] = {}
        for name in sorted({name for column in columns for name in day[table][column].unique()}):
            first = seen.setdefault(plain(unicodedata.normalize("NFKC", name)).rstrip("."), name)
            if first != name:
                yield Notice("look_alike", name, f"{first} and {name} in {table} look alike, but count as two.")
