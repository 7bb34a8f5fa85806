"""Every price follows from the shadow prices of the rows that bind."""

import numpy as np

from dayahead.schemas.terms import DEPLOYMENTS, DOWNWARD_PRODUCTS, PRODUCTS, UPWARD_PRODUCTS, Floats
from dayahead.tasks.audit.checks.group_limits import gas_limits, gas_weights, interties, nomograms, same_day
from dayahead.tasks.audit.checks.requirements import row_prices
from dayahead.tasks.audit.checks.shift_factors import PublishedShiftFactors
from dayahead.tasks.audit.findings import MW_TOLERANCE, PRICE_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import counted, intervals, numbers, positions, summed
from dayahead.tasks.audit.model.deployment import surprise_shares
from dayahead.tasks.audit.model.grid import node_weights
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.published import PublishedResult

COMPONENTS = ("energy", "loss", "congestion")


def _differ(places: Places, rule: str, published: Floats, own: Floats) -> Findings:
    return places.differ(rule, published, own, "$/MWh", PRICE_TOLERANCE)


def check_node_prices(factors: PublishedShiftFactors) -> Findings:
    result, day = factors.result, factors.result.day
    nodes = Places.grid(day.horizon, day.nodes)
    energy, loss, congestion = (result.node_price(column) for column in COMPONENTS)
    yield from _differ(
        nodes, "lmp is not energy + loss + congestion", result.node_price("lmp"), energy + loss + congestion
    )
    yield from _differ(nodes, "the energy component is not the same everywhere", energy, np.median(energy, axis=0))
    yield from _differ(
        nodes, "congestion is not −Σ factor × shadow price", congestion, factors.price_term(factors.of_nodes)
    )
    if day.settings.network.model != "ac":
        yield from _differ(nodes, "a loss component without losses", loss, np.zeros_like(loss))
    if result.rules_edition > 1:
        delivered = result.node_price("delivery_factor")
        yield from nodes.where("delivery_factor is blank", np.isnan(delivered))
        yield from _differ(nodes, "loss is not energy × (delivery_factor − 1)", loss, energy * (delivered - 1))
    if len(day["aggregations"]):
        weights = node_weights(day)
        for name, price in (("loss", loss), ("congestion", congestion)):
            mean = weights @ price[: weights.shape[1]]
            yield from _differ(nodes, f"its {name} component is not the weighted mean of its buses'", price, mean)


def check_own_lmps(factors: PublishedShiftFactors) -> Findings:
    """The node's LMP, less the shadow prices of the resource's interties, nomograms, gas limits and own outage."""
    result = factors.result
    ties, gas, limits = interties(result), gas_limits(result), nomograms(result)
    own = result.node_price("lmp")[result.day.resource_nodes]
    own -= ties.weights().T @ (ties.shadow_price("import") - ties.shadow_price("export"))
    own -= limits.weights("coefficient").T @ (limits.shadow_price("forward") - limits.shadow_price("reverse"))
    own -= gas_weights(gas)[0].T @ (gas.shadow_price("interval") + gas.shadow_price("day") @ same_day(result).T)
    own += factors.price_term(
        factors.of_resources, ~factors.constraints["contingency"].isin(["", *factors.scenarios]).to_numpy()
    )
    rule = "its lmp is not its node's with the rows that name it"
    yield from _differ(result.cells, rule, result.scheduled("lmp"), own)


def check_own_reserve_prices(position: PublishedPosition, factors: PublishedShiftFactors) -> Findings:
    """The rows that an award counts in, less its interties and its deployment. Checked wherever it is offered."""
    result, regions = position.fleet.result, position.offers.regions
    ties = interties(result)
    taken: dict[str, Floats] = {}
    for way, side, products in (("up", "import", UPWARD_PRODUCTS), ("down", "export", DOWNWARD_PRODUCTS)):
        own = ties.weights().T @ ties.shadow_price(side, f"{side}_reserve")
        column = f"intertie_{way}_price"
        yield from _differ(result.cells, f"{column} is not its interties' shadow prices", result.scheduled(column), own)
        taken |= dict.fromkeys(products, own)
    for name, (product, share) in factors.scenarios.items():
        taken[product] = taken[product] + share * _deployment_cost(factors, name)
    for product in PRODUCTS:
        own = regions.members.T @ row_prices(result, regions, product) - taken.get(product, 0)
        offered = np.where(np.isnan(position.offers.price[product]), np.nan, result.scheduled(f"{product}_price"))
        yield from _differ(result.cells, f"its {product} price is not that of the rows it counts in", offered, own)


def check_nodal_imbalance_prices(factors: PublishedShiftFactors) -> Findings:
    result = factors.result
    nodes = Places.grid(result.day.horizon, result.day.nodes)
    for name, (product, _) in DEPLOYMENTS.items():
        price, own = result.node_price(f"{product}_price"), result.system_price(product)
        rule = f"prices has an {product}_price under the 2026 design, and only then"
        yield from nodes.where(rule, np.isnan(price) == result.day.settings.design.has_ruc)
        if name in factors.scenarios:
            own = own - factors.scenarios[name].share * _nodal_deployment_cost(factors, name)
        yield from _differ(nodes, f"its {product} price is not that of the rows it counts in", price, own)


def _nodal_deployment_cost(factors: PublishedShiftFactors, scenario: str) -> Floats:
    """Nodes × intervals: Σ (SF − SF_w)·shadow price over the scenario's rows."""
    by_node = -factors.price_term(factors.of_nodes, (factors.constraints["contingency"] == scenario).to_numpy())
    return np.asarray(by_node - (surprise_shares(factors.result.day) * by_node).sum(axis=0))


def _deployment_cost(factors: PublishedShiftFactors, scenario: str) -> Floats:
    """The same by resource, with its own terms in nomograms."""
    result, rows, limits = factors.result, factors.constraints, nomograms(factors.result)
    chosen = (rows["contingency"] == scenario).to_numpy()
    signed = numbers(rows, "shadow_price") * np.where(rows["side"] == "forward", 1, -1)
    shadow = summed(
        rows, "constraint", limits.names, signed * chosen * (rows["kind"] == "nomogram").to_numpy(), result.length
    )
    at_node = _nodal_deployment_cost(factors, scenario)[result.day.resource_nodes]
    return np.asarray(at_node + limits.weights("coefficient").T @ shadow)


def check_corrective_prices(factors: PublishedShiftFactors, position: PublishedPosition) -> Findings:
    """The congestion of the contingency's corrective rows at the resource's node, plus one price for Σ ΔP = 0."""
    result, rows = factors.result, factors.constraints
    for corrective in position.correctives:
        chosen = ((rows["kind"] == "corrective") & (rows["contingency"] == corrective.contingency)).to_numpy()
        rest = corrective.price - factors.price_term(factors.of_nodes, chosen)[result.day.resource_nodes]
        lowest = np.fmin.reduce(rest, axis=0)
        yield from _differ(result.cells, f"the price of {corrective.change.name} is not its node's", rest, lowest)


def check_links(result: PublishedResult) -> Findings:
    """A DC link is within its limits, and at one of them unless its ends have the same price."""
    day, links = result.day, result.day["dc_links"]
    if day.settings.network.model == "none":
        return
    in_force = counted(links, "link", day.links, result.length)
    stray = np.abs(result.link_mw) * (in_force == 0)
    yield from Places.grid(day.horizon, day.links).above("a DC link that is out of service carries power", stray)
    rows, interval = Places.rows(day.horizon, links, "link"), intervals(links)
    yield from rows.above("the DC link is outside its limits", -np.minimum(*_link_room_mw(result)))
    tolerance = np.where(result.unconverged_prices, np.inf, PRICE_TOLERANCE + 2 * result.trust_region_price)
    rule = "the DC link leaves a price difference unused"
    yield from rows.above(rule, unused_link_spread(result), "$/MWh", tolerance[interval])


def _link_room_mw(result: PublishedResult) -> tuple[Floats, Floats]:
    """Up and down, for each row of `dc_links`."""
    links = result.day["dc_links"]
    flow = result.link_mw[positions(result.day.links, links["link"]), intervals(links)]
    return numbers(links, "max_mw") - flow, flow - numbers(links, "min_mw")


def unused_link_spread(result: PublishedResult) -> Floats:
    """For each row of `dc_links`, the $/MWh that a change of its flow would earn."""
    links, lmp = result.day["dc_links"], result.node_price("lmp")
    sent, received = (lmp[positions(result.day.nodes, links[end]), intervals(links)] for end in ("from_bus", "to_bus"))
    room_up, room_down = _link_room_mw(result)
    return np.maximum((received - sent) * (room_up > MW_TOLERANCE), (sent - received) * (room_down > MW_TOLERANCE))
