"""The rounds of one pass: each commitment gets its SCUC iteration, and the search then proves it or finds another."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import count
from math import inf

from dayahead.config import tuning
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.steps import StepRunner
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.linearisation import enforce_more
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_loop import IterationLog, Schedule, solve_dispatch
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.pairing.recommit import recommit
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.cure import cure_spikes
from dayahead.tasks.scuc.search.decommit import decommit
from dayahead.tasks.scuc.search.first_commitment import EarlierCommitment, earlier_commitment
from dayahead.tasks.scuc.search.gap_closing import close_gap
from dayahead.tasks.scuc.search.relaxation import heuristic_gap_dollars
from dayahead.tasks.scuc.search.voltage_support import support_voltage


class Rounds:
    def __init__(self, model: MarketModel, cache: SearchCache, history: IterationLog, run: StepRunner) -> None:
        self.model, self.cache, self.history, self.run = model, cache, history, run

    def search(self, first: Schedule) -> Schedule:
        """A schedule that agrees with the network and is within the gap, or as near to that as time has allowed."""
        best = base = self._settled(first)  # the incumbent, and the schedule that the search goes on from
        relinearised = failed = 0
        with suppress(OutOfTimeError):
            for number in count(1):
                if self.model.solver.budget.seconds_left <= 0:
                    break
                improve = relinearised < tuning.MAX_RELINEARISED_COMMITMENTS and failed < tuning.MAX_FAILED_COMMITMENTS
                base = base if improve else best
                state, candidate = self.run(
                    f"close the gap {number}", close_gap, self.model, *base, self.cache, improve
                )
                if base is best:
                    best = base = _with_state(best, state)
                elif candidate is None:
                    base, failed = best, tuning.MAX_FAILED_COMMITMENTS  # a bound holds only on its own linearisation
                    continue
                if candidate is None:
                    break
                latest = self._settled(self.dispatched(candidate, state))
                # New rows are progress, and there are only so many. Only a linearisation that merely moves can cycle.
                moved = latest.point.state.limits.keys() <= state.limits.keys()
                relinearised += moved and latest.point.state.revision != state.revision
                if _is_better(latest.point, best.point):
                    best = base = latest
                else:
                    failed += moved
                    best = _with_state(best, enforce_more(best.point.state, latest.point.state.limits))
                    base = best if self.model.is_staged else latest
        return best

    def recommitted(self, known: Schedule, changed: Collection[str], trial: EarlierCommitment | None) -> Schedule:
        """A paired schedule, or the trial pass's if that is better, with the `changed` resources searched anew."""
        with suppress(OutOfTimeError):
            point, run = known.point, self.run
            if trial and self.model.is_staged and trial.differs_from(point.outcome.commitment):
                other = run("the trial pass's commitment", earlier_commitment, self.model, point.state, trial)
                known = self._better(known, other)
            if moved := run("recommit the changed resources", recommit, self.model, *known, changed):
                known = self._better(known, moved)
        return known

    def _better(self, known: Schedule, other: Subproblem) -> Schedule:
        latest = self.dispatched(other, known.point.state, _cost_to_beat(known.point))
        return latest if _is_better(latest.point, known.point) else known

    def _settled(self, best: Schedule) -> Schedule:
        """The schedule after the starts and stops that give it AC solutions, let it converge, and cure its spikes."""
        with suppress(OutOfTimeError):
            for _ in range(tuning.MAX_RELINEARISED_COMMITMENTS):
                if (other := self._decommitted(best)) is None:
                    break
                best = other
            best = self._supported(best)
            for _ in range(tuning.MAX_CURES):
                if (other := self._cured(best)) is None:
                    break
                best = other if _is_better(other.point, best.point) else best
        return best

    def _decommitted(self, known: Schedule) -> Schedule | None:
        """A better schedule, for one that fell back to DC flows."""
        point = known.point
        if not point.state.solvable_mw or (other := self.run("decommitment", decommit, self.model, point)) is None:
            return None
        latest = self.dispatched(other, point.state)
        return latest if _is_better(latest.point, point) else None

    def _supported(self, known: Schedule) -> Schedule:
        """For one that has not converged: a schedule that does, with more units online, and at most a gap dearer."""
        model, latest = self.model, known
        # A loop that is cut short fails wherever its dispatch lies.
        if not model.ac or model.day.settings.network.max_iterations <= tuning.OVERDUE_ITERATIONS:
            return known
        most_cost = known.point.outcome.objective + heuristic_gap_dollars(model, known.point.outcome)
        for _ in range(tuning.MAX_VOLTAGE_STARTS):
            if latest.point.converged:
                break
            if (other := self.run("voltage support", support_voltage, model, *latest, most_cost)) is None:
                break
            latest = self.dispatched(other, latest.point.state)
        return latest if latest.point.converged and latest.point.outcome.objective <= most_cost else known

    def _cured(self, known: Schedule) -> Schedule | None:
        """The next schedule to try. The prices of a dispatch that its power flow refutes say nothing of a cure."""
        point = known.point
        other = self.run("cure price spikes", cure_spikes, self.model, *known, self.cache) if point.feasible else None
        return None if other is None else self.dispatched(other, point.state, _cost_to_beat(point))

    def dispatched(self, commitment: Subproblem, state: NetworkState, cutoff: float = inf) -> Schedule:
        schedule = solve_dispatch(self.model, commitment, state.restarted(), self.history, self.run, cutoff)
        self.cache.meet(schedule.point.outcome, iterated=True)
        return schedule


def _with_state(schedule: Schedule, state: NetworkState) -> Schedule:
    """`state` has the same linearisation, with a bound or more rows."""
    return schedule._replace(point=replace(schedule.point, state=state))


def _cost_to_beat(point: OperatingPoint) -> float:
    """Endless if a dearer schedule might still be better."""
    return point.outcome.objective if point.converged and not point.state.fell_back.any() else inf


def _is_better(new: OperatingPoint, old: OperatingPoint) -> bool:
    """By convergence, by fewer DC fallbacks, and by cost on its own linearisation: on another's it looks too low."""

    def rank(point: OperatingPoint) -> tuple[bool, bool, int, float]:
        return not point.converged, not point.feasible, int(point.state.fell_back.sum()), point.outcome.objective

    return rank(new) < rank(old)
