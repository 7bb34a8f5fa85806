"""What the SCUC and the network hand each other."""

from dataclasses import dataclass, field

from scipy.sparse import csr_array

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Flags, Floats


@dataclass(frozen=True, eq=False)
class Dispatch:
    """The schedules that the network must carry. Arrays are resources × intervals, or links × intervals."""

    energy_mw: Floats  # signed injections
    online: Flags
    link_mw: Floats
    corrective_mw: dict[str, Floats] = field(default_factory=dict)  # ΔP by contingency; zero where absent
    imbalance_mw: dict[str, Floats] = field(default_factory=dict)  # awards by product; likewise


@dataclass(frozen=True, eq=False)
class LimitRows:
    """A row for each limit, in the direction of its side:

        flow = constant + node_factors · injection + resource_factors · EN  ≤  limit

    `injection` is by node in the limit's interval, DC links included. A corrective row also takes
    `node_factors · ΔP`, and that of a deployment scenario its `award_factors`.
    """

    limits: list[ConstraintKey]
    node_factors: Floats  # limits × MarketDay.nodes, against the load reference
    resource_factors: csr_array  # limits × resources: nomogram terms, and the pick-up of a lost resource
    constant_mw: Floats
    limit_mw: Floats
    flow_mw: Floats  # at the dispatch that was analysed, with its ΔP or its deployed reserve
