"""When a constraint binds, what it earns, and who loads and relieves it."""

import numpy as np
import pandas as pd

from dayahead.schemas.result_tables import CONSTRAINT_KEY
from dayahead.tasks.publishing.accounts import rent
from dayahead.tasks.publishing.explain.limits import TIGHT
from dayahead.tasks.publishing.explain.sections import Section, span_of
from dayahead.tasks.publishing.explain.stored import Stored, position_of
from dayahead.tasks.publishing.explain.terms import constraint_name
from dayahead.tasks.publishing.explain.times import interval_at
from dayahead.tasks.publishing.highlights import competitiveness

MOST_RESOURCES = 10
NAMED_IN = {
    "branches": "branch",
    "interties": "intertie",
    "nomograms": "nomogram",
    "gas_limits": "gas_limit",
    "online_capacity": "group",
}


def explain_constraint(stored: Stored, name: str, at: str | None = None) -> list[Section]:
    """Over the trading day, or in one interval."""
    known = [*(stored.submitted[table][column] for table, column in NAMED_IN.items())]
    position_of(name, pd.Index(pd.concat([*known, stored.result["constraints"]["constraint"]]).unique()), "constraint")
    if at is None:
        intervals, when = np.arange(stored.horizon.trading_intervals), f"on {stored.horizon.trading_day}"
    else:
        interval = interval_at(stored.horizon, at)
        intervals, when = np.array([interval]), f"at {stored.clock.in_full(interval)}"

    def rows(table: str, **wanted: str) -> pd.DataFrame:
        found = stored.rows(table, **wanted)
        return found[found["interval"].isin(intervals)]

    binding, assessed = rows("constraints", constraint=name), rows("competitiveness", constraint=name)
    sections = [Section(f"Constraint {name} {when}", remark=_base_case(stored, rows("flows", branch=name)))]
    if binding.empty:
        sections.append(Section("It does not bind, so it has no price and no rent."))
    else:
        sections += [_spells(stored, binding), *_contributions(stored, binding.iloc[binding["shadow_price"].argmax()])]
    if len(in_ruc := rows("ruc_constraints", constraint=name)):
        sections.append(_spells(stored, in_ruc, "When it binds in RUC", with_rent=False))
    if len(assessed):
        remark = "Intervals of the trial pass. It is uncompetitive where the residual supply index (RSI) is below 1."
        table = competitiveness(assessed).drop(columns=["kind", "constraint"]).dropna(axis="columns", how="all")
        return [*sections, Section("Competitiveness", table, remark)]
    enabled = stored.submitted.settings.mitigation.enabled
    return [*sections, Section("Competitiveness: " + ("not assessed" if enabled else "mitigation is switched off"))]


def _base_case(stored: Stored, flows: pd.DataFrame) -> str:
    if flows.empty:
        return ""
    most = flows.iloc[flows["flow_mw"].abs().argmax()]
    limit = "no limit" if pd.isna(most["limit_mw"]) else f"a limit of {most['limit_mw']:,.2f}"
    time = stored.clock.labels[most["interval"]]
    return f"Its largest flow in the base case is {most['flow_mw']:,.2f} MW, at {time}, against {limit}."


def _spells(stored: Stored, binding: pd.DataFrame, title: str = "When it binds", with_rent: bool = True) -> Section:
    """One row for each unbroken run of intervals in which one of its limits binds."""
    hours = float(stored.horizon.hours[binding["interval"].iloc[0]])
    key = ["kind", "contingency", "side"]
    binding = binding.assign(rent=rent(binding, hours)).fillna({"contingency": "base case"}).sort_values("interval")
    binding = binding.assign(run=binding["interval"] - binding.groupby(key).cumcount())
    spells = [
        {
            "time": stored.clock.span(run["interval"].min(), run["interval"].max() + 1),
            **dict(zip(["kind", "after", "side"], run[key].iloc[0], strict=True)),
            "limit, MW": span_of(run["limit_mw"].to_numpy()),
            "shadow price, $/MWh": span_of(run["shadow_price"].to_numpy()),
            "rent, $": run["rent"].sum(),
        }
        for _, run in binding.groupby([*key, "run"], sort=False)
    ]
    if not with_rent:
        return Section(title, pd.DataFrame(spells).drop(columns="rent, $"))
    table = pd.DataFrame([*spells, {"time": "= in all", "rent, $": binding["rent"].sum()}])
    return Section(title, table, "Rent is shadow price × limit × hours.")


def _contributions(stored: Stored, row: "pd.Series[str]") -> list[Section]:
    """Of each resource and DC link, to the flow of one binding limit."""
    day, interval = stored.submitted, int(row["interval"])
    factors = stored.rows("shift_factors", interval=interval, constraint=row["constraint"])
    factors = factors.merge(row[list(CONSTRAINT_KEY[:-1])].to_frame().T.astype("str"))
    by_node, own = (factors.dropna(subset=key).set_index(key)["factor"] for key in ("node", "resource"))

    def at(known: "pd.Series[float]", names: "pd.Series[str]") -> "pd.Series[float]":
        return names.map(known).astype(float).fillna(0.0)

    resources, links = day["resources"], day["dc_links"].drop_duplicates("link")
    factor = at(by_node, resources["node"]) + at(own, resources["resource"])
    parts = [resources[["resource", "owner", "node"]].assign(MW=stored.published.energy_mw[:, interval], factor=factor)]
    if len(links):
        factor = at(by_node, links["to_bus"]) - at(by_node, links["from_bus"])
        mw = stored.published.link_mw[:, interval]
        parts.append(pd.DataFrame({"resource": links["link"], "node": "DC link", "MW": mw, "factor": factor}))
    table = pd.concat(parts, ignore_index=True).rename(columns={"factor": "shift factor"})
    flow_mw = table["MW"] * table["shift factor"]
    table = table.assign(**{"flow, MW": flow_mw}).sort_values("flow, MW", key=abs, ascending=False, kind="stable")
    time = stored.clock.labels[interval]
    remark = (
        f"For {constraint_name(row)}, whose shadow price at {time} is the highest. A resource's flow is its injection "
        "times its shift factor against the load reference."
    )
    return [
        Section(f"Who loads it at {time}", table[table["flow, MW"] > TIGHT], "", 3, MOST_RESOURCES),
        Section(f"Who relieves it at {time}", table[table["flow, MW"] < -TIGHT], remark, 3, MOST_RESOURCES),
    ]
