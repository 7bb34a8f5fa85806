"""Why each resource has the output that it has: its bid against its price, and the limit that binds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.publishing.explain.limits import LESS, MORE, TIGHT, obstacles
from dayahead.tasks.publishing.explain.stored import Stored

SAME_PRICE = 1e-3  # $/MWh
MARGINAL = "marginal: its bid equals its price"
BETWEEN_STEPS = "its price lies between two steps of its bid"
WOULD = {MORE: "held down by: ", LESS: "held up by: "}
WOULD_REST = {MORE: "kept charging by: ", LESS: "kept discharging by: "}

Words = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class DispatchReasons:
    """Arrays are resources × intervals."""

    stored: Stored

    @cached_property
    def bids(self) -> dict[int, Floats]:
        """The final bid for the next MW, and for the last one. NaN at the ends of the economic range."""
        fleet = self.stored.fleet
        room_mw = {MORE: fleet.uel - fleet.cleared_mw, LESS: fleet.cleared_mw - fleet.lel}
        return {
            way: np.where(fleet.result.online & (room > TIGHT), fleet.bids.step_from(fleet.cleared_mw, way)[0], np.nan)
            for way, room in room_mw.items()
        }

    @cached_property
    def gains(self) -> dict[int, Floats]:
        """$/MWh that it would gain on energy by moving each way."""
        return {way: way * self.stored.fleet.sign * (self.stored.price - bid) for way, bid in self.bids.items()}

    @cached_property
    def bid(self) -> Floats:
        """That of the step which it would move along, or else of the last MW cleared."""
        upward = (self.gains[MORE] >= -SAME_PRICE) | np.isnan(self.bids[LESS])
        return np.where(upward, self.bids[MORE], self.bids[LESS])

    @cached_property
    def _limits(self) -> Words:
        """For a resource that would gain by moving, the limits that stop it. Otherwise blank."""
        words = np.full(self.stored.price.shape, "", dtype=object)
        for way, held in obstacles(self.stored.position).items():
            would_rest = self.stored.fleet.storage & (way * self.stored.published.energy_mw < -TIGHT)
            opening = np.where(would_rest, WOULD_REST[way], WOULD[way]).astype(object)
            for limit, cells in held.items():
                where = cells & (self.gains[way] > SAME_PRICE)
                words[where] = np.where(words[where] == "", opening[where] + limit, words[where] + f"; {limit}")
        return words

    @cached_property
    def held(self) -> Flags:
        return np.asarray(self._limits != "")

    @cached_property
    def marginal(self) -> Flags:
        """Under `ac`, a price may differ from a marginal bid by the trust region's shadow price."""
        slack = SAME_PRICE + self.stored.published.trust_region_price
        matches = [(gain >= -SAME_PRICE) & (gain <= slack) for gain in self.gains.values()]
        return np.asarray(np.any(matches, axis=0) & ~self.held)

    @cached_property
    def reasons(self) -> Words:
        """The first of these that holds."""
        fleet = self.stored.fleet
        at_top, at_bottom = np.isnan(self.bids[MORE]), np.isnan(self.bids[LESS])
        fixed, at_maximum = at_top & at_bottom, fleet.uel > fleet.uol - TIGHT
        on_schedule = np.abs(fleet.cleared_mw - fleet.self_schedule_mw) < TIGHT
        would_move = (self.gains[MORE] > SAME_PRICE) | (self.gains[LESS] > SAME_PRICE)
        cases: list[tuple[Flags, Words | str]] = [
            (fleet.outage, self._outage()),
            (~fleet.result.online, "offline"),
            (fleet.cut_mw > TIGHT, "self-schedule cut, at its penalty"),
            (self.held, self._limits),
            (self.marginal, MARGINAL),
            (would_move & fleet.storage, "at rest: its bid does not pay for a round trip"),
            (would_move, "held by the commitment that was fixed for pricing"),
            (on_schedule & (fixed | at_bottom | fleet.must_charge), "at its self-schedule"),
            (fixed & (fleet.uol == 0) & ~fleet.storage, "nothing available"),
            (~fleet.has_bid, "no energy bid"),
            (fixed, "no range between its minimum and the top of its bid"),
            (at_top & (fleet.uel == fleet.configured("max_mw")), "at the maximum of its configuration"),
            (at_top & at_maximum, "at its maximum"),
            (at_top, "at the end of its bid"),
            (at_bottom & (fleet.lel < 0), "charging at its full rate"),
            (at_bottom & (fleet.lel == fleet.configured("min_mw")), "at the minimum load of its configuration"),
            (at_bottom & (fleet.lel > 0), "at minimum load"),
            (at_bottom & (fleet.sign < 0), "not cleared: its bid is below its price"),
            (at_bottom, "not cleared: its bid is above its price"),
        ]
        return first_that_holds(cases, BETWEEN_STEPS)

    def _outage(self) -> Words:
        """Validation marks the kinds that extension days ignore as being off."""
        ignored = ~self.stored.fleet.physical & self.stored.horizon.advisory
        return np.where(ignored, "ignored on extension days", "on outage").astype(object)


def first_that_holds(cases: list[tuple[Flags, Words | str]], otherwise: str) -> Words:
    conditions = np.broadcast_arrays(*(where for where, _ in cases))
    return np.select(conditions, [np.asarray(words, dtype=object) for _, words in cases], otherwise)
