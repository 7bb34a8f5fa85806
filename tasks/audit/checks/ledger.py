"""The ledger: it sums to zero in whole cents, pays the published prices, and charges each pool what it cost."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dayahead.schemas.terms import (
    ANCILLARY_PRODUCTS,
    IMBALANCE_PRODUCTS,
    MILEAGE_PRODUCTS,
    PRODUCTS,
    UPWARD_PRODUCTS,
    Floats,
)
from dayahead.tasks.audit.findings import Finding, Findings, Places
from dayahead.tasks.audit.model.arrays import counted, filled, laid, numbers, split, summed
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.published import PublishedResult

CENT = 0.01
ROUNDING = 1.001 * CENT  # on each line


def check_ledger(position: PublishedPosition) -> Findings:
    result = position.fleet.result
    ledger = result["ledger"]
    lines = Places.rows(result.day.horizon, ledger, "owner", "resource", "charge")
    amount = numbers(ledger, "amount")
    cents = np.round(amount / CENT)
    yield from lines.above("the amount is not in whole cents", np.abs(amount - cents * CENT), "$", 1e-6)
    if cents.sum() != 0:
        yield Finding("does not sum to zero", "ledger", None, abs(cents.sum()) * CENT, "$")
    product = numbers(ledger, "quantity") * numbers(ledger, "price")
    yield from lines.differ("the amount is not quantity × price", amount, product, "$", ROUNDING)
    owner = ledger["resource"].map(result.day["resources"].set_index("resource")["owner"])
    yield from lines.where("the line is not its resource's owner's", owner.notna() & (owner != ledger["owner"]))

    day_ahead = ledger[ledger["market"] == "dam"]
    earned = _earnings(position)
    by_charge = split(day_ahead, "charge")
    for charge, own in earned.items():
        yield from _check_payment(result, by_charge[charge], charge, own)
    yield from _check_bid_cost_recovery(position, day_ahead, np.sum(list(earned.values()), axis=0))
    yield from _check_pools(result, ledger)


def _trading_hours(result: PublishedResult) -> Floats:
    return result.day.horizon.hours * ~result.day.horizon.advisory


def _earnings(position: PublishedPosition) -> dict[str, Floats]:
    """$ by charge. Physical energy also earns ρ and σ, under the imbalance products."""
    result = position.fleet.result
    rate = {product: result.award_mw(product) * result.scheduled(f"{product}_price") for product in PRODUCTS}
    physical_mw = result.energy_mw * position.fleet.physical
    rate["imbalance_up"] += physical_mw * result.system_price("imbalance_up")
    rate["imbalance_down"] -= physical_mw * result.system_price("imbalance_down")
    rate["energy"] = result.energy_mw * result.scheduled("lmp")
    rate["corrective"] = np.zeros(result.cells.shape)
    for corrective in position.correctives:
        rate["corrective"] += corrective.change.value * filled(corrective.price, 0)
    return {charge: hourly * _trading_hours(result) for charge, hourly in rate.items()}


def _check_payment(result: PublishedResult, lines: pd.DataFrame, charge: str, own: Floats) -> Findings:
    resources = result.day.resources
    paid = summed(lines, "resource", resources, numbers(lines, "amount"), result.length)
    tolerance = ROUNDING * (1 + counted(lines, "resource", resources, result.length))
    yield from result.cells.differ(
        f"the {charge} payment is not its quantity × its own price", paid, own, "$", tolerance
    )
    rows = Places.rows(result.day.horizon, lines, "owner")
    yield from rows.where(f"a {charge} payment names no resource", lines["resource"].isna())


def _check_bid_cost_recovery(position: PublishedPosition, day_ahead: pd.DataFrame, revenue: Floats) -> Findings:
    """max(0, bid cost − revenue) for each generator. The costs of a self-commitment are not recovered."""
    fleet, result = position.fleet, position.fleet.result
    start, transition = (
        laid(result[table], "resource", fleet.day.resources, "cost", result.length, 0)
        for table in ("starts", "transitions")
    )
    switching = position.offers.stages.switching
    commitment = start + result.scheduled("min_load_cost") + transition * ~switching
    cost = result.scheduled("energy_cost") + result.scheduled("reserve_cost") + transition * switching
    cost += commitment * ~fleet.self_committed
    unrecovered = ((cost - revenue) * ~fleet.day.horizon.advisory).sum(axis=1)
    own = np.maximum(unrecovered, 0) * fleet.of_kind(["generator"])[:, 0]

    lines = day_ahead[day_ahead["charge"] == "bid_cost_recovery"]
    paid = summed(lines, "resource", fleet.day.resources, numbers(lines, "amount"), result.length).sum(axis=1)
    tolerance = ROUNDING * (1 + counted(day_ahead, "resource", fleet.day.resources, result.length).sum(axis=1))
    resources = Places.rows(fleet.day.horizon, fleet.day["resources"], "resource")
    yield from resources.differ("bid cost recovery is not its cost less its revenue", paid, own, "$", tolerance)


def _check_pools(result: PublishedResult, ledger: pd.DataFrame) -> Findings:
    """Each cost pool allocates exactly its own cost or surplus, so that none can hide an error in another."""
    total, lines = ledger.groupby("charge")["amount"].sum(), ledger["charge"].value_counts()

    def dollars(hourly: Floats) -> float:
        return float(hourly.sum(axis=0) @ _trading_hours(result))

    def intertie_rent(products: Sequence[str]) -> float:
        columns = {name: "intertie_up_price" if name in UPWARD_PRODUCTS else "intertie_down_price" for name in products}
        return sum(dollars(result.award_mw(name) * result.scheduled(column)) for name, column in columns.items())

    uncongested = (result.node_price("energy") + result.node_price("loss"))[result.day.resource_nodes]
    loss_surplus = -dollars(result.energy_mw * uncongested)
    rent = -dollars(result.energy_mw * (result.scheduled("lmp") - uncongested))
    rent += intertie_rent([*ANCILLARY_PRODUCTS, *IMBALANCE_PRODUCTS])
    services = [*ANCILLARY_PRODUCTS, *MILEAGE_PRODUCTS]
    pools = {  # what each should come to, and the charges whose rounding it may hold
        "ancillary_cost": (-total.reindex(services).sum() - intertie_rent(ANCILLARY_PRODUCTS), ["ancillary_cost"]),
        "corrective_cost": (-total.get("corrective", 0), []),
        "bid_cost_recovery_cost": (-total.get("bid_cost_recovery", 0), []),
        "congestion_rent": (rent, ["energy", "congestion_rent"]),
        "loss_surplus": (loss_surplus, ["energy", "loss_surplus"]),
    }
    for pool, (own, rounded) in pools.items():
        error = abs(total.get(pool, 0) - own)
        if error > ROUNDING * (1 + lines.reindex(rounded).sum()):
            yield Finding("the pool is not what its payments cost or left over", pool, None, error, "$")
