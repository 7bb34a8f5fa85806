"""Every number that the importer adds to the bids. None was fitted to published prices."""

TIMEZONE = "America/Los_Angeles"

# As in the study cases. With no mileage multipliers, each MW of regulation gives one of mileage.
REQUIRED_LOAD_SHARES = {
    "reg_up": 0.01, "reg_down": 0.01, "spin": 0.03, "non_spin": 0.03, "mileage_up": 0.01, "mileage_down": 0.01,
}  # fmt: skip

STORAGE_HOURS = 4  # at the most MW that it bids
STORAGE_EFFICIENCY = 0.85
STORAGE_CHARGE_SHARE = 0.5  # at the start, and at least at the end of each day

GAP = 0.0001  # the hours are nearly independent, so a gap over the whole day would let one hour's price be far off
