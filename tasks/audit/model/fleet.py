"""Each resource's limits in each interval, given its published status and configuration.

Standing values are columns of resources × 1, and the others resources × intervals. MW are in the resource's own
direction.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import ANCILLARY_PRODUCTS, CONSUMING_KINDS, PHYSICAL_KINDS, Flags, Floats, Ints
from dayahead.tasks.audit.model.arrays import counted, filled, latest, looked_up, numbers, positions, was
from dayahead.tasks.audit.model.published import PublishedResult, configuration_rows
from dayahead.tasks.audit.model.staircase import Staircases


@dataclass(frozen=True, eq=False)
class PublishedFleet:
    result: PublishedResult

    @property
    def day(self) -> MarketDay:
        return self.result.day

    def standing(self, column: str, blank: float = np.nan) -> Floats:
        return numbers(self.day["resources"], column, blank)[:, None]

    def timed(self, column: str, blank: float = np.nan) -> Floats:
        return filled(self.day.availability(column), blank)

    def of_kind(self, kinds: Sequence[str]) -> Flags:
        return self.day.of_kind(*kinds)[:, None]

    def listed_in(self, table: str) -> Flags:
        return self.day.resources.isin(self.day[table]["resource"].unique())[:, None]

    def configured(self, column: str, rows: Ints | None = None) -> Floats:
        """A column of `configurations`, for the one that applies or for `rows`. NaN where there is none."""
        values = np.append(numbers(self.day["configurations"], column), np.nan)
        return values[self.configuration if rows is None else rows]

    def _status_is(self, status: str) -> Flags:
        return (self.day["availability"]["status"] == status).to_numpy().reshape(self.result.cells.shape)

    @cached_property
    def sign(self) -> Floats:
        """Injection for each MW of output."""
        return np.where(self.of_kind(CONSUMING_KINDS), -1.0, 1.0)

    @cached_property
    def physical(self) -> Flags:
        return self.of_kind(PHYSICAL_KINDS)

    @cached_property
    def storage(self) -> Flags:
        return self.of_kind(["storage"])

    @cached_property
    def staged(self) -> Flags:
        return self.listed_in("configurations")

    @cached_property
    def standby(self) -> Ints:
        """The configuration that a quick plant would start into while offline: its only one, or as published. Or -1."""
        day, result, rules = self.day, self.result, self.day.settings.resources
        starts = day["transitions"][day["transitions"]["from_configuration"].isna()]
        rows, alone = configuration_rows(day, starts, "to_configuration"), ~starts["resource"].duplicated(keep=False)
        only = np.full((len(day.resources), 1), -1)
        only[positions(day.resources, starts.loc[alone, "resource"]), 0] = rows[alone.to_numpy()]
        chosen = np.where(np.isin(result.standby_configuration, rows), result.standby_configuration, only)
        quick = self.timed("start_minutes") <= max(rules.ancillary_minutes, rules.short_start_minutes)
        sells_offline = result.rules_edition >= 2
        return np.where(~result.online & quick & sells_offline, chosen, -1)

    @cached_property
    def configuration(self) -> Ints:
        """The one whose limits and bid apply: that which runs, or else that which stands by."""
        return np.where(self.result.online, self.result.configuration, self.standby)

    @cached_property
    def hourly(self) -> Flags:
        return self.standing("hourly") > 0

    @cached_property
    def outage(self) -> Flags:
        return self._status_is("off")

    @cached_property
    def committable(self) -> Flags:
        """A generator with any commitment data, such as a minimum load or a start cost. The rest are always online."""
        timed = [self.day.availability(column) != 0 for column in ("min_mw", "start_cost", "min_load_cost")]
        times = [self.standing(column) > 0 for column in ("min_up_minutes", "min_down_minutes")]
        given = [self.standing(column) >= 0 for column in ("startup_limit_mw", "shutdown_limit_mw")]
        given.append(self.timed("start_minutes") >= 0)
        costs = self.day["start_costs"]
        costly = self.day.resources.isin(costs.loc[costs["cost"] != 0, "resource"])[:, None]
        reasons = np.hstack([*timed, *times, *given, costly, self.staged])
        return np.asarray(self.of_kind(["generator"]) & reasons.any(axis=1, keepdims=True))

    @cached_property
    def self_schedule_mw(self) -> Floats:
        """NaN where there is none, or an outage outranks it."""
        return np.where(self.outage, np.nan, self.day.availability("self_schedule_mw"))

    @cached_property
    def self_committed(self) -> Flags:
        """Must-run, set to on, or self-scheduled."""
        return ((self.standing("must_run") > 0) | self._status_is("on") | (self.self_schedule_mw > 0)) & ~self.outage

    @cached_property
    def bound_start(self) -> Flags:
        return counted(self.day["bound_starts"], "resource", self.day.resources, self.result.length) > 0

    @cached_property
    def must_be_online(self) -> Flags:
        return (~self.committable | self.self_committed | self.bound_start) & ~self.outage

    @cached_property
    def on(self) -> Flags:
        """The paper's u. A resource that is always online keeps it through an outage, with limits of zero."""
        return self.result.online | ~self.committable

    @cached_property
    def initially_on(self) -> Flags:
        return (self.day["resources"]["initial_status"] == "on").to_numpy()[:, None] | ~self.committable

    @cached_property
    def initial_configuration(self) -> Ints:
        rows = configuration_rows(self.day, self.day["resources"], "initial_configuration")[:, None]
        return np.where(self.initially_on, rows, -1)

    def _initially_held(self, column: str) -> Floats:
        return looked_up(self.day["resources"], self.day["initial_awards"], ["resource"], column)[:, None]

    def initial_award_mw(self, *products: str) -> Floats:
        """Their sum in the interval before the first."""
        return np.asarray(np.nansum([self._initially_held(f"{product}_mw") for product in products], axis=0))

    @cached_property
    def initial_minutes_since_ancillary(self) -> Floats:
        serving = self.initial_award_mw(*ANCILLARY_PRODUCTS) > 0
        return np.where(serving, 0, filled(self._initially_held("minutes_since_ancillary"), np.inf))

    @cached_property
    def was_on(self) -> Flags:
        return was(self.on, self.initially_on)

    @cached_property
    def starting(self) -> Flags:
        return self.on & ~self.was_on

    @cached_property
    def stopped(self) -> Flags:
        """The first interval offline."""
        return ~self.on & self.was_on

    @cached_property
    def begins(self) -> Floats:
        """Minutes from the horizon's start to each interval's."""
        return self.day.horizon.elapsed_minutes[:-1]

    @cached_property
    def minutes_since_start(self) -> Floats:
        before = np.where(self.initially_on, -self.standing("initial_minutes", np.inf), -np.inf)
        return self.begins - latest(self.starting, self.begins, before)

    @cached_property
    def minutes_since_stop(self) -> Floats:
        before = np.where(self.initially_on, -np.inf, -self.standing("initial_minutes", np.inf))
        return self.begins - latest(self.stopped, self.begins, before)

    @cached_property
    def bids(self) -> Staircases:
        return Staircases.of(self.result, self.configuration, self.storage)

    @cached_property
    def bid_end_mw(self) -> Floats:
        return self.bids.end_mw()

    @cached_property
    def has_bid(self) -> Flags:
        return ~np.isnan(self.bid_end_mw)

    @cached_property
    def stated_min_mw(self) -> Floats:
        return np.fmax(self.day.availability("min_mw"), self.configured("min_mw"))

    @cached_property
    def uol(self) -> Floats:
        """Upper operating limit: `max_mw`, or if that is blank the most that is bid or self-scheduled."""
        stated = np.fmin(self.day.availability("max_mw"), self.configured("max_mw"))
        implied = np.fmax(np.fmax(self.bid_end_mw, self.self_schedule_mw), np.maximum(self.stated_min_mw, 0))
        return np.where(self.outage, 0, filled(stated, implied))

    @cached_property
    def top_mw(self) -> Floats:
        """The upper operating limit, within the capacity limit."""
        return np.fmin(self.uol, self.timed("capacity_limit_mw"))

    @cached_property
    def plant_max_mw(self) -> Floats:
        """As `uol`, but whichever configuration is running."""
        sizes = self.day["configurations"].groupby("resource")["max_mw"].max()
        largest = sizes.reindex(self.day.resources).to_numpy(dtype=float)[:, None]
        return np.where(self.outage, 0, filled(self.day.availability("max_mw"), filled(largest, self.uol)))

    @cached_property
    def lol(self) -> Floats:
        """Lower operating limit. A `min_mw` above `top_mw` is lowered to it, which `relaxations` must list."""
        return np.where(self.outage, 0, np.minimum(self.stated_min_mw, self.top_mw))

    @cached_property
    def must_charge(self) -> Flags:
        return self.storage & (self.self_schedule_mw < 0)

    @cached_property
    def base_mw(self) -> Floats:
        """The output that costs nothing, from which the area under the bid is counted."""
        rest = np.where(self.storage, np.clip(0, self.lol, self.uol), self.lol)
        duty = np.where(self.must_charge, np.minimum(self.self_schedule_mw, self.uol), self.self_schedule_mw)
        return filled(np.where(self.must_charge, duty, np.maximum(duty, self.lol)), rest)

    @cached_property
    def lel(self) -> Floats:
        """Lower economic limit."""
        free_to_charge = self.storage & self.has_bid & ~(self.self_schedule_mw >= 0)
        return np.where(free_to_charge, np.minimum(self.lol, self.base_mw), self.base_mw)

    @cached_property
    def uel(self) -> Floats:
        """Upper economic limit."""
        offered = np.fmax(self.base_mw, np.minimum(self.uol, self.bid_end_mw))
        return np.where(self.must_charge, self.base_mw, offered)

    @cached_property
    def cut_direction(self) -> Floats:
        """Output for each MW by which a self-schedule is cut."""
        return np.where(self.must_charge, 1.0, -1.0)

    @cached_property
    def cut_is_demand(self) -> Flags:
        return self.must_charge | (self.sign < 0)

    @cached_property
    def output_mw(self) -> Floats:
        return self.sign * self.result.energy_mw

    @cached_property
    def cut_mw(self) -> Floats:
        return self.result.relaxed("self_schedule")

    @cached_property
    def cleared_mw(self) -> Floats:
        """The point on the bid: the output before any cut of its self-schedule."""
        return self.output_mw - self.cut_direction * self.cut_mw
