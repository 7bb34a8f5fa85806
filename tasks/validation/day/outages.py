"""Planned outages that cut buses off."""

import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.market_day import MarketDay
from dayahead.tasks.validation.checks.islands import Connectivity, reference_of
from dayahead.tasks.validation.day.notices import Notice
from dayahead.tasks.validation.findings import Findings


def check_outages(case: Case, day: MarketDay, findings: Findings) -> list[Notice]:
    """A fault where a bus that is cut off holds anything, and otherwise a notice."""
    laid = day["branch_availability"]
    outages = laid[laid["status"] == "off"]
    if outages.empty or day.settings.network.model == "none":
        return []
    topology = Connectivity(case, reference_of(day.settings))
    notices: dict[str, Notice] = {}
    faulty = []
    changes = outages.groupby("interval")["branch"].agg(tuple).drop_duplicates()
    for start, branches in zip(day.horizon.starts[changes.index.to_numpy()], changes, strict=True):
        cut_off = topology.cut_off(branches)
        for bus in topology.buses[cut_off & ~topology.occupied]:
            message = f"A planned outage cuts off bus {bus}, which has nothing on it."
            notices.setdefault(bus, Notice("dead_bus", bus, message, start))
        if len(stranded := topology.buses[cut_off & topology.occupied]):
            rows = _rows_in_force(case, topology.branches_at(cut_off).intersection(list(branches)), start)
            faulty.append(rows.assign(bus=stranded[0], time=f"{start.tz_convert(day.horizon.timezone):%Y-%m-%d %H:%M}"))
    if faulty:
        rows = pd.concat(faulty)
        problem = "the outage of {branch!r} leaves {bus!r} with no path to the rest at {time}, and that bus is in use"
        remedy = "Keep one of its branches in service, or move what it holds"
        findings.each(case.file("branch_availability"), rows[~rows.index.duplicated()], "status", problem, remedy)
    return list(notices.values())


def _rows_in_force(case: Case, branches: pd.Index, time: pd.Timestamp) -> pd.DataFrame:
    rows = case["branch_availability"]
    current = rows["start"].isna() | ((rows["start"] <= time) & (time < rows["end"]))
    return rows[current & rows["branch"].isin(branches) & (rows["status"] == "off")]
