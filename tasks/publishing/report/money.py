"""Who pays whom."""

import pandas as pd

from dayahead.schemas.terms import IMBALANCE_PRODUCTS
from dayahead.tasks.publishing import highlights
from dayahead.tasks.publishing.accounts import resource_accounts
from dayahead.tasks.publishing.report.blocks import Block, Chart, Listing, Remark, listing
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.figures import GREY, colour_at, faded, label, numbers

MOST_OWNERS = 10  # on each side
ON_ENERGY = (
    "Physical energy counts towards the imbalance requirements too. So it earns ρ and σ beside the LMP, and the ledger "
    "pays that in the same lines as the awards of imbalance reserve up (IRU) and down (IRD)."
)
# By the first word of a charge.
POOLS = {
    "Energy": ("energy", "congestion", "loss", "realtime"),
    "Imbalance reserve": ("imbalance", "reliability", "uncertainty", "scheduled", "no"),
    "Ancillary services": ("reg", "spin", "non", "mileage", "ancillary"),
    "Bid cost recovery": ("bid",),
    "Corrective capacity": ("corrective",),
    "Reliability capacity": (),  # a pool of its own only where RUC buys it
}
POOL_OF = {word: pool for pool, words in POOLS.items() for word in words}


def money(day: Day) -> list[Block]:
    ledger = day.result["ledger"]
    totals = ledger.groupby(["owner", "charge"], sort=False, as_index=False)[["amount"]].sum()
    pool_of = POOL_OF | ({"reliability": "Reliability capacity"} if day.has_ruc else {})
    totals["pool"] = totals["charge"].str.split("_").str[0].map(pool_of)
    net = totals.groupby(["owner", "pool"], as_index=False)[["amount"]].sum().round(2)
    net = net[net["amount"] != 0]
    if net.empty:
        return [Remark("Who pays whom", "No money changes hands between owners.")]
    markets = "Real time is included." if (ledger["market"] != "dam").any() else "Schedules stand in for meters."
    balance = f"The ledger sums to {round(ledger['amount'].sum(), 2) + 0.0:,.2f} $. {markets}"
    balance += f" {ON_ENERGY}" if ledger["charge"].isin(IMBALANCE_PRODUCTS).any() and not day.has_ruc else ""
    return [
        _flows(net, day.has_ruc),
        listing("By owner, $", _by_owner(net), "", "Positive is paid to the owner.", half=True),
        listing("By charge, $", highlights.day_settlement(day.result), "", balance, half=True),
        by_resource(resource_accounts(day.trading_tables)),
    ]


def by_resource(accounts: pd.DataFrame) -> Listing:
    table = accounts.sort_values("revenue", ascending=False, kind="stable").reset_index()
    names = {"energy_mwh": "energy, MWh", "revenue": "revenue, $", "cost": "bid cost, $", "margin": "margin, $"}
    note = "Revenue is the sum of its ledger lines. A buyer's bid cost is minus the value of its cleared bid."
    return Listing("By resource", table.rename(columns=names), note)


def _by_owner(net: pd.DataFrame) -> pd.DataFrame:
    table = net.pivot(index="owner", columns="pool", values="amount")
    table = table[[pool for pool in POOLS if pool in table]].fillna(0.0).rename(columns=str.lower)
    short = {"imbalance reserve": "imbalance", "reliability capacity": "reliability", "ancillary services": "ancillary"}
    table = table.rename(columns=short)
    return table.assign(net=table.sum(axis=1)).sort_values("net", key=abs, ascending=False).reset_index()


def _flows(net: pd.DataFrame, has_ruc: bool) -> Chart:
    names = list(POOLS)
    colours = [colour_at(position) for position in range(len(POOLS))]
    sides = []
    for sign, (owner_end, pool_end) in ((-1, ("source", "target")), (1, ("target", "source"))):
        lines = net[sign * net["amount"] > 0].assign(value=net["amount"].abs())
        owners = lines.groupby("owner")["value"].sum().sort_values(ascending=False).index
        place = owners.get_indexer(pd.Index(lines["owner"])).clip(max=MOST_OWNERS)
        ends = {owner_end: len(names) + place, pool_end: pd.Index(list(POOLS)).get_indexer(pd.Index(lines["pool"]))}
        sides.append(lines.assign(**ends).groupby(["source", "target"], as_index=False)[["value"]].sum())
        lumped = len(owners) > MOST_OWNERS + 1
        names += [*owners[:MOST_OWNERS], f"{len(owners) - MOST_OWNERS:,} others"] if lumped else list(owners)
    links = pd.concat(sides)
    trace = {
        "type": "sankey",
        "valueformat": ",.0f",
        "valuesuffix": " $",
        "textfont": {"shadow": "0 0 3px #fff, 0 0 3px #fff, 0 0 3px #fff", "size": 12},
        "node": {
            "label": [label(name) for name in names],
            "color": colours + [GREY] * (len(names) - len(colours)),
            "line": {"width": 0},
            "pad": 16,
            "thickness": 14,
        },
        "link": {
            "source": links["source"].tolist(),
            "target": links["target"].tolist(),
            "value": numbers(links["value"]),
            "color": [faded(colours[pool], 0.25) for pool in links[["source", "target"]].min(axis=1)],
        },
    }
    note = "Each owner's net in each pool, from payers on the left. Energy is net of congestion rent and loss surplus."
    note += "" if has_ruc else " Imbalance reserve includes ρ and σ on energy."
    return Chart("Who pays whom", [trace], {"margin": {"l": 4, "r": 4, "t": 16, "b": 16}}, note, height=440)
