"""The rules in which the paper's design and that of 2026 differ. No other code asks for the year."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MarketDesign:
    """The defaults are the paper's."""

    # RUC covers the forecast. Imbalance reserve then covers uncertainty alone, and has no real-time settlement.
    has_ruc: bool = False
    imbalance_minutes: float | None = None  # an award is within this much ramp, and δ = T / imbalance_minutes
    imbalance_cap: float | None = None  # $/MWh, on bids and on the price of a shortfall
    deployment_factor: float = 0.0  # the share of imbalance reserve that the network must be able to carry
    envelope_share: float = 0.0  # the share of it that storage must be able to give in every interval
