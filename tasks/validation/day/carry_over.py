"""Carry the end of one trading day into the start of the next."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.horizon import local_instant
from dayahead.schemas.result import Result
from dayahead.schemas.terms import ANCILLARY_PRODUCTS, CAPACITY_PRODUCTS, CONSUMING_KINDS, Flags, Floats
from dayahead.tasks.validation.day.initial_state import given_state, overlay, rows_of_day, state_on

LONG_ENOUGH_MINUTES = 1e6  # "long enough", as a number: a blank would fall back to the value in `resources`
NOISE = 1e-6  # MW or MWh that a solver may be off by


def after(case: Case, day: dt.date, previous: Result) -> Case:
    """The case with the state, awards and binding starts that the day before left, under its own initial rows."""
    yesterday = _Yesterday(previous, case, day)
    if yesterday.names.empty:
        return case
    left = yesterday.state()
    state = overlay(given_state(case, day), left)
    own = rows_of_day(case["initial_state"], day)
    own_starts = own[["resource", "start"]].dropna()
    starts = yesterday.binding_starts()
    states = [
        state.reset_index(),
        own[~own["resource"].isin(state.index)],
        own_starts[own_starts["resource"].isin(state.index)],
        starts[~starts["resource"].isin(own_starts["resource"])],
    ]
    # Where the case puts a plant in another configuration, the result's times in each do not apply.
    agreed = state.index[state["configuration"].fillna("") == left["configuration"].fillna("")]
    clocks = yesterday.configuration_clocks()
    clocks = pd.concat([rows_of_day(case["initial_configurations"], day), clocks[clocks["resource"].isin(agreed)]])
    # Nor do its awards, where the case changes the status.
    awards = yesterday.awards()
    kept = state.index[left["status"].isna() | (state["status"] == left["status"])]
    awards = pd.concat([rows_of_day(case["initial_awards"], day), awards[awards["resource"].isin(kept)]])
    changed = {
        "initial_awards": _with_day(case, "initial_awards", day, awards),
        "initial_state": _with_day(case, "initial_state", day, pd.concat(states)),
        "initial_configurations": _with_day(case, "initial_configurations", day, clocks),
    }
    return replace(case, tables={**case.tables, **changed})


def _with_day(case: Case, table: str, day: dt.date, rows: pd.DataFrame) -> pd.DataFrame:
    definition = CASE_TABLES[table]
    rows = rows.assign(day=day.isoformat()).drop_duplicates(list(definition.key))
    first_row = max(case[table].index, default=1) + 1
    rows = rows.sort_values("resource", kind="stable").set_axis(range(first_row, first_row + len(rows)))
    return definition.frame(pd.concat([case[table][case[table]["day"] != day.isoformat()], rows]))


class _Yesterday:
    """The trading day of a result, for the resources that the case still has."""

    def __init__(self, result: Result, case: Case, day: dt.date) -> None:
        self._result = result
        self._case = case
        self._day = day - dt.timedelta(days=1)
        self._midnight = local_instant(day, case.settings.timezone)
        schedules = result["schedules"]
        schedules = schedules[~schedules["advisory"]]
        self._refuse_other_day(schedules, day)
        self._minutes = schedules.groupby("start")["minutes"].first().to_numpy(dtype=float)
        resources = case["resources"].set_index("resource")
        self._resources = resources[resources.index.isin(schedules["resource"])]
        self.names = self._resources.index
        self._schedules = schedules.pivot(index="resource", columns="start").reindex(self.names)
        self._entry = state_on(result.inputs, self._day).reindex(self.names)

    def _refuse_other_day(self, schedules: pd.DataFrame, day: dt.date) -> None:
        cleared = str(self._result.summary["trading_day"])
        if cleared != self._day.isoformat():
            problem = f"the result is of {cleared}, which is not the day before {day}"
            raise InputError([Fault("--after", problem, f"Name the result of {self._day}")])
        end = (schedules["start"] + pd.to_timedelta(schedules["minutes"], unit="min")).max()
        if end != self._midnight:
            problem = f"the result's trading day does not end where {day} begins"
            raise InputError([Fault("--after", problem, "Run it in the same time zone, and without horizon.hours")])

    def _last(self, column: str) -> "pd.Series[float]":
        return pd.DataFrame(self._schedules[column]).iloc[:, -1]

    def _minutes_unchanged(self, flags: Flags, at_entry: Flags, minutes_at_entry: Floats) -> Floats:
        """For how long each row of flags has had its last value, the time before this day included."""
        unchanged = np.cumprod((flags == flags[:, -1:])[:, ::-1], axis=1)[:, ::-1]
        carried = unchanged.all(axis=1) & (at_entry == flags[:, -1])
        return np.asarray(unchanged @ self._minutes + np.where(carried, minutes_at_entry, 0.0))

    def state(self) -> pd.DataFrame:
        resources, kind = self._resources, self._resources["kind"]
        online = self._schedules["online"].to_numpy(dtype=bool)
        injection_mw = self._last("energy_mw").mask(self._last("ruc_committed").astype(bool), self._min_load_mw())
        mw = _without_noise(injection_mw * np.where(kind.isin(CONSUMING_KINDS), -1, 1)) * online[:, -1]
        charge = _without_noise(self._last("soc_mwh"))
        charge = charge.clip(resources["min_soc_mwh"].fillna(0.0), resources["max_soc_mwh"].fillna(np.inf))
        running = self._last("configuration").astype("str")
        listed = self._case["configurations"].set_index(["resource", "configuration"]).index
        return pd.DataFrame(
            {
                "status": pd.Series(np.where(online[:, -1], "on", "off"), self.names).where(kind == "generator"),
                "minutes": self._minutes_in_status(online).where(kind == "generator"),
                "mw": mw.where((kind == "storage") | (mw > 0), 0.0) + 0.0,  # adding zero turns −0.0 into 0.0
                "soc_mwh": charge.where(kind == "storage"),
                "configuration": running.where(pd.MultiIndex.from_arrays([self.names, running]).isin(listed)),
            }
        )

    def _min_load_mw(self) -> "pd.Series[float]":
        """Of a unit that RUC has started. The rest of its award is capacity, which nothing has dispatched."""
        inputs = self._result.inputs
        running = pd.DataFrame(
            {"resource": self.names, "configuration": self._last("configuration").astype("str").array}
        )
        of_stage = running.merge(inputs["configurations"], "left", ["resource", "configuration"])["min_mw"]
        own = inputs["resources"].set_index("resource")["min_mw"].reindex(self.names)
        return of_stage.set_axis(self.names).fillna(own).fillna(0.0).clip(upper=self._last("reliability_up_mw"))

    def _minutes_in_status(self, online: Flags) -> "pd.Series[float]":
        starts = self._result["starts"]
        started = self.names.isin(starts.loc[starts["start"] < self._midnight, "resource"])
        was_on = (self._entry["status"] == "on").to_numpy()
        # Online with no start, whatever its initial status: a unit that is always online.
        always = online[:, 0] & ~was_on & ~started
        carried = np.where(always, np.nan, self._entry["minutes"])
        minutes = pd.Series(self._minutes_unchanged(online, was_on | always, carried), self.names)
        return minutes.mask(minutes.isna() & self._resources["initial_minutes"].notna(), LONG_ENOUGH_MINUTES)

    def configuration_clocks(self) -> pd.DataFrame:
        """A configuration that has been idle for longer than anyone recorded gets no row."""
        rows = self._case["configurations"][["resource", "configuration"]]
        rows = rows[rows["resource"].isin(self.names)]
        own = rows["configuration"].to_numpy()
        running = self._schedules["configuration"].loc[rows["resource"]].to_numpy() == own[:, None]
        entry = self._entry.loc[rows["resource"]]
        ran = entry["configuration"].to_numpy() == own
        clocks = rows_of_day(self._result.inputs["initial_configurations"], self._day)
        given = rows.merge(clocks, how="left", on=["resource", "configuration"])["minutes"].to_numpy()
        carried = np.where(np.isnan(given) & ran, entry["minutes"], given)
        return rows.assign(minutes=self._minutes_unchanged(running, ran, carried)).dropna()

    def awards(self) -> pd.DataFrame:
        """Those of the last interval, for the resources that hold any, and each plant's time without a service."""
        held = pd.DataFrame({f"{p}_mw": _without_noise(self._last(f"{p}_mw")) for p in CAPACITY_PRODUCTS})
        held = held.where(held > 0)
        is_plant = self.names.isin(self._case["configurations"]["resource"])
        rows = held.assign(minutes_since_ancillary=self._minutes_since_ancillary().where(is_plant))
        return rows.dropna(how="all").rename_axis("resource").reset_index()

    def _minutes_since_ancillary(self) -> "pd.Series[float]":
        """Earlier days included. Blank if it has sold no service for longer than anyone recorded."""
        columns = [f"{product}_mw" for product in ANCILLARY_PRODUCTS]
        serving = np.any([self._schedules[column].to_numpy(dtype=float) >= NOISE for column in columns], axis=0)
        entry = rows_of_day(self._result.inputs["initial_awards"], self._day).set_index("resource").reindex(self.names)
        before = entry["minutes_since_ancillary"].mask((entry[columns] > 0).any(axis="columns"), 0.0)
        minutes = self._minutes_unchanged(serving, np.zeros(len(serving), dtype=bool), before.to_numpy())
        return pd.Series(np.where(serving[:, -1], 0.0, minutes), self.names)

    def binding_starts(self) -> pd.DataFrame:
        """Those that the result bound, and those that were bound before it and lie beyond its horizon."""
        starts = self._result["starts"]
        earlier = rows_of_day(self._result.inputs["initial_state"], self._day)
        schedules = self._result["schedules"]
        horizon_end = schedules["start"].max() + pd.Timedelta(minutes=int(schedules["minutes"].max()))
        ahead = [
            starts[starts["binding"] & (starts["start"] >= self._midnight)],
            earlier[earlier["start"] >= horizon_end],
        ]
        bound = pd.concat(ahead)[["resource", "start"]]
        return bound[bound["resource"].isin(self.names[self._resources["kind"] == "generator"])]


def _without_noise(values: "pd.Series[float]") -> "pd.Series[float]":
    """40.0000001 is 40, so that a unit at its shutdown level may stop; 33.333… keeps every digit."""
    exact = values.astype(float)
    return exact.mask((exact - exact.round(4)).abs() < NOISE, exact.round(4))
