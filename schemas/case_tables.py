"""The tables of a case. MW are positive in the resource's own direction; storage is signed."""

from dayahead.schemas.table import Column, Table, amount, by_name, choice, flag, name, non_positive, number, positive
from dayahead.schemas.terms import ANCILLARY_PRODUCTS, BID_PRODUCTS, CAPACITY_PRODUCTS, KINDS, PRODUCTS

SPAN = (
    Column("start", "time", "Start of the span, as local time or with an offset. Blank: the row holds at all times."),
    Column("end", "time", "End of the span, which it does not include."),
)
EVERY_DAY = (
    Column("daily_start_hour", "number", "For hours with no date: hours after local midnight.", least=0, most=24),
    Column("daily_end_hour", "number", "Their end, which may be on the next day.", least=0, most=24),
)
TIME_COLUMNS = tuple(column.name for column in (*SPAN, *EVERY_DAY))
# Each column of these has a timeline of its own. In the others a row replaces another whole.
CELL_BY_CELL = ("availability", "branch_availability")
RESOURCE = name("resource", "The resource.", "resources.resource")
BRANCH = name("branch", "The branch.", "branches.branch")
PRODUCT = choice("product", "The product.", PRODUCTS, required=True)
REGION = name("region", "Blank: the system.", "regions.region", required=False)
DAY = Column("day", "day", "The trading day at whose start this holds.", required=True)
FROM_BUS = name("from_bus", "Flow is positive away from this bus.", "buses.bus")
TO_BUS = name("to_bus", "The other end.", "buses.bus")
STATUSES = ("on", "off")
CONFIGURATIONS = "configurations.configuration"


def timed(table: str, about: str, *columns: Column, key: tuple[str, ...], curve: bool = False) -> Table:
    return Table(table, about, (*columns, *SPAN, *EVERY_DAY), key, timed=True, curve=curve)


def bid_table(table: str, about: str) -> Table:
    return timed(
        table,
        about,
        RESOURCE,
        name("configuration", "A multi-stage generator bids once for each.", CONFIGURATIONS, required=False),
        number("to_mw", "The price holds from the previous `to_mw` up to this one.", required=True),
        number("price", "$/MWh. Supply prices rise and demand prices fall.", required=True),
        key=("resource", "configuration"),
        curve=True,
    )


RESOURCES = Table(
    "resources",
    "Everything that buys or sells, with its standing limits and costs.",
    (
        name("resource", "Its name."),
        choice("kind", "What it is.", KINDS, required=True),
        name("node", "A bus or an aggregation. Needed with a network.", "node", required=False),
        name("owner", "Who is paid. Blank: the resource's name.", required=False),
        number("min_mw", "Lower operating limit (LOL). For storage, minus its fastest charging. Blank: 0."),
        number("max_mw", "Upper operating limit (UOL). Blank: the bid or the self-schedule is the limit."),
        amount("ramp_up_mw_per_min", "How fast it can produce more, or consume less. Blank: unlimited."),
        amount("ramp_down_mw_per_min", "How fast it can produce less, or consume more. Blank: unlimited."),
        amount("min_up_minutes", "Least time online after a start."),
        amount("min_down_minutes", "Least time offline after a stop."),
        amount("start_minutes", "Notice needed to start. Blank: it needs none, but can't sell offline reserve."),
        amount("start_cost", "$ for each start."),
        number("min_load_cost", "$/h while online."),
        amount("startup_limit_mw", "Highest output in the first interval online."),
        amount("shutdown_limit_mw", "Highest output, upward awards included, in the last interval online."),
        flag("must_run", "Online unless on outage."),
        flag("hourly", "Holds one energy schedule through each clock hour."),
        choice("initial_status", "Blank: on if `initial_mw` is above zero or the unit is must-run.", STATUSES),
        amount("initial_minutes", "Time already spent in that status. Blank: long enough to start or stop at once."),
        number("initial_mw", "Output before the first interval. Blank: no ramp limit into it."),
        name("initial_configuration", "Of a multi-stage generator that is on.", CONFIGURATIONS, required=False),
        number("reg_min_mw", "Lower limit while it holds regulation."),
        number("reg_max_mw", "Upper limit while it holds regulation."),
        amount("capacity_limit_mw", "Cap on energy plus upward awards."),
        *(
            amount(f"certified_{product}_mw", f"Cap on its {product} bids. Blank: none.")
            for product in ANCILLARY_PRODUCTS
        ),
        number("min_daily_mwh", "Least energy in each local day."),
        number("max_daily_mwh", "Most energy in each local day."),
        amount("min_soc_mwh", "Storage: lowest state of charge. Blank: 0."),
        amount("max_soc_mwh", "Storage: highest state of charge. Blank: unlimited."),
        amount("initial_soc_mwh", "Storage: charge before the first interval. Blank: `min_soc_mwh`."),
        amount("final_soc_mwh", "Storage: least charge at the end of the trading day."),
        Column("efficiency", "number", "Storage: share of charging that is stored. Blank: 1.", most=1, positive=True),
        Column("mileage_multiplier", "number", "Most mileage for each MW of regulation. Blank: 1.", least=1),
        amount("reference_start_cost", "$. Mitigation caps the start cost at a multiple of this."),
        amount("reference_min_load_cost", "$/h. Mitigation caps the minimum-load cost at a multiple of this."),
        positive("voltage_pu", "The voltage that it holds at its bus while online. Blank: it gives no reactive power."),
        number("min_mvar", "Lowest reactive output. Blank: no limit."),
        number("max_mvar", "Highest reactive output. Blank: no limit."),
        name("fuel", "For reports.", required=False),
    ),
    key=("resource",),
)

RESOURCE_TABLES = (
    RESOURCES,
    timed(
        "availability",
        "Limits, statuses and costs that change with time. A blank cell leaves the standing value.",
        RESOURCE,
        number("min_mw", "Lower operating limit."),
        number("max_mw", "Upper operating limit."),
        number("self_schedule_mw", "Output taken at any price. For storage, a negative one is a duty to charge."),
        choice("status", "`on` keeps a unit online, and `off` is an outage.", STATUSES),
        number("reg_min_mw", "Lower limit while it holds regulation."),
        number("reg_max_mw", "Upper limit while it holds regulation."),
        amount("capacity_limit_mw", "Cap on energy plus upward awards."),
        amount("start_minutes", "Notice needed for a start at this time."),
        amount("start_cost", "$ for each start."),
        number("min_load_cost", "$/h while online."),
        number("min_daily_mwh", "The value in force at a local day's start holds for that day."),
        number("max_daily_mwh", "The value in force at a local day's start holds for that day."),
        key=("resource",),
    ),
    bid_table("energy_bids", "Staircases of offers to sell and bids to buy."),
    bid_table("default_bids", "Default energy bids, which mitigation (MPM) lowers a bid towards. Include any adder."),
    timed(
        "reserve_bids",
        "Offers of reserve. A resource can sell only the products for which it has a row. The paper's design does "
        "not buy `reliability_up` or `reliability_down`.",
        RESOURCE,
        choice("product", "The product.", BID_PRODUCTS, required=True),
        amount("price", "$/MWh.", required=True),
        amount("mw", "Most on offer. Blank: no limit. Must be blank for imbalance reserve."),
        positive(
            "to_mw",
            "Imbalance reserve only: the price holds from the previous `to_mw` up to this award, and the last price "
            "beyond it. Blank: without end.",
        ),
        key=("resource", "product"),
        curve=True,
    ),
    Table(
        "start_costs",
        "Start costs by time offline, in place of `start_cost`.",
        (
            RESOURCE,
            amount("offline_minutes", "The cost applies from this long offline, the first row from 0.", required=True),
            amount("cost", "$.", required=True),
        ),
        key=("resource", "offline_minutes"),
    ),
    Table(
        "ramp_rates",
        "Ramp rates that vary with output, in place of the flat ones. The first and last bands have no end.",
        (
            RESOURCE,
            number("to_mw", "The rates hold from the previous `to_mw` up to this one.", required=True),
            positive("ramp_up_mw_per_min", "While output rises through this band.", required=True),
            positive("ramp_down_mw_per_min", "While output falls through this band.", required=True),
        ),
        key=("resource", "to_mw"),
    ),
    Table(
        "configurations",
        "The states of a multi-stage generator. A gap between their ranges is a forbidden region.",
        (
            RESOURCE,
            name("configuration", "Its name within the plant."),
            amount("min_mw", "Lower operating limit.", required=True),
            amount("max_mw", "Upper operating limit.", required=True),
            number("min_load_cost", "$/h, on top of the plant's own."),
            amount("ramp_up_mw_per_min", "Blank: the plant's."),
            amount("ramp_down_mw_per_min", "Blank: the plant's."),
            amount("min_up_minutes", "Least time in it after entering."),
            amount("min_down_minutes", "Least time out of it after leaving."),
            amount("reference_min_load_cost", "$/h, for mitigation."),
        ),
        key=("resource", "configuration"),
    ),
    Table(
        "transitions",
        "The only moves that a multi-stage generator can make, starts and stops included.",
        (
            RESOURCE,
            name("from_configuration", "Blank: a start.", CONFIGURATIONS, required=False),
            name("to_configuration", "Blank: a stop.", CONFIGURATIONS, required=False),
            amount("cost", "$. For a start, on top of the plant's start cost."),
            amount("minutes", "Spent in the old configuration, with no ancillary award. Not for starts and stops."),
            amount("reference_cost", "$, for mitigation."),
        ),
        key=("resource", "from_configuration", "to_configuration"),
    ),
    Table(
        "initial_state",
        "The state in which a resource begins a day. It overrides the previous day's result, and `resources`.",
        (
            DAY,
            RESOURCE,
            choice("status", "Before the first interval.", STATUSES),
            amount("minutes", "Time already spent in that status."),
            number("mw", "Output before the first interval."),
            amount("soc_mwh", "State of charge."),
            name("configuration", "Of a multi-stage generator that is on.", CONFIGURATIONS, required=False),
            Column("start", "time", "A binding start from an earlier run. Use one row for each."),
        ),
        key=("day", "resource", "start"),
    ),
    Table(
        "initial_configurations",
        "The time served towards each configuration's minimum times. With no row, the running configuration has "
        "run as long as the plant has, and the others are free to be entered.",
        (
            DAY,
            RESOURCE,
            name("configuration", "The configuration.", CONFIGURATIONS),
            amount("minutes", "Since it was entered, if it is running, or else since it was left.", required=True),
        ),
        key=("day", "resource", "configuration"),
    ),
    Table(
        "initial_awards",
        "The awards that a resource holds as a day begins. A row replaces what the previous day's result gives.",
        (
            DAY,
            RESOURCE,
            *(amount(f"{product}_mw", "In the interval before the first. Blank: 0.") for product in CAPACITY_PRODUCTS),
            amount(
                "minutes_since_ancillary",
                "Since its last ancillary award ended: a transition can't have begun earlier. Blank: 0 if it holds "
                "one, and otherwise long enough for anything.",
            ),
        ),
        key=("day", "resource"),
    ),
    Table(
        "owners",
        "Who controls what, for mitigation. An owner that is not listed is a net seller and its own portfolio.",
        (
            name("owner", "Its name."),
            name("portfolio", "Owners under common control share one.", required=False),
            flag("net_buyer", "If yes, the DCPA never counts its portfolio as a pivotal supplier."),
        ),
        key=("owner",),
    ),
)

SYSTEM_TABLES = (
    timed("forecast", "The demand forecast.", amount("demand_mw", "Losses included.", required=True), key=()),
    timed(
        "requirements",
        "The reserves to buy. A product with no row has no constraint, while a row of 0 MW has one. "
        "Only ancillary services can be regional.",
        PRODUCT,
        REGION,
        amount("mw", "Required.", required=True),
        key=("product", "region"),
    ),
    timed(
        "demand_curves",
        "The price of falling short of a requirement, in place of both its scheduling and its pricing penalty.",
        PRODUCT,
        REGION,
        positive("to_mw", "The price holds up to this shortfall, and the last price beyond it.", required=True),
        amount("price", "$/MWh, rising with the shortfall.", required=True),
        key=("product", "region"),
        curve=True,
    ),
    Table(
        "regions",
        "Who can meet a regional requirement. Each row names one node or one resource.",
        (
            name("region", "Its name."),
            name("node", "Every resource with this `node` is a member.", "node", required=False),
            name("resource", "This resource is a member.", "resources.resource", required=False),
        ),
        key=("region", "node", "resource"),
    ),
    timed(
        "interties",
        "Scheduling limits (ITC and ISL), shared by energy and reserves.",
        name("intertie", "Its name."),
        amount("import_limit_mw", "Blank: no limit."),
        amount("export_limit_mw", "Blank: no limit."),
        key=("intertie",),
    ),
    Table(
        "intertie_members",
        "The imports and exports that use each intertie.",
        (name("intertie", "The intertie.", "interties.intertie"), RESOURCE),
        key=("intertie", "resource"),
    ),
    timed(
        "gas_limits",
        "Limits on the gas that a group of units burns.",
        name("gas_limit", "Its name."),
        amount("max_mmbtu_per_hour", "In each interval. Blank: no limit."),
        amount("max_mmbtu_per_day", "The value in force at a local day's start holds for that day."),
        key=("gas_limit",),
    ),
    Table(
        "gas_members",
        "The units under each gas limit.",
        (
            name("gas_limit", "The limit.", "gas_limits.gas_limit"),
            RESOURCE,
            positive("heat_rate_mmbtu_per_mwh", "Gas burnt for each MWh.", required=True),
        ),
        key=("gas_limit", "resource"),
    ),
    timed(
        "online_capacity",
        "Minimum online capacity: a floor under the sum of weight × `max_mw` over members that are online.",
        name("group", "Its name."),
        amount("min_mw", "The floor.", required=True),
        key=("group",),
    ),
    Table(
        "online_members",
        "The units that count towards each minimum online capacity.",
        (name("group", "The group.", "online_capacity.group"), RESOURCE, positive("weight", "Blank: 1.")),
        key=("group", "resource"),
    ),
)

NETWORK_TABLES = (
    Table(
        "buses",
        "The buses.",
        (
            name("bus", "Its name."),
            amount("load_mw", "Its weight in the load reference. If the whole column is blank, all are equal."),
            number("load_mvar", "Reactive load when consumption is `load_mw`. It scales with consumption."),
            number("shunt_mw", "Consumed at 1 pu."),
            number("shunt_mvar", "Injected at 1 pu."),
            positive("base_kv", "Nominal voltage."),
            flag("intertie", "If yes, virtual bids are refused here."),
            Column("latitude", "number", "Degrees, for the price map.", least=-90, most=90),
            Column("longitude", "number", "Degrees, for the price map.", least=-180, most=180),
        ),
        key=("bus",),
    ),
    Table(
        "branches",
        "Lines and transformers, on a 100 MVA base with MATPOWER's conventions.",
        (
            name("branch", "Its name."),
            FROM_BUS,
            TO_BUS,
            number("x_pu", "Series reactance; not zero.", required=True),
            number("r_pu", "Series resistance."),
            number("b_pu", "Total line charging."),
            amount("tap", "Turns ratio at the from end. Blank or 0: 1."),
            number("shift_deg", "Fixed phase shift."),
            amount("limit_mw", "The upper limit on the flow from `from_bus`. Blank or 0: no limit."),
            amount("emergency_limit_mw", "The upper limit right after a contingency. Blank or 0: `limit_mw`."),
            non_positive("lower_limit_mw", "The lower limit; 0 bars flow towards `from_bus`. Blank: minus `limit_mw`."),
            non_positive(
                "emergency_lower_limit_mw",
                "The lower limit right after a contingency. Blank: `lower_limit_mw`, or if that is blank too, "
                "minus the upper emergency limit.",
            ),
        ),
        key=("branch",),
    ),
    timed(
        "branch_availability",
        "Planned outages and ratings that change with time. A blank cell leaves the standing value.",
        BRANCH,
        choice("status", "`off` is an outage.", STATUSES),
        positive("limit_mw", "The upper limit. Where no lower limit is given, it holds in either direction."),
        positive("emergency_limit_mw", "The same, right after a contingency."),
        non_positive("lower_limit_mw", "The lower limit."),
        non_positive("emergency_lower_limit_mw", "The lower limit right after a contingency."),
        key=("branch",),
    ),
    timed(
        "dc_links",
        "Lossless DC links, which the market dispatches. A link with no row in force carries nothing.",
        name("link", "Its name."),
        FROM_BUS,
        TO_BUS,
        number("min_mw", "Lowest flow; negative allows it to reverse. Blank: minus `max_mw`."),
        number("max_mw", "Highest flow.", required=True),
        key=("link",),
    ),
    Table(
        "aggregations",
        "Load zones and trading hubs.",
        (
            name("node", "Its name."),
            name("bus", "A bus in it.", "buses.bus"),
            amount("weight", "Weights are scaled to sum to 1.", required=True),
        ),
        key=("node", "bus"),
    ),
    timed(
        "uncertainty",
        "Where the surprise arises that imbalance reserve meets, in the deployment scenarios of the 2026 design. "
        "With no weight in force, it arises at the load reference.",
        name("node", "A bus or an aggregation.", "node"),
        amount("weight", "The weights of each interval are scaled to sum to 1.", required=True),
        key=("node",),
    ),
    Table(
        "contingencies",
        "The outages that the schedule must withstand, with one row for each branch or resource that is lost.",
        (
            name("contingency", "Its name."),
            name("branch", "A lost branch.", "branches.branch", required=False),
            name("resource", "A lost resource.", "resources.resource", required=False),
            choice(
                "kind",
                "If corrective, flows must also return within the normal limits. Blank: preventive.",
                ("preventive", "corrective"),
            ),
        ),
        key=("contingency", "branch", "resource"),
    ),
    timed(
        "nomograms",
        "Limits on a weighted sum of branch flows and resource outputs. An interface has flows only.",
        name("nomogram", "Its name."),
        number("min_mw", "Blank: no lower limit."),
        number("max_mw", "Blank: no upper limit."),
        key=("nomogram",),
    ),
    Table(
        "nomogram_terms",
        "Each row names one branch or one resource.",
        (
            name("nomogram", "The nomogram.", "nomograms.nomogram"),
            name("branch", "Its flow at the from end.", "branches.branch", required=False),
            name("resource", "Its signed injection.", "resources.resource", required=False),
            number("coefficient", "Blank: 1."),
        ),
        key=("nomogram", "branch", "resource"),
    ),
)

CASE_TABLES = by_name(*RESOURCE_TABLES, *SYSTEM_TABLES, *NETWORK_TABLES)
REQUIRED_TABLES = ("resources", "forecast")
