"""Replay a published day, and write the real-time folder that `settle` reads."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from dayahead.config.settings import Settings
from dayahead.flows.pipeline.inputs import load_day
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.market_day import MarketDay
from dayahead.tasks.audit.model.final_bids import on_final_bids
from dayahead.tasks.common.atomic import writing
from dayahead.tasks.importers import rts_gmlc
from dayahead.tasks.publishing.csv_files import write_csv
from dayahead.tasks.publishing.store import INPUTS
from dayahead.tasks.studies.replay.actuals import Actuals, unmeasured
from dayahead.tasks.studies.replay.markets import Replay, replay
from dayahead.tasks.studies.replay.outputs import realtime_tables
from dayahead.tasks.validation.reader import read_settings
from dayahead.tasks.validation.writer import with_local_times

BUNDLED = "bundled"
REPLAY_SECTIONS = ("replay", "solver", "penalties")


def load_actuals(source: str, days: Sequence[dt.date], settings: Settings) -> Actuals:
    if source == BUNDLED:
        return Actuals(rts_gmlc.actuals((days[0], days[-1])), "the actuals of RTS-GMLC")
    return Actuals.read(Path(source), settings)


def replay_day(folder: Path, source: str, out: Path, overrides: Sequence[str] = ()) -> tuple[Replay, list[str]]:
    """Returns the replay, and the loads and variable resources that had no actuals."""
    if out.exists() and any(out.iterdir()):
        raise InputError([Fault(str(out), "the folder is not empty", "Name a new one, or remove what is there")])
    result, day = load_day(folder)
    mitigated = result["mitigation"].assign(interval=day.horizon.interval_at(result["mitigation"]["start"]))
    day = on_final_bids(_overridden(day, folder, overrides), mitigated)
    actuals = load_actuals(source, [day.horizon.trading_day], day.settings)
    actual_mw = actuals.injection_mw(day)
    replayed = replay(day, result.tables, actual_mw)
    _write(realtime_tables(replayed), out, day.settings.timezone)
    return replayed, unmeasured(day, actual_mw)


def _overridden(day: MarketDay, folder: Path, overrides: Sequence[str]) -> MarketDay:
    if not overrides:
        return day
    settings = read_settings(folder / INPUTS, overrides)
    remedy = f"Set only those of the sections {', '.join(REPLAY_SECTIONS)}"
    if fixed := [text for text in overrides if text.strip().partition(".")[0] not in REPLAY_SECTIONS]:
        raise InputError(Fault("--set", f"{text} would change a day that is cleared", remedy) for text in fixed)
    sections = {name: getattr(settings, name) for name in REPLAY_SECTIONS}
    return replace(day, settings=day.settings.model_copy(update=sections))


def _write(tables: dict[str, pd.DataFrame], out: Path, timezone: str) -> None:
    with writing(out) as new:
        new.mkdir()
        for name, rows in tables.items():
            write_csv(with_local_times(rows, ("start", "end"), timezone), new / f"{name}.csv")
