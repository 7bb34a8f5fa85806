"""The typed settings. Their defaults and meanings stand in `defaults.toml`."""

import datetime as dt
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from itertools import pairwise
from math import isfinite
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from dayahead.config.design import MarketDesign

CASE_FORMAT = 1

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


_timezones = cache(available_timezones)  # it walks the whole database on disk


class SettingsSection(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class InputSettings(SettingsSection):
    forecast_from_loads: bool
    forecast_area: str | None = None
    date_order: Literal["month_first", "day_first"] | None = None
    hour_25: Literal["repeated", "last"] | None = None


class MarketSettings(SettingsSection):
    design: Literal[2018, 2026]


class Design2026Settings(SettingsSection):
    deployment_factor: Share
    imbalance_minutes: Positive
    reliability_minutes: Positive
    imbalance_cap: Positive
    reliability_cap: NonNegative
    envelope_share: Share


class HorizonSettings(SettingsSection):
    interval_minutes: Literal[5, 15, 30, 60]
    extension_days: Literal[0, 1, 2]
    hours: Annotated[int, Field(gt=0)] | None = None
    publication_time: dt.time


class NetworkSettings(SettingsSection):
    model: Literal["ac", "dc", "none"]
    initial_loss_share: Share
    slack_tolerance: Positive
    overload_tolerance: Positive
    loss_factor_tolerance: Positive
    price_tolerance: Positive
    near_limit_share: Share
    max_iterations: Annotated[int, Field(gt=0)]
    corrective_minutes: Positive


def _scalar(value: object) -> object:
    if isinstance(value, str | int) or (isinstance(value, float) and isfinite(value)):
        return value
    raise ValueError("It must be a finite number, a word, true or false")


SolverOptions = dict[str, Annotated[Any, AfterValidator(_scalar)]]


class SolverSettings(SettingsSection):
    name: Literal["auto", "highs", "gurobi"]
    gap: Share
    time_limit_s: Positive
    threads: Annotated[int, Field(ge=0)]
    method: Literal["staged", "whole"]
    log_file: str | None = None
    highs: SolverOptions | None = None
    gurobi: SolverOptions | None = None

    @field_validator("log_file")
    @classmethod
    def _is_a_log(cls, name: str | None) -> str | None:
        """So that someone else's case can't add to any other file."""
        if name is not None and not name.endswith(".log"):
            raise ValueError("It must end in .log")
        return name


class BidLimits(SettingsSection):
    energy_floor: float
    energy_cap: float
    reserve_cap: NonNegative


class RampShares(SettingsSection):
    """The paper's α, β, γ and δ. Unset, β and γ are the share of an interval in which a service is delivered."""

    regulation: Share
    spin: Share | None = None
    non_spin: Share | None = None
    imbalance: Share


class ResourceSettings(SettingsSection):
    ancillary_minutes: Positive
    short_start_minutes: Positive
    storage_backing_hours: NonNegative
    ramp_share: RampShares
    extension_ramp_share: RampShares


class Penalty(SettingsSection):
    scheduling: Positive
    pricing: Positive

    @model_validator(mode="after")
    def _pricing_is_the_lower(self) -> Self:
        if self.pricing > self.scheduling:
            raise ValueError("the pricing penalty is above the scheduling penalty")
        return self


class ScarcityCurve(SettingsSection):
    to_mw: tuple[Positive, ...]
    prices: tuple[Positive, ...]

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if len(self.prices) != len(self.to_mw) + 1:
            raise ValueError("give one more price than to_mw: the last holds without end")
        if any(a >= b for a, b in pairwise(self.to_mw)) or any(a > b for a, b in pairwise(self.prices)):
            raise ValueError("to_mw and prices must rise")
        return self


class Penalties(SettingsSection):
    balance_short: Penalty
    balance_long: Penalty
    network: Penalty
    pick_up: Penalty
    demand_self_schedule: Penalty
    supply_self_schedule: Penalty
    imbalance_up: Penalty
    imbalance_down: Penalty
    forecast_uncovered: Penalty
    reg_up: Penalty
    spin: Penalty
    mileage: Penalty
    non_spin: ScarcityCurve
    reg_down: ScarcityCurve
    pricing_margin_mw: Positive


class MitigationSettings(SettingsSection):
    model_config = ConfigDict(coerce_numbers_to_str=True)  # buses are often numbered

    enabled: bool
    reference: str | None = None
    min_effectiveness: Share
    pivotal_suppliers: Annotated[int, Field(ge=0)]
    rsi_threshold: NonNegative
    congestion_threshold: NonNegative
    commitment_cost_cap: Positive


class SettlementSettings(SettingsSection):
    peak_start: dt.time
    peak_end: dt.time


class RequirementSettings(SettingsSection):
    method: Literal["percentile", "regression"]
    up_percentile: Annotated[float, Field(ge=50, lt=100)]
    down_percentile: Annotated[float, Field(gt=0, le=50)]
    window_days: Annotated[int, Field(gt=0)]
    min_days: Annotated[int, Field(gt=0)]
    bids_close: dt.time
    curve_steps: Annotated[int, Field(gt=0)]

    @model_validator(mode="after")
    def _window_can_fill(self) -> Self:
        if self.min_days > self.window_days:
            raise ValueError("requirements.min_days is above requirements.window_days")
        return self


class ReplaySettings(SettingsSection):
    step_minutes: Annotated[int, Field(gt=0, multiple_of=15)]
    fmm_look_ahead_minutes: Annotated[int, Field(ge=0, multiple_of=15)]
    rtd_look_ahead_minutes: Annotated[int, Field(ge=0, multiple_of=5)]
    quick_start_minutes: NonNegative
    ramp_load_share: Share
    ramp_variable_share: Share
    release_penalty: Positive
    off_plan_penalty: Positive
    gap: Share


class Settings(SettingsSection):
    format: Literal[1]
    timezone: str
    input: InputSettings
    market: MarketSettings
    design_2026: Design2026Settings
    horizon: HorizonSettings
    network: NetworkSettings
    solver: SolverSettings
    bids: BidLimits
    resources: ResourceSettings
    penalties: Penalties
    mitigation: MitigationSettings
    settlement: SettlementSettings
    requirements: RequirementSettings
    replay: ReplaySettings

    @property
    def design(self) -> MarketDesign:
        if self.market.design == 2018:
            return MarketDesign()
        rules = self.design_2026.model_dump(exclude={"reliability_minutes", "reliability_cap"})
        return MarketDesign(has_ruc=True, **rules)

    @property
    def of_the_other_design(self) -> list[str]:
        """The settings that this design does not read, as `section.key`."""
        if self.market.design == 2018:
            return [f"design_2026.{key}" for key in Design2026Settings.model_fields]
        shares = [f"resources.{table}.imbalance" for table in ("ramp_share", "extension_ramp_share")]
        return [*shares, "penalties.imbalance_up", "penalties.imbalance_down"]

    def with_design(self, year: Literal[2018, 2026]) -> Self:
        return self.model_copy(update={"market": MarketSettings(design=year)})

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, name: str) -> str:
        if name not in _timezones():
            raise ValueError(f"{name!r} is no IANA time zone, such as 'America/Los_Angeles'")
        return name

    @model_validator(mode="after")
    def _self_schedules_outrank_bids(self) -> Self:
        """Otherwise the market would cut a self-schedule to make room for a bid."""
        if self.bids.energy_floor >= self.bids.energy_cap:
            raise ValueError("bids.energy_floor must be below bids.energy_cap")
        if self.bids.energy_cap > self.penalties.demand_self_schedule.pricing:
            raise ValueError("bids.energy_cap is beyond penalties.demand_self_schedule; raise the penalty too")
        if -self.bids.energy_floor > self.penalties.supply_self_schedule.pricing:
            raise ValueError("bids.energy_floor is beyond penalties.supply_self_schedule; raise the penalty too")
        return self

    @model_validator(mode="after")
    def _losses_leave_some_load(self) -> Self:
        if self.input.forecast_from_loads and self.network.initial_loss_share == 1:
            raise ValueError("input.forecast_from_loads needs a network.initial_loss_share below 1")
        return self


def default_settings() -> dict[str, Any]:
    return tomllib.loads(files("dayahead.config").joinpath("defaults.toml").read_text(encoding="utf-8"))


def stack_settings(*layers: Mapping[str, Any]) -> Settings:
    """Lay each nested mapping over the defaults in turn. Raises pydantic's ValidationError."""
    merged = default_settings()
    for layer in layers:
        merged = _merge(merged, layer)
    return Settings.model_validate(merged)


def _merge(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(below)
    for key, value in above.items():
        nested = isinstance(value, Mapping) and isinstance(below.get(key), Mapping)
        merged[key] = _merge(below[key], value) if nested else value
    return merged
