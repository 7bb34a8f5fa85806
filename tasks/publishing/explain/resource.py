"""Why a resource has its schedule."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import PRODUCTS, RESOURCE_LIMIT_KINDS, Ints
from dayahead.tasks.publishing.explain.capacity import capacity_prices, reliability
from dayahead.tasks.publishing.explain.commitment import commitment, status_reasons, stretches
from dayahead.tasks.publishing.explain.dispatch import BETWEEN_STEPS, DispatchReasons
from dayahead.tasks.publishing.explain.limits import TIGHT
from dayahead.tasks.publishing.explain.mitigation import mitigation
from dayahead.tasks.publishing.explain.profit import profit
from dayahead.tasks.publishing.explain.sections import Section, span_of
from dayahead.tasks.publishing.explain.stored import Stored, matching, position_of
from dayahead.tasks.publishing.explain.terms import price_terms
from dayahead.tasks.publishing.explain.times import interval_at


def explain_resource(stored: Stored, resource: str, at: str | None = None) -> list[Section]:
    """Over the trading day, or in one interval."""
    member = position_of(resource, stored.submitted.resources, "resource")
    facts = stored.submitted["resources"].iloc[member]
    title = f"Resource {resource} ({facts['kind'].replace('_', ' ')} at {facts['node']}, owned by {facts['owner']})"
    dispatch = DispatchReasons(stored)
    if at is None:
        intervals = np.arange(stored.horizon.trading_intervals)
        sections = [Section(f"{title} on {stored.horizon.trading_day}"), _schedule(dispatch, member)]
        sections += [commitment(stored, member)] if stored.fleet.committable[member, 0] else []
        sections += [_storage(stored, member)] if stored.fleet.storage[member, 0] else []
    else:
        interval = interval_at(stored.horizon, at)
        intervals = np.array([interval])
        sections = [
            Section(f"{title} at {stored.clock.in_full(interval)}"),
            _position(dispatch, member, interval),
            price_terms(stored, facts["node"], interval, resource),
            *(capacity_prices(stored, facts["node"], interval, resource) if stored.fleet.physical[member, 0] else ()),
            _bid(stored, member, interval),
        ]
    optional = [
        _reserves(stored, member, intervals),
        reliability(stored, member, intervals),
        _relaxations(stored, resource, intervals),
    ]
    sections += [section for section in optional if section is not None]
    return [*sections, *mitigation(stored, resource, intervals), profit(stored, resource)]


def _schedule(dispatch: DispatchReasons, member: int) -> Section:
    """One row for each stretch with one reason. Of several limits, it names the first."""
    stored = dispatch.stored
    reasons = [why.partition(";")[0] for why in dispatch.reasons[member, : stored.horizon.trading_intervals]]
    schedule = stored.rows("schedules", resource=stored.submitted.resources[member]).sort_values("interval")
    configurations = schedule["configuration"].fillna("").to_numpy()
    either_side = np.array([bid[member] for bid in dispatch.bids.values()])
    bids = np.where(dispatch.reasons[member] == BETWEEN_STEPS, either_side, dispatch.bid[member])
    arrays = {"MW": stored.published.energy_mw[member], "price": stored.price[member], "bid": bids}
    stores = bool(stored.fleet.storage[member, 0])
    modes = _modes(stored, member) if stores else [""] * len(reasons)
    arrays |= {"charge, MWh": schedule["soc_mwh"].to_numpy()} if stores else {}
    rows = [
        {
            "time": stored.clock.span(first, end),
            **({"mode": modes[first]} if stores else {}),
            "configuration": configurations[first],
            **{name: span_of(values[..., first:end]) for name, values in arrays.items()},
            "why": reasons[first],
        }
        for first, end in stretches(list(zip(reasons, configurations, modes, strict=False)))
    ]
    table = pd.DataFrame(rows).drop(columns=[] if stored.fleet.staged[member, 0] else ["configuration"])
    on_top = " plus ρ + σ" if stored.fleet.physical[member, 0] and not stored.has_ruc else ""
    remark = f"MW are injections. Its price is its own LMP{on_top}, and its bid the final one at that output, in $/MWh."
    return Section("Schedule", table, f"{remark} For one interval, with every limit that binds, add --at.")


def _modes(stored: Stored, member: int) -> list[str]:
    """Of storage, over the trading day."""
    mw = stored.published.energy_mw[member, : stored.horizon.trading_intervals]
    return list(np.select([mw < -TIGHT, mw > TIGHT], ["charging", "discharging"], "idle").tolist())


def _storage(stored: Stored, member: int) -> Section:
    trading = slice(stored.horizon.trading_intervals)
    hours = stored.horizon.hours[trading]
    mwh = stored.published.energy_mw[member, trading] * hours
    cells = pd.DataFrame(
        {"mode": _modes(stored, member), "hours": hours, "MWh": mwh, "$": mwh * stored.price[member, trading]}
    )
    table = cells[cells["mode"] != "idle"].groupby("mode", as_index=False).sum()
    return Section("Charging and discharging", table.assign(**{"mean price": table["$"] / table["MWh"]}))


def _position(dispatch: DispatchReasons, member: int, interval: int) -> Section:
    stored, fleet, cell = dispatch.stored, dispatch.stored.fleet, (member, interval)
    schedule = stored.rows("schedules", interval=interval, resource=stored.submitted.resources[member])
    facts = {
        "injection, MW": span_of(stored.published.energy_mw[cell].reshape(1)),
        "why": dispatch.reasons[cell],
        "commitment": status_reasons(stored)[cell] if fleet.committable[member, 0] else "",
        "configuration": schedule["configuration"].fillna("").iloc[0],
        "offline reserve by a start into": _standby(stored, member, interval),
        "operating range, MW": span_of(np.array([fleet.lol[cell], fleet.uol[cell]])),
        "economic range, MW": span_of(np.array([fleet.lel[cell], fleet.uel[cell]])) if fleet.on[cell] else "",
        "state of charge, MWh": span_of(schedule["soc_mwh"].to_numpy()),
    }
    return Section("Schedule", pd.DataFrame([fact for fact in facts.items() if fact[1]], columns=["figure", "value"]))


def _standby(stored: Stored, member: int, interval: int) -> str:
    row = stored.fleet.standby[member, interval]
    sells = stored.published.award_mw("non_spin", "imbalance_up")[member, interval] > 0
    return str(stored.submitted["configurations"]["configuration"].iloc[row]) if sells and row >= 0 else ""


def _bid(stored: Stored, member: int, interval: int) -> Section:
    """The final bid has every breakpoint of the submitted one, and may have more."""
    resource = stored.submitted.resources[member]
    final, submitted = (
        matching(day["energy_bids"], interval=interval, resource=resource).fillna({"configuration": ""})
        for day in (stored.published.day, stored.submitted)
    )
    steps = pd.merge_asof(
        final[["configuration", "to_mw", "price"]].rename(columns={"price": "final"}).sort_values("to_mw"),
        submitted[["configuration", "to_mw", "price"]].rename(columns={"price": "submitted"}).sort_values("to_mw"),
        on="to_mw",
        by="configuration",
        direction="forward",
    ).sort_values(["configuration", "to_mw"])
    # Mitigation also cuts the first step at the bottom of the range.
    added = ~steps["to_mw"].isin(submitted["to_mw"]) & ~steps["configuration"].duplicated()
    steps = steps[~(added & (steps["to_mw"] <= stored.fleet.lel[member, interval]))]
    shown = [*(["configuration"] if steps["configuration"].any() else []), "to_mw", "submitted", "final"]
    return Section("Energy bid, $/MWh", steps[shown].rename(columns={"to_mw": "up to MW"}))


def _reserves(stored: Stored, member: int, intervals: Ints) -> Section | None:
    rows, capped = [], []
    for product in PRODUCTS:
        bid = stored.position.offers.price[product][member, intervals]
        award, price = (stored.published.scheduled(f"{product}_{end}")[member, intervals] for end in ("mw", "price"))
        wanted = stored.position.offers.regions.requires(product)[member, intervals].any()
        if award.any() or (wanted and not np.isnan(bid).all()):
            rows.append((product, span_of(award), span_of(price), span_of(bid)))
            if (award > stored.position.offers.certified_mw(product)[member] - TIGHT).any():
                capped.append(product)
    remark = "Prices and bids are in $/MWh. A price above the bid covers the energy margin that the award displaces."
    stepped = matching(stored.submitted["reserve_bids"], resource=stored.submitted.resources[member])["to_mw"].notna()
    remark += " Of a bid in steps, the step of the last MW awarded is shown." if stepped.any() else ""
    remark += f" Its certified quantity limits its {' and '.join(capped)}." if capped else ""
    return Section("Reserves", pd.DataFrame(rows, columns=["product", "MW", "price", "bid"]), remark) if rows else None


def _relaxations(stored: Stored, resource: str, intervals: Ints) -> Section | None:
    rows = stored.rows("relaxations", name=resource)
    rows = rows[rows["kind"].isin(("self_schedule", *RESOURCE_LIMIT_KINDS)) & rows["interval"].isin(intervals)]
    if rows.empty:
        return None
    table = rows.groupby("kind").agg(intervals=("mw", "size"), first=("interval", "min"), largest_mw=("mw", "max"))
    table = table.assign(first=[stored.clock.labels[first] for first in table["first"]])
    return Section("Its limits that gave way", table.reset_index())
