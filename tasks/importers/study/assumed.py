"""Every number that a study case adds to its source. Prices are $/MWh."""

from typing import NamedTuple


class Technology(NamedTuple):
    price: float  # where the source has no costs
    min_share: float = 0  # of capacity, where the source's minimum is zero
    ramp_share: float | None = None  # of capacity, each minute
    min_up_hours: float | None = None
    min_down_hours: float | None = None
    start_minutes: float | None = None
    start_cost_per_mw: float | None = None  # where the source's is zero


TECHNOLOGIES = {
    "nuclear": Technology(8, 0.5, 0.005, 24, 24, 600, 200),
    "steam": Technology(22, 0.35, 0.015, 8, 8, 360, 100),
    "combined_cycle": Technology(28, 0.4, 0.025, 4, 4, 120, 60),
    "peaker": Technology(45, 0.3, 0.1, 1, 1, 10, 30),
    "flexible": Technology(35),  # needs no commitment
    "wind": Technology(0),
    "solar": Technology(0),
}
FUEL_PATTERNS = {  # tried in turn on the source's words for a unit; failing all, its size decides
    "wind": r"wind",
    "solar": r"solar|photovoltaic|\b(?:pv|rtpv|csp)\b",
    "flexible": r"hydro|water|geothermal|import|batter|storage",
    "nuclear": r"nuclear",
    "combined_cycle": r"combined|\bcc\b",
    "peaker": r"combustion|\bct\b",
    "steam": r"coal|lignite|steam",
}
LARGEST_MW = {"peaker": 100, "combined_cycle": 500}  # larger units are steam
SMALL_MW = 20  # a smaller unit with no minimum output is flexible, and no smaller unit offers reserve
INITIALLY_OFF = ("peaker",)
MIN_LOAD_SHARE_OF_DEMAND = 0.1  # an assumed minimum output stays below this share of the file's load

SEGMENTS = 3  # of a polynomial cost
PRICE_RISE = 0.2  # of an assumed price, from no output to full

SELLER_MARKUPS = (1.0, 1.05, 1.0, 1.3, 1.1, 1.0, 1.05, 1.2, 1.0, 1.1)  # plants are dealt to them, largest first
DEFAULT_BID_ADDER = 0.10

RESERVE_PRICES = {
    "steam": {"reg_up": 7.0, "reg_down": 5.0, "spin": 3.0, "imbalance_up": 2.0, "imbalance_down": 1.5},
    "combined_cycle": {"reg_up": 6.0, "reg_down": 4.0, "spin": 2.5, "imbalance_up": 1.5, "imbalance_down": 1.0},
    "peaker": {"spin": 4.0, "non_spin": 1.0, "imbalance_up": 3.0},
    "flexible": {"reg_up": 8.0, "reg_down": 6.0, "spin": 3.5, "imbalance_up": 2.5, "imbalance_down": 2.0},
    "wind": {"imbalance_down": 3.0},
}
REQUIRED_LOAD_SHARES = {
    "reg_up": 0.01, "reg_down": 0.01, "spin": 0.03, "non_spin": 0.03, "imbalance_up": 0.03, "imbalance_down": 0.03,
}  # fmt: skip

# A summer day by hour, as shares of the peak load and of capacity
DAYS = 3  # a trading day and the most extension days
SHAPES = {
    "load": (
        0.70, 0.66, 0.63, 0.62, 0.62, 0.64, 0.67, 0.71, 0.75, 0.79, 0.83, 0.87,
        0.91, 0.95, 0.98, 1.00, 1.00, 0.98, 0.95, 0.92, 0.89, 0.85, 0.80, 0.75,
    ),
    "solar": (
        0, 0, 0, 0, 0, 0, 0.10, 0.35, 0.60, 0.78, 0.88, 0.93,
        0.95, 0.93, 0.88, 0.78, 0.62, 0.38, 0.12, 0, 0, 0, 0, 0,
    ),
    "wind": (
        0.85, 0.85, 0.83, 0.80, 0.77, 0.73, 0.68, 0.63, 0.60, 0.58, 0.58, 0.60,
        0.62, 0.65, 0.68, 0.70, 0.73, 0.76, 0.79, 0.82, 0.84, 0.85, 0.86, 0.86,
    ),
}  # fmt: skip
LOSS_SHARE = 0.02  # of load, in the forecast of an AC case
CAPACITY_MARGIN = 0.15  # over load in every hour, for losses and reserves; load is scaled down to keep it
MOST_ZONES = 12  # with more areas than this, the whole system is one zone

SWITCHED_BANKS_MVAR_PER_MW = 0.15  # of load: a grid with more capacitors than this can't leave them all on at night
TINY_REACTANCE_PU = 0.0001  # in place of none, as PSS/E has it
NO_LIMIT_MW = 1e6  # where a blank would mean another limit
MOST_CONTINGENCIES = 100
EMERGENCY_OVER_NORMAL = 1.25  # where the source has no emergency rating
INITIAL_MISMATCH_SHARE = 0.05  # initial outputs that miss the first load by more than this are dropped

# Both passes then fit in the three hours between the close of bids and publication.
LARGE_BUSES, LARGE_TIME_LIMIT_S = 1_000, 3_600
