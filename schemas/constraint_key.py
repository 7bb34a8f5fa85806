"""The one key of a constraint, which the network, the SCUC and mitigation share."""

from typing import NamedTuple

# The columns that name a constraint in a result's tables. With `start` or `interval` they identify a row.
CONSTRAINT_COLUMNS = ("kind", "constraint", "contingency", "side")


class ConstraintKey(NamedTuple):
    """One direction of one constraint in one interval. A row's slack column has the key of its row."""

    kind: str
    name: str
    contingency: str | None
    side: str | None  # of a flow: forward or reverse. A nomogram's max_mw is forward, and its min_mw reverse.
    interval: int
    part: int = 0  # a step of a scarcity curve, or a resource's position
