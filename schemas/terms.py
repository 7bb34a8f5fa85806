"""The market's vocabulary: kinds of resource, products and charges."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

SYSTEM = "system"  # the region that holds every resource, and the one node of a case without buses

KINDS = (
    "generator", "variable", "storage", "import", "export", "participating_load", "demand_response",
    "load", "virtual_supply", "virtual_demand",
)  # fmt: skip
CONSUMING_KINDS = ("load", "participating_load", "export", "virtual_demand")
VIRTUAL_KINDS = ("virtual_supply", "virtual_demand")
PHYSICAL_KINDS = tuple(kind for kind in KINDS if kind not in ("load", *VIRTUAL_KINDS))
INTERTIE_KINDS = ("import", "export")
METERED_DEMAND_KINDS = ("load", "participating_load", "export")

UPWARD_CASCADE = ("reg_up", "spin", "non_spin")  # best quality first
ANCILLARY_PRODUCTS = ("reg_up", "reg_down", "spin", "non_spin")
IMBALANCE_PRODUCTS = ("imbalance_up", "imbalance_down")
MILEAGE_PRODUCTS = ("mileage_up", "mileage_down")
PRODUCTS = (*ANCILLARY_PRODUCTS, *IMBALANCE_PRODUCTS, *MILEAGE_PRODUCTS)
UPWARD_PRODUCTS = (*UPWARD_CASCADE, "imbalance_up")
DOWNWARD_PRODUCTS = ("reg_down", "imbalance_down")
CAPACITY_PRODUCTS = (*ANCILLARY_PRODUCTS, *IMBALANCE_PRODUCTS)  # those that hold MW of a resource's range
RELIABILITY_PRODUCTS = ("reliability_up", "reliability_down")  # RUC buys these, and the IFM buys `PRODUCTS`
BID_PRODUCTS = (*PRODUCTS, *RELIABILITY_PRODUCTS)

# Each scenario stands where a contingency would. It deploys this product, in this direction.
DEPLOYMENTS = {"deployment_up": ("imbalance_up", 1), "deployment_down": ("imbalance_down", -1)}

# branch: the base case, or right after a contingency. corrective: once corrective capacity has moved.
# nodal: the limit on a bus with virtual awards, where the AC power flow failed.
# pick_up: other generators replace what a corrective contingency loses.
CONSTRAINT_KINDS = ("branch", "corrective", "nomogram", "intertie", "gas", "online_capacity", "nodal", "pick_up")

# A resource's own limits, relaxed only where its data contradict themselves.
RESOURCE_LIMIT_KINDS = (
    "min_mw", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit", "min_up", "min_down", "start_notice",
    "hourly", "min_daily_energy", "max_daily_energy", "state_of_charge", "final_soc", "transition",
)  # fmt: skip
# The limits that RUC has, and the kind under which it lists their relaxations.
RUC_CONSTRAINT_KINDS = {kind: f"ruc_{kind}" for kind in ("branch", "nomogram", "intertie", "gas")}
RUC_RELAXATION_KINDS = (*RELIABILITY_PRODUCTS, *RUC_CONSTRAINT_KINDS.values())
RELAXATION_KINDS = (
    "balance", "self_schedule", *CONSTRAINT_KINDS, *PRODUCTS, *RESOURCE_LIMIT_KINDS, *RUC_RELAXATION_KINDS,
)  # fmt: skip

MARKETS = ("dam", "fmm", "rtd", "meter")
PAYMENTS = ("energy", *BID_PRODUCTS, "corrective", "no_pay", "bid_cost_recovery")
ALLOCATIONS = (
    "reliability_up_tier1", "reliability_up_tier2", "reliability_down_tier1", "reliability_down_tier2",
    "uncertainty_up", "uncertainty_down", "scheduled_energy_up", "scheduled_energy_down",
    "ancillary_cost", "corrective_cost", "bid_cost_recovery_cost", "congestion_rent", "loss_surplus",
    "realtime_energy_offset",
)  # fmt: skip
