"""Loads, traders, owners and requirements of the RTS-GMLC case."""

from collections.abc import Mapping, Sequence

import pandas as pd

from dayahead.tasks.importers.imported import Tables, stack
from dayahead.tasks.importers.rts import assumed
from dayahead.tasks.importers.rts.source import WEATHER_DRIVEN, RtsFiles, Window, within
from dayahead.tasks.importers.spans import HOUR, QUARTER_HOUR, forecast_rows, spans, to_quarter_hours

Bidder = tuple[str, str, str, Sequence[tuple[float, float]]]  # kind, node, owner, steps


def zone_name(area: str) -> str:
    return f"ZONE_{area}"


def load_name(area: str) -> str:
    return f"LOAD_{area}"


def load_tables(data: RtsFiles, window: Window) -> Tables:
    """Each zone's standing bid has one price, and `max_mw` sizes it in each quarter hour."""
    year_mw = to_quarter_hours(data.load_mw("DAY_AHEAD")).rename(columns=load_name)
    load_mw = within(year_mw, window)
    top_share = assumed.SELF_SCHEDULED_LOAD_SHARE + assumed.BID_LOAD_SHARE
    loads: dict[str, Bidder] = {}
    for area in data.areas:
        peak_mw = round(top_share * year_mw[load_name(area)].max(), 2)
        price = assumed.LOAD_BID_PRICES.get(area, max(assumed.LOAD_BID_PRICES.values()))
        loads[load_name(area)] = ("load", zone_name(area), f"retail_{area}", [(peak_mw, price)])
    limits = {
        "self_schedule_mw": (assumed.SELF_SCHEDULED_LOAD_SHARE * load_mw).round(2),
        "max_mw": (top_share * load_mw).round(2),
    }
    return {
        **standing_bidders(loads),
        "availability": spans("resource", QUARTER_HOUR, assumed.TIMEZONE, **limits),
        "forecast": forecast_rows(((1 + assumed.LOSS_SHARE) * load_mw.sum(axis=1)).round(2), QUARTER_HOUR),
    }


def trader_tables() -> Tables:
    return standing_bidders(assumed.VIRTUAL_BIDS)


def standing_bidders(bidders: Mapping[str, Bidder]) -> Tables:
    resources = [(name, kind, node, owner) for name, (kind, node, owner, _) in bidders.items()]
    bids = [(name, *step) for name, (*_, steps) in bidders.items() for step in steps]
    return {
        "resources": pd.DataFrame(resources, columns=["resource", "kind", "node", "owner"]),
        "energy_bids": pd.DataFrame(bids, columns=["resource", "to_mw", "price"]),
    }


def owner_table(resources: pd.DataFrame) -> pd.DataFrame:
    owners = resources["owner"].drop_duplicates().sort_values(ignore_index=True)
    buyers = resources.loc[resources["kind"].isin(["load", "export"]), "owner"]
    portfolios = [assumed.PORTFOLIOS.get(owner, owner) for owner in owners]
    return pd.DataFrame({"owner": owners, "portfolio": portfolios, "net_buyer": owners.isin(buyers)})


def requirement_tables(data: RtsFiles, window: Window, *, regional_spin: bool, mileage: bool) -> Tables:
    load_mw = data.load_mw("DAY_AHEAD").sum(axis=1)
    spin_mw = pd.DataFrame({f"AREA_{area}": data.spin_mw(area) for area in data.areas})
    required_mw = pd.DataFrame(
        {
            "reg_up": data.reserve_mw("Reg_Up"),
            "reg_down": data.reserve_mw("Reg_Down"),
            "spin": spin_mw.sum(axis=1),
            "non_spin": assumed.NON_SPIN_LOAD_SHARE * load_mw,
            "imbalance_up": data.reserve_mw("Flex_Up") + assumed.IMBALANCE_LOAD_SHARE * load_mw,
            "imbalance_down": data.reserve_mw("Flex_Down") + assumed.IMBALANCE_LOAD_SHARE * load_mw,
        }
    )
    if mileage:
        required_mw["mileage_up"] = assumed.MILEAGE_PER_REGULATION_MW * required_mw["reg_up"]
        required_mw["mileage_down"] = assumed.MILEAGE_PER_REGULATION_MW * required_mw["reg_down"]
    system = {"requirements": spans("product", HOUR, assumed.TIMEZONE, mw=within(required_mw, window).round(1))}
    if not regional_spin:
        return system
    regional = spans("region", HOUR, assumed.TIMEZONE, mw=within(spin_mw, window).round(1)).assign(product="spin")
    regions = pd.DataFrame({"region": "AREA_" + data.buses["Area"], "node": data.buses["Bus ID"]})
    return stack(system, {"requirements": regional, "regions": regions})


def uncertainty_tables(data: RtsFiles, window: Window) -> Tables:
    """The weights are MW, and add up to the mean of the two imbalance requirements."""
    output_mw = within(data.output_mw("DAY_AHEAD", WEATHER_DRIVEN), window)
    by_bus_mw = output_mw.T.groupby(data.units["Bus ID"]).sum().T
    flexibility_mw = within((data.reserve_mw("Flex_Up") + data.reserve_mw("Flex_Down")).to_frame("mw") / 2, window)[
        "mw"
    ]
    of_weather = by_bus_mw.mul(flexibility_mw / by_bus_mw.sum(axis=1), axis="index").fillna(0.0)
    of_load = assumed.IMBALANCE_LOAD_SHARE * within(data.load_mw("DAY_AHEAD"), window).rename(columns=zone_name)
    weights = pd.concat([of_load, of_weather], axis=1).round(1)
    return {"uncertainty": spans("node", HOUR, assumed.TIMEZONE, weight=weights)}
