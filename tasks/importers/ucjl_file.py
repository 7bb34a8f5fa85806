"""The JSON format of UnitCommitment.jl, versions 0.2 to 0.4."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AliasChoices, Discriminator, Field, PositiveInt, Tag, model_validator

from dayahead.tasks.importers.json_source import KeyPath, Record

VERSIONS = ("0.2", "0.3", "0.4")
LARGEST = 1e12
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Series = Number | list[Number]  # one value for all steps, or one for each
Amounts = Amount | list[Amount]
Efficiency = Annotated[float, Field(gt=0, le=1)]
MOST_HOURS = 366 * 24


class UcjlRecord(Record, extra="allow"):
    """Keys that are not read are kept, to be reported. A null is the default."""

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        return {key: value for key, value in given.items() if value is not None} if isinstance(given, dict) else given

    def series(self) -> Iterator[list[Any]]:
        """The values that are given step by step."""
        return (value for name in type(self).model_fields if isinstance(value := getattr(self, name), list))


class Parameters(UcjlRecord):
    version: str = Field("0.2", alias="Version")
    hours: PositiveInt | None = Field(None, validation_alias=AliasChoices("Time horizon (h)", "Time (h)"))
    minutes: PositiveInt | None = Field(None, alias="Time horizon (min)")
    step_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] = Field(60, alias="Time step (min)")

    @model_validator(mode="after")
    def _supported(self) -> Self:
        if ".".join(self.version.split(".")[:2]) not in VERSIONS:
            raise ValueError(f"version {self.version} is unsupported; {', '.join(VERSIONS)} are read")
        if (self.hours is None) == (self.minutes is None) or (self.minutes or 0) % 60:
            raise ValueError("give one time horizon, of whole hours")
        if self.steps * self.step_minutes > 60 * MOST_HOURS:
            raise ValueError(f"the time horizon is above the limit of {MOST_HOURS:,} hours")
        return self

    @property
    def steps(self) -> int:
        return (self.minutes or 60 * (self.hours or 0)) // self.step_minutes


class Bus(UcjlRecord):
    load_mw: Series = Field(alias="Load (MW)")


class AtBus(UcjlRecord):
    bus: str = Field(alias="Bus")


class UcjlThermal(AtBus):
    kind: str = Field("Thermal", alias="Type", pattern="(?i)^thermal$")
    curve_mw: list[Amounts] = Field(alias="Production cost curve (MW)", min_length=1)
    curve_cost: list[Series] = Field(alias="Production cost curve ($)")
    start_costs: list[Amount] = Field([0.0], alias="Startup costs ($)", min_length=1)
    start_delays_hours: list[Amount] = Field([1], alias="Startup delays (h)")
    min_up_hours: Amount = Field(1, alias="Minimum uptime (h)")
    min_down_hours: Amount = Field(1, alias="Minimum downtime (h)")
    ramp_up_mw: Amount | None = Field(None, alias="Ramp up limit (MW)")
    ramp_down_mw: Amount | None = Field(None, alias="Ramp down limit (MW)")
    startup_mw: Amount | None = Field(None, alias="Startup limit (MW)")
    shutdown_mw: Amount | None = Field(None, alias="Shutdown limit (MW)")
    initial_hours: Number | None = Field(None, alias="Initial status (h)")
    initial_mw: Amount | None = Field(None, alias="Initial power (MW)")
    must_run: bool | list[bool] = Field(False, alias="Must run?")
    commitment: list[bool | None] | None = Field(None, alias="Commitment status")
    reserves: list[str] = Field([], alias="Reserve eligibility")
    spins: bool | list[bool] = Field(True, alias="Provides spinning reserves?")  # 0.2

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.curve_mw) != len(self.curve_cost) or len(self.start_costs) != len(self.start_delays_hours):
            raise ValueError("give a cost for each point of the curve and for each startup delay")
        if any(early >= late for early, late in pairwise(self.start_delays_hours)):
            raise ValueError("the startup delays must rise")
        if self.initial_hours == 0:
            raise ValueError("the initial status is 0 hours, which is neither on nor off")
        return self

    def series(self) -> Iterator[list[Any]]:
        values = (*self.curve_mw, *self.curve_cost, self.must_run, self.commitment, self.spins)
        return (value for value in values if isinstance(value, list))


class Profiled(AtBus):
    kind: str = Field(alias="Type")
    price: Series = Field(alias="Cost ($/MW)")
    min_mw: Amounts = Field(0.0, alias="Minimum power (MW)")
    max_mw: Amounts = Field(alias="Maximum power (MW)")


class UcjlStorage(AtBus):
    min_mwh: Amounts = Field(0.0, alias="Minimum level (MWh)")
    max_mwh: Amounts = Field(alias="Maximum level (MWh)")
    initial_mwh: Amount = Field(0, alias="Initial level (MWh)")
    final_mwh: Amount | None = Field(None, alias="Last period minimum level (MWh)")
    charge_cost: Series = Field(alias="Charge cost ($/MW)")
    discharge_cost: Series = Field(alias="Discharge cost ($/MW)")
    charge_efficiency: Efficiency | list[Efficiency] = Field(1.0, alias="Charge efficiency")
    discharge_efficiency: Efficiency | list[Efficiency] = Field(1.0, alias="Discharge efficiency")
    charge_mw: Amounts = Field(alias="Maximum charge rate (MW)")
    discharge_mw: Amounts = Field(alias="Maximum discharge rate (MW)")


class PriceSensitiveLoad(AtBus):
    price: Series = Field(alias="Revenue ($/MW)")
    max_mw: Amounts = Field(alias="Demand (MW)")


class Line(UcjlRecord):
    from_bus: str = Field(alias="Source bus")
    to_bus: str = Field(alias="Target bus")
    susceptance: Number = Field(alias="Susceptance (S)")
    reactance: float | None = Field(None, alias="Reactance (ohms)")  # the source's own model ignores it too
    limit_mw: Amounts | None = Field(None, alias="Normal flow limit (MW)")
    emergency_limit_mw: Amounts | None = Field(None, alias="Emergency flow limit (MW)")

    @model_validator(mode="after")
    def _conducts(self) -> Self:
        if abs(self.susceptance) < 1 / LARGEST:
            raise ValueError("the susceptance is zero")
        if self.from_bus == self.to_bus:
            raise ValueError("both ends are one bus")
        if any(
            0 in (limit if isinstance(limit, list) else [limit]) for limit in (self.limit_mw, self.emergency_limit_mw)
        ):
            raise ValueError("a flow limit of zero is unsupported")
        return self


class Reserve(UcjlRecord):
    kind: str = Field(alias="Type", pattern="(?i)^(spinning|flexiramp)$")
    amount_mw: Amounts = Field(alias="Amount (MW)")


class UcjlContingency(UcjlRecord):
    lines: list[str] = Field([], alias="Affected lines")
    units: list[str] = Field([], validation_alias=AliasChoices("Affected generators", "Affected units"))

    def series(self) -> Iterator[list[Any]]:
        return iter(())


def _unit_type(given: Any) -> str:
    return "Profiled" if isinstance(given, dict) and str(given.get("Type")).lower() == "profiled" else "Thermal"


Unit = Annotated[
    Annotated[UcjlThermal, Tag("Thermal")] | Annotated[Profiled, Tag("Profiled")], Discriminator(_unit_type)
]
OLD_RESERVE = "Spinning (MW)"  # the one reserve of version 0.2


class UcjlInstance(UcjlRecord):
    parameters: Parameters = Field(alias="Parameters")
    buses: dict[str, Bus] = Field(alias="Buses", min_length=1)
    units: dict[str, Unit] = Field(alias="Generators", min_length=1)
    storage: dict[str, UcjlStorage] = Field({}, alias="Storage units")
    loads: dict[str, PriceSensitiveLoad] = Field({}, alias="Price-sensitive loads")
    lines: dict[str, Line] = Field({}, alias="Transmission lines")
    reserves: dict[str, Reserve] = Field({}, alias="Reserves")
    contingencies: dict[str, UcjlContingency] = Field({}, alias="Contingencies")

    @model_validator(mode="before")
    @classmethod
    def _named_reserves(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Version 0.2 has amounts where later ones have objects. All but the spinning one are left unread."""
        reserves = given.get("Reserves")
        if not isinstance(reserves, dict) or not (old := [key for key in reserves if key.endswith("(MW)")]):
            return given
        old = [key for key in old if not isinstance(reserves[key], dict)]
        named = {key: value for key, value in reserves.items() if key not in old}
        if OLD_RESERVE in old:
            named[OLD_RESERVE] = {"Type": "spinning", "Amount (MW)": reserves[OLD_RESERVE]}
        return given | {key: reserves[key] for key in old if key != OLD_RESERVE} | {"Reserves": named}

    def conflicts(self) -> Iterator[tuple[KeyPath, str]]:
        """The entries that don't fit the rest of the file, and why."""
        for path, entry in self.entries():
            if wrong := [len(values) for values in entry.series() if len(values) != self.parameters.steps]:
                yield path, f"it has a series of {wrong[0]} values for {self.parameters.steps} time steps"
            elif isinstance(entry, UcjlStorage):
                highest_mwh = max(entry.initial_mwh, entry.final_mwh or 0)
                if np.any(np.greater(entry.min_mwh, entry.max_mwh)) or highest_mwh > np.max(entry.max_mwh):
                    yield path, "its minimum, initial or last level is above its maximum level"
            for what, known, named in self._references(entry):
                if unknown := [other for other in named if other not in known]:
                    yield path, f"it names the {what} {unknown[0]!r}, which is not in the file"

    def entries(self) -> Iterator[tuple[KeyPath, UcjlRecord]]:
        for field, about in type(self).model_fields.items():
            if isinstance(section := getattr(self, field), dict):
                yield from (((str(about.alias), name), entry) for name, entry in section.items())

    def unread_keys(self) -> list[str]:
        entries = (self, self.parameters, *(entry for _, entry in self.entries()))
        return sorted({key for entry in entries for key in entry.model_extra or ()} - {"SOURCE"})

    def _references(self, entry: UcjlRecord) -> Iterator[tuple[str, dict[str, Any], list[str]]]:
        if isinstance(entry, AtBus):
            yield "bus", self.buses, [entry.bus]
        if isinstance(entry, UcjlThermal):
            yield "reserve", self.reserves, entry.reserves
        if isinstance(entry, Line):
            yield "bus", self.buses, [entry.from_bus, entry.to_bus]
        if isinstance(entry, UcjlContingency):
            yield "line", self.lines, entry.lines
            yield "generator", self.units, entry.units
