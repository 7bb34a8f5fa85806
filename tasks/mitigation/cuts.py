"""How far a price or a cost must fall to count as mitigated."""

from dayahead.schemas.terms import Flags, Floats

CENT = 0.01  # bids and references are rounded to this, so a smaller cut is no reason for another pass
NOISE = 1e-6  # from the solver and from floating point


def falls_by_a_cent(submitted: Floats, lowered: Floats) -> Flags:
    return submitted - lowered > CENT - NOISE
