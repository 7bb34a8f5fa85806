"""The market on an hourly grid, which gives a first commitment and prices for the bound."""

import numpy as np

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.fleet import Fleet
from dayahead.tasks.scuc.market import Market
from dayahead.tasks.scuc.search.rounding import fractional
from dayahead.tasks.scuc.solvers.program import Request
from dayahead.tasks.scuc.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.system.rows import Rows, by_hour
from dayahead.tasks.scuc.units.hourly import Hours

OPEN_HOURS = 2  # on each side of a fractional status
NODES = 300
SCREENING_ROUNDS = 12


def widened(marks: Flags, begins_minutes: Floats, minutes: float) -> Flags:
    """Statuses × intervals: also mark those that begin within `minutes` of a marked one."""
    near = np.abs(begins_minutes[:, None] - begins_minutes[None, :]) <= minutes
    return np.asarray(marks.astype(np.float32) @ near.astype(np.float32) > 0)


class Guide:
    def __init__(self, market: Market) -> None:
        self.market, self.fleet = market, market.fleet
        self.hour = np.array(market.fleet.time.hour_number)
        hours = Hours(market.fleet.time)
        if len(hours.firsts) < market.fleet.intervals:
            units = {unit: hours.unit(unit) for unit in dict.fromkeys(market.fleet.units)}
            links = [tuple(np.array(hours.mean(tuple(end))) for end in ends) for ends in market.fleet.link_limits_mw]
            self.fleet = Fleet(
                [units[unit] for unit in market.fleet.units], links, hours.timeline, market.solver, market.blocks
            )  # type: ignore[arg-type]
        self.whole = Subproblem(self.fleet, market.solver)

    def relax(self, rows: Rows) -> tuple[Outcome, Floats]:
        """The linear relaxation, and its duals spread over `rows`."""
        hourly, mean = by_hour(rows, self.hour.tolist())
        outcome = self.whole.relax(hourly)
        return outcome, mean.T @ outcome.duals

    def relax_securely(self) -> Outcome:
        """The relaxation, with the rows that its DC flows call for. Here a row costs least to find."""
        market = self.market
        for _ in range(SCREENING_ROUNDS):
            outcome, _ = self.relax(market.rows())
            if market.network is None or market.grid.is_ac.any():
                break
            flows = market.network.analyse(market.dispatch(outcome), ac=False)
            violated = [limit for limit in flows.overloads(worst_only=True) if not market.grid.watches(limit)]
            if not violated or not market.watch(flows, violated):
                break
        return outcome

    def commit(self, relaxed: Outcome, absolute_gap: float) -> Floats:
        """Keep the statuses that came out whole, but for those near a fractional one; on the market's own intervals."""
        status = relaxed.commitment
        if fractional(status).any():
            held = ~widened(fractional(status), np.array(self.fleet.time.begins), 60 * OPEN_HOURS)
            rest = Subproblem(self.fleet, self.market.solver, self.fleet.commitment[held], status[held].round())
            status = rest.search(
                relaxed.rows, Request(absolute_gap=absolute_gap, node_limit=NODES), modes=False
            ).commitment
        return status.round()[:, self.hour]
