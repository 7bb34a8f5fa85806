"""The files of RTS-GMLC, as checked frames with UTC times."""

import datetime as dt
from collections.abc import Sequence
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from dayahead.schemas.horizon import local_instant
from dayahead.tasks.importers.rts import assumed
from dayahead.tasks.importers.sources import read_csv, refusal
from dayahead.tasks.importers.spans import HOUR

Days = tuple[dt.date, dt.date]  # the first and the last
Window = tuple[pd.Timestamp, pd.Timestamp]  # [start, end)
Run = Literal["DAY_AHEAD", "REAL_TIME"]

BUNDLED = "bundled"
FIVE_MINUTES = pd.Timedelta(minutes=5)
DAY = pd.Timedelta(days=1)
DATE_COLUMNS = ["Year", "Month", "Day"]
OUTPUT_FILES = {
    "Wind": "WIND/{}_wind.csv",
    "Solar PV": "PV/{}_pv.csv",
    "Solar RTPV": "RTPV/{}_rtpv.csv",
    "CSP": "CSP/{}_Natural_Inflow.csv",
    "Hydro": "Hydro/{}_hydro.csv",
}
WEATHER_DRIVEN = ("Wind", "Solar PV", "Solar RTPV", "CSP")
HEAT_STATES = ("Hot", "Warm", "Cold")
SEGMENTS = (1, 2, 3)
BUS_NUMBERS = ("BaseKV", "MW Load", "MVAR Load", "V Mag", "MW Shunt G", "MVAR Shunt B", "lat", "lng")
UNIT_NUMBERS = (
    "V Setpoint p.u.", "PMax MW", "PMin MW", "QMax MVAR", "QMin MVAR", "Min Down Time Hr", "Min Up Time Hr",
    "Ramp Rate MW/Min", "Non Fuel Start Cost $", "Fuel Price $/MMBTU", "VOM", "HR_avg_0", "Pump Load MW",
    "Storage Roundtrip Efficiency",
    *(f"Start Time {state} Hr" for state in HEAT_STATES), *(f"Start Heat {state} MBTU" for state in HEAT_STATES),
    *(f"Output_pct_{segment}" for segment in SEGMENTS), *(f"HR_incr_{segment}" for segment in SEGMENTS),
)  # fmt: skip


def within(series: pd.DataFrame, window: Window) -> pd.DataFrame:
    return series[(series.index >= window[0]) & (series.index < window[1])]


class RtsFiles:
    """A folder that holds SourceData and timeseries_data_files. Each series is read once."""

    def __init__(self, source: str) -> None:
        self.folder = Path(str(files("dispatches_data.packages.rts_gmlc")) if source == BUNDLED else source)
        self._series: dict[str, pd.DataFrame] = {}
        if not (self.folder / "SourceData").is_dir():
            remedy = f"Give `{BUNDLED}`, or the folder that holds SourceData and timeseries_data_files"
            raise refusal(source, "there is no SourceData folder in it", remedy)

    def table(self, name: str, text: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
        return read_csv(self.folder / "SourceData" / name, text, numbers)

    @cached_property
    def buses(self) -> pd.DataFrame:
        return self.table("bus.csv", ("Bus ID", "Area"), BUS_NUMBERS)

    @cached_property
    def areas(self) -> list[str]:
        return list(self.buses["Area"].unique())

    @cached_property
    def branches(self) -> pd.DataFrame:
        numbers = ("R", "X", "B", "Tr Ratio", "Cont Rating", assumed.EMERGENCY_RATING)
        return self.table("branch.csv", ("UID", "From Bus", "To Bus"), numbers)

    @cached_property
    def units(self) -> pd.DataFrame:
        """Indexed by name, with each unit's owner and the voltage that its bus is held at."""
        units = self.table("gen.csv", ("GEN UID", "Bus ID", "Unit Type", "Category", "Fuel"), UNIT_NUMBERS)
        path = self.folder / "SourceData" / "gen.csv"
        for column, known in (("Category", list(assumed.ROLES)), ("Bus ID", list(self.buses["Bus ID"]))):
            if unknown := np.flatnonzero(~units[column].isin(known)).tolist():
                raise refusal(path, f"{units[column][unknown[0]]!r} is unknown", "Correct it", unknown[0] + 2, column)
        if repeated := np.flatnonzero(units["GEN UID"].duplicated()).tolist():
            raise refusal(path, "the name is used twice", "Rename one", repeated[0] + 2, "GEN UID")
        buses = self.buses.groupby("Bus ID").first()
        # The source's set point for wind and solar is a placeholder, at odds with the other units at their bus.
        held_pu = units[units["QMax MVAR"] > 0].groupby("Bus ID")["V Setpoint p.u."].first()
        units["voltage_pu"] = units["Bus ID"].map(held_pu.combine_first(buses["V Mag"]))
        units["owner"] = units["Category"].map(assumed.ROLES) + "_" + units["Bus ID"].map(buses["Area"])
        return units.set_index("GEN UID")

    def units_of(self, *categories: str) -> pd.DataFrame:
        return self.units[self.units["Category"].isin(categories)]

    def window(self, days: Days | None, extension_days: int = 0) -> Window:
        """From the first day's local midnight to the end of the last one's extension days."""
        dates = pd.DatetimeIndex(self.load_mw("DAY_AHEAD").index) - assumed.STANDARD_TIME_BEHIND_UTC_HOURS * HOUR
        covered = dates[0].date(), (dates[-1] - assumed.EXTENSION_DAYS * DAY).date()
        first, last = days or covered
        if not covered[0] <= first <= last <= covered[1]:
            remedy = f"Choose days from {covered[0]} to {covered[1]}, the earlier first"
            raise refusal("RTS-GMLC", f"there are no data from {first} to {last}", remedy)
        end = last + dt.timedelta(days=1 + extension_days)
        return local_instant(first, assumed.TIMEZONE), local_instant(end, assumed.TIMEZONE)

    def load_mw(self, run: Run) -> pd.DataFrame:
        return self._by_period(f"Load/{run}_regional_Load.csv", self.areas, run)

    def output_mw(self, run: Run, categories: Sequence[str]) -> pd.DataFrame:
        """What each unit could produce, up to its capacity."""
        frames = []
        for category in categories:
            capacity_mw = self.units_of(category)["PMax MW"]
            series = self._by_period(OUTPUT_FILES[category].format(run), list(capacity_mw.index), run)
            limited_mw = np.minimum(series.to_numpy(), capacity_mw.to_numpy())
            frames.append(pd.DataFrame(limited_mw, index=series.index, columns=series.columns))
        return pd.concat(frames, axis=1)

    def spin_mw(self, area: str) -> "pd.Series[float]":
        product = f"Spin_Up_R{area}"
        return self._by_period(f"Reserves/DAY_AHEAD_regional_{product}.csv", [product], "DAY_AHEAD")[product]

    def reserve_mw(self, product: str) -> "pd.Series[float]":
        """From a file with a row for each day and a column for each hour."""
        path = self.folder / "timeseries_data_files" / f"Reserves/DAY_AHEAD_regional_{product}.csv"
        rows = read_csv(path, numbers=[*DATE_COLUMNS, *map(str, range(1, 25))])
        hours = rows.loc[rows.index.repeat(24), DATE_COLUMNS].reset_index(drop=True)
        hours["Period"] = hours.index % 24 + 1
        hours[product] = rows.drop(columns=DATE_COLUMNS).to_numpy().ravel()
        return self._timed(hours, HOUR, path)[product]

    def _by_period(self, file: str, columns: list[str], run: Run) -> pd.DataFrame:
        if file not in self._series:
            path = self.folder / "timeseries_data_files" / file
            rows = read_csv(path, numbers=[*DATE_COLUMNS, "Period", *columns])
            self._series[file] = self._timed(rows, HOUR if run == "DAY_AHEAD" else FIVE_MINUTES, path)
        return self._series[file]

    def _timed(self, rows: pd.DataFrame, step: pd.Timedelta, path: Path) -> pd.DataFrame:
        """The values by UTC start, with the last day repeated for the extension days."""
        midnights = pd.to_datetime(rows[DATE_COLUMNS].astype(int), errors="coerce", utc=True)
        starts = midnights + (rows["Period"].astype(int) - 1) * step + assumed.STANDARD_TIME_BEHIND_UTC_HOURS * HOUR
        per_day = DAY // step
        if rows.empty or len(rows) % per_day or rows["Period"].iloc[0] != 1 or (starts.diff()[1:] != step).any():
            raise refusal(path, "its periods have a gap or are out of order", "Give every period of whole days")
        values = rows.drop(columns=[*DATE_COLUMNS, "Period"])
        values = pd.concat([values, *[values.tail(per_day)] * assumed.EXTENSION_DAYS])
        values.index = pd.date_range(starts.iloc[0], periods=len(values), freq=step, unit="us")
        for file, other in self._series.items():
            if (other.index[0], other.index[-1].floor("h")) != (values.index[0], values.index[-1].floor("h")):
                raise refusal(path, f"it covers other days than {file}", "Give every series for the same days")
        return values
