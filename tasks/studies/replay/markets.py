"""The fifteen-minute market, then the five-minute dispatch, each on the day-ahead market's own model."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.realtime_tables import REALTIME_MINUTES
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.budget import TimeBudget
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.model.market import EarlierMarket, MarketModel
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.pricing.schedules import Schedules
from dayahead.tasks.scuc.units.from_day import units_of
from dayahead.tasks.studies.replay.commitments import held, in_the_fmm, without_start_costs
from dayahead.tasks.studies.replay.duties import Duties, EnergyPlanLimits, held_services
from dayahead.tasks.studies.replay.plan import Plan
from dayahead.tasks.studies.replay.realtime_day import FMM_MINUTES, realtime_day
from dayahead.tasks.studies.replay.regrid import regrid
from dayahead.tasks.studies.replay.rolling import RollingMarket
from dayahead.tasks.studies.replay.window import windows

log = logging.getLogger("dayahead")

NOISE_MW = 1e-6


@dataclass(frozen=True, eq=False)
class RealTimeMarket:
    """Tables are laid out as in a result, and arrays are by interval in their last axis."""

    day: MarketDay
    schedules: pd.DataFrame  # FRU and FRD stand as imbalance awards
    starts: pd.DataFrame
    transitions: pd.DataFrame
    relaxations: pd.DataFrame
    lmp: Floats  # by node
    ramp_prices: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Replay:
    fmm: RealTimeMarket
    rtd: RealTimeMarket


def replay(day: MarketDay, tables: Mapping[str, pd.DataFrame], actual_mw: Floats) -> Replay:
    """`tables` are the day-ahead result's, and `actual_mw` is from `Actuals.injection_mw`."""
    # A window is too small for a second thread to gain anything. The time limit is for each window.
    with Solver(day.settings.solver.model_copy(update={"threads": 1}), TimeBudget(np.inf)) as solver:
        log.info("fifteen-minute market")
        fmm = _clear(regrid(day, min(FMM_MINUTES, day.settings.horizon.interval_minutes)), tables, actual_mw, solver)
        log.info("five-minute dispatch")
        return Replay(fmm, _clear(regrid(day, REALTIME_MINUTES), tables, actual_mw, solver, fmm))


def _clear(
    day: MarketDay,
    tables: Mapping[str, pd.DataFrame],
    actual_mw: Floats,
    solver: Solver,
    fmm: RealTimeMarket | None = None,
) -> RealTimeMarket:
    """The FMM follows the day-ahead market and may start quick units. The dispatch follows `fmm`, and may not."""
    rules, minutes = day.settings.replay, day.settings.horizon.interval_minutes
    awarded, lost_mw = Plan.of(tables["schedules"], day), losses_mw(day, tables["power_flows"])
    plan = awarded if fmm is None else Plan.of(fmm.schedules, day)
    mean_mw = actual_mw.reshape(len(day.resources), len(day.horizon), -1).mean(axis=2)
    day = realtime_day(day, awarded, mean_mw, lost_mw)
    units = units_of(day)
    if fmm is None:
        bound = [in_the_fmm(unit, plan, member, rules.quick_start_minutes) for member, unit in enumerate(units)]
    else:
        bound = [without_start_costs(held(unit, plan, member)) for member, unit in enumerate(units)]

    model = MarketModel(day, solver, {}, EarlierMarket(bound))
    state = replace(initial_network_state(day), target_mw=lost_mw)
    energy_plan = EnergyPlanLimits(day, model.fleet, plan.energy_mw, spend_spare=fmm is None)
    duties = Duties(held_services(day, model.fleet, units, awarded), energy_plan, awarded.energy_mw)
    rolling = RollingMarket(model, state, ~np.isnan(mean_mw[:, 0]), duties)
    look_ahead_minutes = rules.fmm_look_ahead_minutes if fmm is None else rules.rtd_look_ahead_minutes
    for window in windows(len(day.horizon), rules.step_minutes // minutes, look_ahead_minutes // minutes):
        rolling.clear(window)
    return _results(rolling)


def losses_mw(day: MarketDay, power_flows: pd.DataFrame) -> Floats:
    """Those of the day-ahead power flow, or its first guess where it fell back to DC."""
    if day.settings.network.model != "ac":
        return np.zeros(len(day.horizon))
    flows = power_flows.set_index("start").sort_index().reindex(day.horizon.starts, method="ffill")
    return np.where(flows["model"] == "ac", flows["losses_mw"], day.settings.network.initial_loss_share * day.demand_mw)


def _results(rolling: RollingMarket) -> RealTimeMarket:
    found = Schedules(rolling.model, rolling.outcome())
    relaxations = pd.concat([rolling.relaxations(), found.relaxations()], ignore_index=True)
    return RealTimeMarket(
        rolling.model.day,
        found.table({}),
        found.starts(),
        found.transitions(),
        relaxations[relaxations["mw"] > NOISE_MW],
        rolling.lmp,
        rolling.ramp_prices,
    )
