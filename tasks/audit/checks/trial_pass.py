"""The trial pass as a result shows it, and whether that is whole and agrees with itself and with the inputs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result_tables import CONSTRAINT_KEY, TRIAL_TABLES
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.audit.checks.shift_factors import PublishedShiftFactors
from dayahead.tasks.audit.checks.system_rows import NAME
from dayahead.tasks.audit.findings import MW_TOLERANCE, PRICE_TOLERANCE, Finding, Findings, Places
from dayahead.tasks.audit.model.arrays import counted, filled, laid, numbers
from dayahead.tasks.audit.model.final_bids import MITIGATED_KINDS
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.published import PublishedResult

FACTOR_TOLERANCE = 1e-6  # of a delivery factor


@dataclass(frozen=True, eq=False)
class TrialPass:
    """If no bid changed it is the published pass, and otherwise what the `trial_` tables keep of it."""

    day: MarketDay  # on the submitted bids
    final: PublishedFleet
    final_factors: PublishedShiftFactors

    @property
    def is_published(self) -> bool:
        return self.final.result["mitigation"].empty

    @cached_property
    def result(self) -> PublishedResult:
        """Its `constraints` are those of `trial_constraints`, which lacks any that the published pass has."""
        final = self.final.result
        own = ("trial_constraints", "trial_shift_factors") if self.is_published else TRIAL_TABLES
        tables = {**final.tables, **{name.removeprefix("trial_"): final[name] for name in own}}
        return PublishedResult(self.day, tables, final.summary)

    @cached_property
    def fleet(self) -> PublishedFleet:
        return self.final if self.is_published else PublishedFleet(self.result)

    @cached_property
    def factors(self) -> list[PublishedShiftFactors]:
        """Of all its constraints, with those of `trial_constraints` first."""
        return [PublishedShiftFactors(self.result), *([self.final_factors] if self.is_published else [])]

    @cached_property
    def reference(self) -> int | None:
        name = self.day.settings.mitigation.reference
        return None if name is None or self.day.settings.network.model == "none" else list(self.day.nodes).index(name)

    @cached_property
    def sellers(self) -> Flags:
        """Internal physical supply, and virtual supply."""
        return self.final.of_kind([*MITIGATED_KINDS, "virtual_supply"])[:, 0]

    @cached_property
    def priced_nodes(self) -> Flags:
        nodes = np.arange(len(self.day.nodes))
        return np.asarray(np.isin(nodes, self.day.resource_nodes[self.sellers]) | (nodes == self.reference))

    def price(self, column: str) -> Floats:
        """Nodes × intervals, and NaN where it was not kept."""
        return laid(self.result["prices"], "node", self.day.nodes, column, self.result.length)

    @cached_property
    def energy_value(self) -> Floats:
        """Resources × intervals: LMP + ρ + σ at the node, or the LMP alone where energy earns no more."""
        if self.is_published:
            up, down = (self.result.system_price(f"imbalance_{way}") for way in ("up", "down"))
            beside = (up - down) * self.day.energy_earns_imbalance
        else:
            beside = self.price("imbalance_price")
        return np.asarray((self.price("lmp") + beside)[self.day.resource_nodes])

    @cached_property
    def min_load_mw(self) -> Floats:
        return np.asarray(self.fleet.lol * (self.fleet.result.online & self.fleet.of_kind(["generator"])))


def missing_evidence(trial: TrialPass) -> Findings:
    """The other checks of the trial pass rely on there being none."""
    day, final = trial.day, trial.final.result
    unwanted = [name for name in TRIAL_TABLES if name not in ("trial_constraints", "trial_shift_factors")]
    if not day.settings.mitigation.enabled:
        unwanted = ["competitiveness", *TRIAL_TABLES]
    elif not trial.is_published:
        unwanted = []
        yield from _missing_rows(trial)
    for name in unwanted:
        if len(final[name]):
            yield Finding("has rows, although there was no separate trial pass", name)
    for name in ("competitiveness", "trial_constraints"):
        rows = Places.rows(day.horizon, final[name], *NAME)
        yield from rows.where(f"{name} repeats a row", final[name].duplicated(list(CONSTRAINT_KEY)))
    priced = trial.is_published & (numbers(final["trial_constraints"], "shadow_price") > 0)
    yield from rows.where("binds in the trial pass, but not in the published one", priced)
    prices = Places.rows(day.horizon, final["prices"], "node")
    yield from prices.where("prices lacks a delivery factor", final["prices"]["delivery_factor"].isna())


def _missing_rows(trial: TrialPass) -> Findings:
    day, result = trial.day, trial.result
    wanted = {
        "schedules": ("resource", day.resources, True),
        "prices": ("node", day.nodes, trial.priced_nodes[:, None]),
    }
    for name, (key, names, expected) in wanted.items():
        wrong = counted(result[name], key, names, result.length) != expected
        yield from Places.grid(day.horizon, names).where(f"trial_{name} lacks a row, or has one too many", wrong)


def check_trial_pass(trial: TrialPass) -> Findings:
    yield from _check_delivery_factors(trial.final.result)
    if trial.is_published:
        return
    yield from _check_schedules(trial.fleet)
    yield from _check_prices(trial)
    if trial.day.settings.network.model != "ac":
        yield from _check_price_takers(trial)


def _check_delivery_factors(result: PublishedResult) -> Findings:
    nodes, delivered = Places.grid(result.day.horizon, result.day.nodes), result.node_price("delivery_factor")
    own = result.node_price("energy") * (delivered - 1)
    rule = "the loss component is not that of its delivery factor"
    yield from nodes.differ(rule, result.node_price("loss"), own, "$/MWh", PRICE_TOLERANCE)
    if result.day.settings.network.model != "ac":
        yield from nodes.above("a delivery factor without losses", np.abs(delivered - 1), "", FACTOR_TOLERANCE)


def _check_schedules(fleet: PublishedFleet) -> Findings:
    cells, online = fleet.result.cells, fleet.result.online
    unconfigured = fleet.staged & online & (fleet.result.configuration < 0)
    impossible = (online & fleet.outage) | (fleet.must_be_online & ~online) | unconfigured
    yield from cells.where("its status in the trial pass is not one that it could have", impossible)
    outside_mw = np.maximum(fleet.output_mw - fleet.uol * online, fleet.lol * online - fleet.output_mw)
    yield from cells.above("outside its operating limits in the trial pass", outside_mw)


def _check_prices(trial: TrialPass) -> Findings:
    """LMP = λ/LPF − Σ factor × shadow price, so that no binding constraint can be left out."""
    day, (factors,) = trial.day, trial.factors
    nodes, delivered = Places.grid(day.horizon, day.nodes), trial.price("delivery_factor")
    energy, beside = trial.price("energy"), trial.price("imbalance_price")
    own = energy * delivered + factors.price_term(factors.of_nodes)
    rule = "the trial LMP is not that of its losses and binding constraints"
    yield from nodes.differ(rule, trial.price("lmp"), own, "$/MWh", PRICE_TOLERANCE)
    spread = np.maximum(*(price - np.fmin.reduce(price, axis=0) for price in (energy, beside)))
    yield from nodes.above("a system price of the trial pass differs by node", spread, "$/MWh", PRICE_TOLERANCE)
    required = day["requirements"]
    imbalance = required.loc[required["product"].isin(["imbalance_up", "imbalance_down"]), "interval"]
    unearned = ~day.energy_earns_imbalance | ~pd.RangeIndex(len(day.horizon)).isin(imbalance)
    rule = "energy earns an imbalance price in the trial pass where there is none"
    yield from nodes.above(rule, np.abs(beside) * unearned, "$/MWh", PRICE_TOLERANCE)
    if day.settings.network.model != "ac":
        yield from nodes.above("a trial delivery factor without losses", np.abs(delivered - 1), "", FACTOR_TOLERANCE)


def _check_price_takers(trial: TrialPass) -> Findings:
    """A seller that nothing but its bid holds back sells each step that is below its price, and none above."""
    fleet, output_mw = trial.fleet, trial.fleet.output_mw
    value = np.where(fleet.physical, trial.energy_value, trial.price("lmp")[trial.day.resource_nodes])
    free = trial.sellers[:, None] & _held_by_its_bid_alone(fleet) & (output_mw > fleet.lel - MW_TOLERANCE)
    room_mw = {1: np.minimum(fleet.uel, fleet.top_mw) - output_mw, -1: output_mw - fleet.lel}
    for direction in (1, -1):
        bid, width_mw = fleet.bids.step_from(output_mw, direction)
        movable = free & (np.minimum(width_mw, room_mw[direction]) > 10 * MW_TOLERANCE)
        forgone = np.where(movable, direction * (filled(value, 0) - bid), 0)
        rule = "its trial schedule is not what it bid at the trial price"
        yield from fleet.result.cells.above(rule, forgone, "$/MWh", 10 * PRICE_TOLERANCE)


def _held_by_its_bid_alone(fleet: PublishedFleet) -> Flags:
    day = fleet.day
    limits = ("ramp_up_mw_per_min", "ramp_down_mw_per_min", "startup_limit_mw", "shutdown_limit_mw")
    tables = ("ramp_rates", "reserve_bids", "gas_members", "intertie_members", "nomogram_terms", "contingencies")
    held = [
        *(~np.isnan(fleet.standing(column)) for column in limits),
        *(~np.isnan(day.availability(column)) for column in ("min_daily_mwh", "max_daily_mwh")),
        *(fleet.listed_in(table) for table in tables),
        fleet.storage | fleet.hourly | fleet.staged,
        fleet.physical & (day["contingencies"]["kind"] == "corrective").any(),
    ]
    return np.asarray(fleet.result.online & ~np.hstack(held).any(axis=1, keepdims=True))
