"""The JSON format of UnitCommitment.jl, versions 0.2 to 0.4."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AliasChoices, Discriminator, Field, NonNegativeFloat, PositiveInt, Tag, model_validator

from dayahead.tasks.importers.sources import Record

VERSIONS = ("0.2", "0.3", "0.4")
Series = float | list[float]  # one value for all steps, or one for each
Amounts = NonNegativeFloat | list[NonNegativeFloat]
Efficiency = Annotated[float, Field(gt=0, le=1)]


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
    start_costs: list[NonNegativeFloat] = Field([0.0], alias="Startup costs ($)", min_length=1)
    start_delays_hours: list[NonNegativeFloat] = Field([1], alias="Startup delays (h)")
    min_up_hours: NonNegativeFloat = Field(1, alias="Minimum uptime (h)")
    min_down_hours: NonNegativeFloat = Field(1, alias="Minimum downtime (h)")
    ramp_up_mw: NonNegativeFloat | None = Field(None, alias="Ramp up limit (MW)")
    ramp_down_mw: NonNegativeFloat | None = Field(None, alias="Ramp down limit (MW)")
    startup_mw: NonNegativeFloat | None = Field(None, alias="Startup limit (MW)")
    shutdown_mw: NonNegativeFloat | None = Field(None, alias="Shutdown limit (MW)")
    initial_hours: float | None = Field(None, alias="Initial status (h)")
    initial_mw: NonNegativeFloat | None = Field(None, alias="Initial power (MW)")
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
    min_mwh: NonNegativeFloat = Field(0, alias="Minimum level (MWh)")
    max_mwh: NonNegativeFloat = Field(alias="Maximum level (MWh)")
    initial_mwh: NonNegativeFloat = Field(0, alias="Initial level (MWh)")
    final_mwh: NonNegativeFloat | None = Field(None, alias="Last period minimum level (MWh)")
    charge_cost: float = Field(alias="Charge cost ($/MW)")
    discharge_cost: float = Field(alias="Discharge cost ($/MW)")
    charge_efficiency: Efficiency = Field(1, alias="Charge efficiency")
    discharge_efficiency: Efficiency = Field(1, alias="Discharge efficiency")
    charge_mw: NonNegativeFloat = Field(alias="Maximum charge rate (MW)")
    discharge_mw: NonNegativeFloat = Field(alias="Maximum discharge rate (MW)")

    @model_validator(mode="before")
    @classmethod
    def _standing(cls, given: Any) -> Any:
        if isinstance(given, dict) and (timed := [key for key, value in given.items() if isinstance(value, list)]):
            raise ValueError(f"a time series for storage is unsupported ({', '.join(timed)})")
        return given


class PriceSensitiveLoad(AtBus):
    price: Series = Field(alias="Revenue ($/MW)")
    max_mw: Amounts = Field(alias="Demand (MW)")


class Line(UcjlRecord):
    from_bus: str = Field(alias="Source bus")
    to_bus: str = Field(alias="Target bus")
    susceptance: float = Field(alias="Susceptance (S)")
    reactance: float | None = Field(None, alias="Reactance (ohms)")  # the source's own model ignores it too
    limit_mw: Amounts | None = Field(None, alias="Normal flow limit (MW)")
    emergency_limit_mw: Amounts | None = Field(None, alias="Emergency flow limit (MW)")

    @model_validator(mode="after")
    def _conducts(self) -> Self:
        if self.susceptance == 0:
            raise ValueError("the susceptance is zero")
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
        reserves = given.get("Reserves")
        if isinstance(reserves, dict) and OLD_RESERVE in reserves:
            return given | {"Reserves": {OLD_RESERVE: {"Type": "spinning", "Amount (MW)": reserves[OLD_RESERVE]}}}
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, entry in self.entries():
            if wrong := [len(values) for values in entry.series() if len(values) != self.parameters.steps]:
                raise ValueError(f"{name} has a series of {wrong[0]} values for {self.parameters.steps} time steps")
            for what, known, named in self._references(entry):
                if unknown := [other for other in named if other not in known]:
                    raise ValueError(f"{name} names the {what} {unknown[0]!r}, which is not in the file")
        return self

    def entries(self) -> Iterator[tuple[str, UcjlRecord]]:
        for section in (
            self.buses,
            self.units,
            self.storage,
            self.loads,
            self.lines,
            self.reserves,
            self.contingencies,
        ):
            yield from section.items()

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
