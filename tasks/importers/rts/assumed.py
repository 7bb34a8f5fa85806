"""Every number that the RTS-GMLC case adds to its source. Prices are $/MWh; categories are the source's."""

TIMEZONE = "America/Los_Angeles"
STANDARD_TIME_BEHIND_UTC_HOURS = 8
EXTENSION_DAYS = 2  # of data after the last trading day: the most that a horizon can take

# Network
EMERGENCY_RATING = "STE Rating"
RENEWABLE_MVAR_PER_MW = 0.33
MITIGATION_REFERENCE = "121"  # the nuclear plant, beside wind, hydro and the tie to area 3

# Owners: one for each role in each area, named like gas_2. Rooftop solar belongs to the area's retailer.
ROLES = {
    "Coal": "utility", "Oil ST": "utility", "Nuclear": "utility", "Hydro": "utility", "Sync_Cond": "utility",
    "Gas CC": "gas", "Gas CT": "peakers", "Oil CT": "peakers",
    "Wind": "renewables", "Solar PV": "renewables", "CSP": "renewables", "Storage": "renewables",
    "Solar RTPV": "retail",
}  # fmt: skip
MARKUPS = {  # on energy, start and minimum-load costs; other owners bid their costs
    "gas_1": 1.05, "gas_2": 1.25, "gas_3": 1.08,
    "peakers_1": 1.4, "peakers_2": 1.15, "peakers_3": 1.5,
}  # fmt: skip
PORTFOLIOS = {f"{role}_{area}": f"merchant_{area}" for role in ("gas", "peakers") for area in "123"}
DEFAULT_BID_ADDER = 0.10

# Thermal units
THERMAL = ("Coal", "Oil ST", "Nuclear", "Gas CC", "Gas CT", "Oil CT")
MUST_RUN = ("Nuclear",)
INITIALLY_ON = ("Coal", "Nuclear", "Gas CC")  # for long enough, and at any output, so that any day can be the first
INITIAL_RESERVE_SHARE = 0.1  # of load: where only those are on that the first hour needs
QUICK_START_MINUTES = {"Oil CT": 5, "Gas CT": 10}
START_NOTICE = "Start Time Warm Hr"  # of the others

# Multi-stage plants: the source's unit is the full configuration, and the part one is a scaled copy of it.
MULTI_STAGE_PLANTS = ("118_CC_1", "321_CC_1")
PART_CONFIGURATION, FULL_CONFIGURATION = "1x1", "2x1"
PART_SHARE = 0.5
CONFIGURATION_MIN_MINUTES = 60  # up and down
TRANSITION_UP_MINUTES, TRANSITION_DOWN_MINUTES = 30, 15

# Other supply. A large negative bid would shrink the supply-side cost against which the gap is measured.
VARIABLE_PRICE = 0.0
SELF_SCHEDULED = ("Solar RTPV",)
RESERVOIR_HYDRO_PRICE = 1.0
BATTERY_CHARGE_PRICE, BATTERY_DISCHARGE_PRICE = 0.0, 4.0  # the spread is its wear; the market picks the hours

# Reserve bids. The source bars hydro, nuclear, rooftop solar and storage from every product.
RESERVE_PRICES = {
    "Coal": {"reg_up": 7.0, "reg_down": 5.0, "spin": 3.0, "imbalance_up": 2.0, "imbalance_down": 1.5},
    "Gas CC": {"reg_up": 6.0, "reg_down": 4.0, "spin": 2.5, "imbalance_up": 1.5, "imbalance_down": 1.0},
    "Gas CT": {"spin": 4.0, "non_spin": 1.0, "imbalance_up": 3.0},
    "Oil CT": {"non_spin": 0.5, "imbalance_up": 4.0},
    "Wind": {"reg_up": 12.0, "reg_down": 9.0, "spin": 8.0, "imbalance_up": 6.0, "imbalance_down": 3.0},
    "Solar PV": {"imbalance_down": 3.5},
}
RELIABILITY_PRICES = {  # up and down. Capacity that has an hour to move is bid below imbalance reserve.
    "Coal": (1.0, 0.75), "Oil ST": (1.5, 1.0), "Gas CC": (0.75, 0.5), "Gas CT": (1.5, 1.0), "Oil CT": (2.0, 1.5),
    "Wind": (3.0, 1.5), "Solar PV": (3.5, 1.75),
}  # fmt: skip
MILEAGE_PRICES = {"Coal": 0.4, "Gas CC": 0.25, "Wind": 0.1}
MILEAGE_MULTIPLIERS = {"Coal": 2.0, "Gas CC": 3.0, "Wind": 4.0}

# Requirements beside the source's regulation, spin and flexibility reserves
NON_SPIN_LOAD_SHARE = 0.03
IMBALANCE_LOAD_SHARE = 0.02  # on top of the flexibility reserve, which covers wind and solar
MILEAGE_PER_REGULATION_MW = 2.5

# Demand, as shares of the source's day-ahead load
LOSS_SHARE = 0.02  # added for the forecast
SELF_SCHEDULED_LOAD_SHARE = 0.97
BID_LOAD_SHARE = 0.025
LOAD_BID_PRICES = {"1": 60.0, "2": 45.0, "3": 35.0}
VIRTUAL_BIDS = {  # resource: kind, node, owner, (to_mw, price) steps
    "VIRTUAL_SUPPLY_1": ("virtual_supply", "ZONE_1", "trader_1", ((30, 29.0), (60, 38.0))),
    "VIRTUAL_SUPPLY_2": ("virtual_supply", "208", "trader_2", ((25, 33.0),)),
    "VIRTUAL_DEMAND_1": ("virtual_demand", "ZONE_3", "trader_1", ((30, 21.0), (60, 14.0))),
    "VIRTUAL_DEMAND_2": ("virtual_demand", "122", "trader_2", ((25, 17.0),)),
}

# Security
CORRECTIVE_BRANCH = "CA-1"  # the tie from area 3 to area 1
INTERTIE, INTERTIE_BUS = "TIE_325", "325"
IMPORT_LIMIT_MW, EXPORT_LIMIT_MW = 150, 80
INTERTIE_BIDS = {
    "IMPORT_325": ("import", INTERTIE_BUS, "importer", ((100, 22.0), (200, 28.0))),
    "EXPORT_325": ("export", INTERTIE_BUS, "exporter", ((50, 16.0), (100, 10.0))),
}
NOMOGRAM, NOMOGRAM_MAX_MW = "AREA_3_EXPORT", 750
NOMOGRAM_BRANCHES = {"CA-1": 1.0, "CB-1": 1.0}
NOMOGRAM_RESOURCES = {"317_WIND_1": 0.1}


def describe(*, security: bool, resource_features: bool, merit_order: bool) -> list[str]:
    quick = " and ".join(f"{minutes} minutes for {category}" for category, minutes in QUICK_START_MINUTES.items())
    return [
        "Data: RTS-GMLC, by DOE/NREL/Alliance for Sustainable Energy. Bids, owners and traders are invented.",
        f"Source times are standard time in {TIMEZONE}. The days after the source's last repeat it.",
        f"Load, wind and solar are interpolated to quarter hours. The forecast adds {LOSS_SHARE:.0%} for losses. "
        f"Each zone self-schedules {SELF_SCHEDULED_LOAD_SHARE:.0%} of its load and bids for {BID_LOAD_SHARE:.1%}.",
        f"Thermal units bid their cost times their owner's markup (1 to {max(MARKUPS.values()):g}). Default bids are "
        f"cost plus {DEFAULT_BID_ADDER:.0%}, and the reference start cost is that of a cold start.",
        f"Start notice is {quick}, and otherwise the source's {START_NOTICE}.",
        f"{', '.join(INITIALLY_ON)} units are on before the first day, free to stop and at any output"
        + (f", as far as its first hour needs them with {INITIAL_RESERVE_SHARE:.0%} to spare." if merit_order else "."),
        f"Wind and solar bid {VARIABLE_PRICE:g} $/MWh up to their forecast, and rooftop solar self-schedules. "
        f"They hold voltage within ±{RENEWABLE_MVAR_PER_MW} MVAr per MW. The solar thermal plant's store is dropped.",
        f"Regulation and spin are the source's, and non-spin is {NON_SPIN_LOAD_SHARE:.0%} of load. Imbalance reserve "
        f"is the source's flexibility reserve plus {IMBALANCE_LOAD_SHARE:.0%} of load. Reserve bids go by technology.",
        "For the 2026 design, reliability bids go by technology too. The uncertainty lies at the zones for their part "
        "of the imbalance reserve, and for the rest at wind and solar, in proportion to their forecast output.",
        f"Branch limits are the continuous ratings, and the {EMERGENCY_RATING} after a contingency.",
        f"Mitigation is measured against bus {MITIGATION_REFERENCE}.",
        f"Every branch is a contingency, and {CORRECTIVE_BRANCH} is corrective. The DC link is lossless. The intertie "
        f"{INTERTIE} and the nomogram {NOMOGRAM} are invented."
        if security
        else "Contingencies and the DC link are dropped.",
        f"Reservoir hydro may place each day's energy freely. {' and '.join(MULTI_STAGE_PLANTS)} can also run as "
        f"{PART_SHARE:.0%} of the plant. Mileage is {MILEAGE_PER_REGULATION_MW:g} times regulation."
        if resource_features
        else "The battery is dropped, hydro is limited by its hourly profile, and spin is required of the system only.",
    ]
