"""The tables of a result. MW are signed injections, and prices are per MWh whatever the interval's length."""

from dataclasses import replace
from functools import partial

from dayahead.schemas.table import Column, Table, amount, by_name, choice, flag, name, number
from dayahead.schemas.terms import (
    ALLOCATIONS,
    BID_PRODUCTS,
    CONSTRAINT_KINDS,
    MARKETS,
    PAYMENTS,
    PRODUCTS,
    RELAXATION_KINDS,
    RELIABILITY_PRODUCTS,
)

START = Column("start", "time", "Start of the interval, in UTC.", required=True)
ADVISORY = flag("advisory", "On an extension day.", required=True)
RESOURCE = name("resource", "The resource.")
CONTINGENCY = name("contingency", "Blank in the base case. A deployment scenario counts as one.", required=False)
CONSTRAINT = (
    choice("kind", "`corrective` is a branch's limit after corrective redispatch.", CONSTRAINT_KINDS, required=True),
    name("constraint", "The branch, nomogram, intertie, gas limit, online-capacity group or contingency."),
    CONTINGENCY,
    name("side", "Which of its limits, such as `forward` or `reverse`. [Security](security.md) lists them."),
    START,
)
CONSTRAINT_KEY = ("kind", "constraint", "contingency", "side", "start")


def value(column: str, about: str) -> Column:
    return number(column, about, required=True)


SCHEDULES = Table(
    "schedules",
    "What each resource does in each interval, and its own prices.",
    (
        RESOURCE,
        START,
        Column("minutes", "integer", "Length of the interval.", required=True),
        ADVISORY,
        flag("online", "False when decommitted or on outage.", required=True),
        name("configuration", "Of a multi-stage generator that is online.", required=False),
        name(
            "standby_configuration",
            "The one behind the offline reserve of a multi-stage generator that has several to start into.",
            required=False,
        ),
        value("energy_mw", "Signed injection."),
        *(amount(f"{product}_mw", "Award.", required=True) for product in PRODUCTS),
        number("soc_mwh", "Storage: state of charge at the interval's end."),
        value("lmp", "Its own LMP: its node's, plus the terms of constraints on the resource itself."),
        *(
            value(f"{product}_price", "Its own price, after its interties and deployment scenarios.")
            for product in PRODUCTS
        ),
        value("intertie_up_price", "What its interties have taken off its upward reserve prices."),
        value("intertie_down_price", "What its interties have taken off its downward reserve prices."),
        value("energy_cost", "$ in this interval, on its final bid; negative for the value of demand."),
        value("min_load_cost", "$ in this interval, on its final bid."),
        value("reserve_cost", "$ in this interval, on its reserve and mileage bids."),
        flag("regulating", "Held within its regulating limits. Blank where the market has no such choice."),
        flag("spans_min_load", "Its IRD may reach below minimum load. Blank where the market has no such choice."),
        flag("charging", "Storage may charge, and not discharge. Blank where the market has no such choice."),
    ),
    key=("resource", "start"),
)

# What RUC adds to the schedules that are published. All are zero under the paper's design.
RUC_COLUMNS = (
    flag("ruc_committed", "Online by RUC alone. Its minimum load is part of its `reliability_up_mw`.", required=True),
    *(amount(f"{product}_mw", "RUC's award.", required=True) for product in RELIABILITY_PRODUCTS),
    *(value(f"{product}_price", "Its own price in RUC.") for product in RELIABILITY_PRODUCTS),
    value("reliability_cost", "$ in this interval, on its reliability bids."),
)

CLEARING_TABLES = by_name(
    SCHEDULES,
    Table(
        "starts",
        "Every start in the horizon, RUC's included.",
        (RESOURCE, START, flag("binding", "The unit is held to it.", required=True), value("cost", "$.")),
    ),
    Table(
        "transitions",
        "Every move of a multi-stage generator, at the first interval in the new state.",
        (
            RESOURCE,
            START,
            name("from_configuration", "Blank: a start.", required=False),
            name("to_configuration", "Blank: a stop.", required=False),
            value("cost", "$, on top of any cost in `starts`."),
        ),
    ),
    Table(
        "prices",
        "The LMP at every node, which is the sum of its three components.",
        (
            name("node", "A bus or an aggregation; `system` in a case without buses."),
            START,
            value("lmp", "$/MWh."),
            value("energy", "λ, the price at the load reference."),
            value("loss", "λ × (1/LPF − 1)."),
            value("congestion", "Minus the sum of shift factor × shadow price."),
            number("delivery_factor", "1/LPF, as the prices used it. Blank under edition 1 of the rules."),
            *(
                number(f"imbalance_{way}_price", "What an award earns here, under the 2026 design. Otherwise blank.")
                for way in ("up", "down")
            ),
        ),
    ),
    Table(
        "reserve_prices",
        "A row for each product in the system, and in each region that has a requirement.",
        (
            choice("product", "The product.", BID_PRODUCTS, required=True),
            name("region", "`system`, or a region."),
            START,
            value("price", "What an award there earns, in $/MWh. For imbalance reserve, ρ and −σ."),
            value("shadow_price", "Of this requirement alone. `price` adds the others that an award counts towards."),
            number("required_mw", "Blank where it is not enforced."),
            value("awarded_mw", "Of this product alone."),
        ),
    ),
    Table(
        "constraints",
        "The constraints that bind in the final pass, each written as flow ≤ limit in the direction that binds.",
        (
            *CONSTRAINT,
            value("flow_mw", "Gas is in MW at the group's mean heat rate, and in MWh by day."),
            value("limit_mw", "For online capacity, the floor."),
            amount("shadow_price", "$/MWh.", required=True),
        ),
    ),
    Table(
        "flows",
        "The flow on every branch in the base case. It is empty in a result of release 0.1.0.",
        (
            name("branch", "The branch."),
            START,
            value("flow_mw", "At the from end, and positive towards `to_bus`."),
            number("limit_mw", "The normal limit in the direction of the flow. Blank: none. 0 on outage."),
        ),
    ),
    Table(
        "shift_factors",
        "Shift factors (PTDF): how one more MW changes the flow of each binding constraint. "
        "The constraint adds −factor × shadow price to the LMP. Zeros are left out.",
        (
            *CONSTRAINT,
            name("node", "For an injection here, against the load reference.", required=False),
            name("resource", "For a term of this resource alone, added to its node's factor.", required=False),
            value("factor", "MW for each MW."),
        ),
    ),
    Table(
        "corrective",
        "Corrective capacity: the change of output that would follow a corrective contingency.",
        (
            name("contingency", "The contingency."),
            RESOURCE,
            START,
            value("mw", "ΔP."),
            value("price", "$/MWh."),
            number("pick_up_price", "$/MWh: the marginal cost of this generator's pick-up, if it has one. Not paid."),
        ),
    ),
    Table(
        "link_flows",
        "The dispatch of DC links.",
        (name("link", "The link."), START, value("flow_mw", "Positive from `from_bus` to `to_bus`.")),
    ),
    Table(
        "power_flows",
        "The power flow of the published schedules, with a network.",
        (
            START,
            choice("model", "In an `ac` case, `dc` marks a DC fallback.", ("ac", "dc"), required=True),
            value("losses_mw", "In branches and shunts."),
            value("slack_mw", "What the load reference takes to balance it. On extension days, all the load."),
        ),
    ),
    Table(
        "voltages",
        "The solution of each AC power flow, from which the audit recomputes flows and balances.",
        (name("bus", "The bus."), START, value("voltage_pu", "Magnitude."), value("angle_deg", "Angle.")),
    ),
    Table(
        "relaxations",
        "Every limit or requirement that was not met.",
        (
            choice(
                "kind",
                "What was relaxed. A product stands for its requirement, and `ruc_` marks a limit in RUC.",
                RELAXATION_KINDS,
            ).as_required(),
            name("name", "The resource, region or constraint; `short` or `long` for the balance."),
            CONTINGENCY,
            name("side", "As in `constraints`.", required=False),
            START,
            amount("mw", "By how much: MWh for a limit on energy, and 1 for a rule on status.", required=True),
        ),
    ),
    Table(
        "iterations",
        "How each pass converged, with a row for each SCUC iteration.",
        (
            choice("market_pass", "The pass.", ("trial", "final", "ruc"), required=True),
            Column("iteration", "integer", "From 1.", required=True),
            value("objective", "$."),
            Column("network_rows", "integer", "Network constraints in the model that was solved.", required=True),
            value("slack_share", "The largest slack of a power flow, as a share of demand."),
            value("overload_share", "The largest excess of a flow over its limit, as a share of the limit."),
            value("loss_factor_change", "The largest change of a loss factor, at the nodes that have resources."),
            value("move_limit_price", "The trust region's largest shadow price, in $/MWh."),
        ),
    ),
    Table(
        "notices",
        "What the reader of a result should know.",
        (
            name("kind", "What it is about."),
            name("name", "The thing concerned.", required=False),
            Column("start", "time", "Blank where it holds throughout."),
            name("message", "In words."),
        ),
    ),
)

MITIGATION_TABLES = by_name(
    Table(
        "competitiveness",
        "The dynamic competitive path assessment (DCPA) of the trial pass.",
        (
            *CONSTRAINT,
            number("rsi", "Residual supply index. Blank for online capacity, or with no demand for counter-flow."),
            flag("competitive", "The verdict.", required=True),
            name("pivotal", "The largest net-seller portfolios, largest first, joined by `; `.", required=False),
        ),
    ),
    Table(
        "mitigation",
        "The bids that market power mitigation (MPM) changed.",
        (
            RESOURCE,
            Column("start", "time", "Start of the interval, in UTC.", required=True),
            choice("item", "Which bid.", ("energy", "start", "min_load", "transition"), required=True),
            name("configuration", "Of the bid or minimum-load cost, or the one entered.", required=False),
            name("from_configuration", "The one that a transition leaves.", required=False),
            number("offline_minutes", "Which row of `start_costs` changed."),
            number("from_mw", "Bottom of an energy segment."),
            number("to_mw", "Top of an energy segment."),
            value("submitted", "$/MWh, $ or $/h."),
            value("mitigated", "What the final pass used."),
        ),
    ),
)


def _of_pass(market_pass: str, table: str, about: str, *columns: str, extra: tuple[Column, ...] = ()) -> Table:
    source = CLEARING_TABLES[table]
    return Table(f"{market_pass}_{table}", about, (*(source[column] for column in columns or source.names), *extra))


_of_trial, _of_ruc = partial(_of_pass, "trial"), partial(_of_pass, "ruc")


# What the audit needs of the trial pass, and the other tables lack. Results of edition 1 of the rules have none.
TRIAL_TABLES = by_name(
    _of_trial(
        "schedules",
        "The trial pass's schedules, if a bid was mitigated. If none was, the trial pass is the one published.",
        *("resource", "start", "online", "configuration", "standby_configuration", "energy_mw"),
        extra=tuple(amount(f"imbalance_{way}_mw", "Award. Blank in some older results.") for way in ("up", "down")),
    ),
    _of_trial("link_flows", "The trial pass's dispatch of DC links, if a bid was mitigated."),
    _of_trial(
        "prices",
        "The trial pass's prices, if a bid was mitigated: at the mitigation reference, and at the nodes of internal "
        "physical supply and virtual supply.",
        *("node", "start", "lmp", "energy"),
        extra=(
            value("delivery_factor", "1/LPF, as the prices used it."),
            value(
                "imbalance_price",
                "ρ + σ, which energy earns beside the LMP. 0 on extension days, and under the 2026 design.",
            ),
        ),
    ),
    _of_trial(
        "constraints",
        "The constraints of the trial pass that a minimum load keeps from binding and, if a bid was mitigated, those "
        "that bind.",
    ),
    _of_trial(
        "shift_factors",
        "The shift factors of `trial_constraints`. One that binds has those at the nodes of `trial_prices`, without "
        "zeros. Any other has those at the mitigation reference, and wherever a seller gives it counter-flow.",
    ),
)

# Empty under the paper's design.
RUC_TABLES = by_name(
    _of_ruc(
        "prices",
        "RUC's nodal prices.",
        *("node", "start"),
        extra=(
            value("price", "$/MWh for `reliability_up`. That of `reliability_down` is its negative."),
            value("congestion", "The part of it that comes from `ruc_constraints`. There is no loss component."),
        ),
    ),
    _of_ruc("constraints", "The constraints that bind in RUC. An intertie's limit is less the IFM's awards on it."),
    _of_ruc("shift_factors", "The shift factors of `ruc_constraints`."),
    _of_ruc("link_flows", "RUC's dispatch of DC links."),
    _of_ruc("power_flows", "The power flow of RUC's schedules, EN + RCU − RCD, against the forecast."),
    _of_ruc("voltages", "The solution of each of those AC power flows."),
)

LEDGER = Table(
    "ledger",
    "Every payment and allocation of the trading day. It sums to zero, to the cent.",
    (
        name("owner", "The participant."),
        name("resource", "Blank for a line that falls on the owner as a whole.", required=False),
        START,
        choice("market", "Where it arose.", MARKETS, required=True),
        choice("charge", "What it is for.", (*PAYMENTS, *ALLOCATIONS), required=True),
        value("quantity", "MWh; 1 for a lump sum, such as bid cost recovery."),
        value("price", "$/MWh: the resource's own, or an allocation's rate, negative for a charge."),
        value("amount", "$, in whole cents. Positive is paid to the participant."),
    ),
)


def _published(table: Table) -> Table:
    """One that can reach past the trading day marks those rows, or a sum over days would count them twice."""
    if table is SCHEDULES:
        return replace(table, columns=(*table.columns, *RUC_COLUMNS))
    if table is LEDGER or "start" not in table.names or ADVISORY in table.columns:
        return table
    place = table.names.index("start") + 1
    return replace(table, columns=(*table.columns[:place], ADVISORY, *table.columns[place:]))


RESULT_TABLES = by_name(
    *map(_published, [*CLEARING_TABLES.values(), *MITIGATION_TABLES.values(), LEDGER, *TRIAL_TABLES.values()]),
    *map(_published, RUC_TABLES.values()),
)
