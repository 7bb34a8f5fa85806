"""The buses, lines and contingencies of a UnitCommitment.jl instance."""

import math

import pandas as pd

from dayahead.tasks.importers.imported import Tables, mention
from dayahead.tasks.importers.study import assumed
from dayahead.tasks.importers.study.topology import main_island
from dayahead.tasks.importers.ucjl_file import UcjlInstance
from dayahead.tasks.importers.ucjl_units import TimeSteps

MW_PER_DEGREE = 100 * math.pi / 180  # the source's susceptance for a reactance of 1 pu


def network_tables(
    instance: UcjlInstance, time_steps: TimeSteps, peak_mw: "pd.Series[float]"
) -> tuple[Tables, list[str]]:
    buses, lines = pd.DataFrame({"bus": peak_mw.index, "load_mw": peak_mw.to_numpy()}), instance.lines
    if not lines:
        return {"buses": buses}, mention("With no lines, contingencies are dropped", instance.contingencies)
    rows = [(name, line.from_bus, line.to_bus, MW_PER_DEGREE / line.susceptance) for name, line in lines.items()]
    branches = pd.DataFrame(rows, columns=["branch", "from_bus", "to_bus", "x_pu"])
    if len(cut_off := buses["bus"][~buses["bus"].isin(main_island(buses, branches, buses["bus"]))]):
        problem = mention("islands are unsupported, and these buses have no path to the rest", cut_off)[0]
        raise time_steps.file.refusal(("Buses", cut_off.iloc[0]), problem.rstrip("."), "Connect them or remove them")

    normal_mw = time_steps.frame({name: line.limit_mw for name, line in lines.items()})
    emergency_mw = time_steps.frame({name: line.emergency_limit_mw for name, line in lines.items()})
    # In a case, a blank emergency limit is the normal one.
    unlimited = emergency_mw.isna() & normal_mw.notna()
    limits = {"limit_mw": normal_mw, "emergency_limit_mw": emergency_mw.mask(unlimited, assumed.NO_LIMIT_MW)}
    timed = [name for name, line in lines.items() if any(line.series())]
    lost = [
        {"contingency": name, column: element}
        for name, contingency in instance.contingencies.items()
        for column, elements in (("branch", contingency.lines), ("resource", contingency.units))
        for element in dict.fromkeys(elements)
    ]
    tables = {
        "buses": buses,
        "branches": branches.assign(**{column: frame.iloc[0].to_numpy() for column, frame in limits.items()}),
        "branch_availability": time_steps.spans("branch", **{column: frame[timed] for column, frame in limits.items()}),
        "contingencies": pd.DataFrame(lost),
    }
    empty = [name for name, outage in instance.contingencies.items() if not (outage.lines or outage.units)]
    no_limit = f"A missing emergency limit is unlimited, which the case writes as {assumed.NO_LIMIT_MW:,.0f} MW"
    return tables, [
        "The network is DC.",
        *mention(no_limit, unlimited.columns[unlimited.any()]),
        *mention("Contingencies in which nothing is lost are dropped", empty),
    ]
