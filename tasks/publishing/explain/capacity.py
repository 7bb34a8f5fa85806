"""The nodal prices of imbalance reserve and reliability capacity, and what RUC asks of a resource."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from dayahead.schemas.result_tables import CONSTRAINT_KEY
from dayahead.schemas.terms import DEPLOYMENTS, Ints
from dayahead.tasks.audit.model.deployment import deployed_shares, surprise_shares
from dayahead.tasks.audit.model.passes import position_in
from dayahead.tasks.audit.model.reliability import RCD, RCU, ReliabilityAwards
from dayahead.tasks.publishing.explain.commitment import stretches
from dayahead.tasks.publishing.explain.dispatch import SAME_PRICE, Words, first_that_holds
from dayahead.tasks.publishing.explain.limits import TIGHT
from dayahead.tasks.publishing.explain.sections import Section, span_of
from dayahead.tasks.publishing.explain.stored import Stored, matching
from dayahead.tasks.publishing.explain.terms import COLUMNS, DECIMALS, UNEXPLAINED, constraint_name

Term = tuple[str, float, float, float]
Own: TypeAlias = "pd.Series[float] | None"  # a resource's row of `schedules`


def capacity_prices(stored: Stored, node: str, interval: int, resource: str | None = None) -> list[Section]:
    """At one node, and for a resource there. There are none under the paper's design."""
    if not stored.has_ruc:
        return []
    schedules = stored.with_ruc["schedules"]
    own = None if resource is None else matching(schedules, interval=interval, resource=resource).iloc[0]
    sections = [_imbalance_price(stored, name, node, interval, own) for name in DEPLOYMENTS]
    price = stored.rows("ruc_prices", interval=interval, node=node).iloc[0]
    factors = stored.rows("ruc_shift_factors", interval=interval, node=node)
    terms = [("at the load reference", np.nan, np.nan, price["price"] - price["congestion"])]
    terms += _terms(factors.merge(stored.published["ruc_constraints"], on=list(CONSTRAINT_KEY)))
    remark = f"The price of {RCD} is its negative."
    return [*filter(None, sections), _section(RCU, terms, price["price"], remark, own)]


def _imbalance_price(stored: Stored, scenario: str, node: str, interval: int, own: Own) -> Section | None:
    day, product = stored.submitted, DEPLOYMENTS[scenario][0]
    if np.isnan(stored.position.offers.regions.required_mw[product][0, interval]):
        return None
    terms = [("the requirement", np.nan, np.nan, stored.published.system_price(product)[interval])]
    if len(factors := stored.rows("shift_factors", interval=interval, contingency=scenario).dropna(subset="node")):
        weights = pd.Series((day.nodes == node) - surprise_shares(day)[:, interval], day.nodes)
        factors = factors.assign(
            factor=factors["factor"] * factors["node"].map(weights) * deployed_shares(day)[scenario].share[interval]
        )
        added = factors.groupby(list(CONSTRAINT_KEY), as_index=False)[["factor"]].sum()
        terms += _terms(added.merge(stored.published["constraints"], on=list(CONSTRAINT_KEY)))
    remark = "A constraint's factor is the flow that one MW of award here adds in the deployment scenario."
    price = stored.rows("prices", interval=interval, node=node)[f"{product}_price"].iloc[0]
    return _section(product, terms, price, remark if len(terms) > 1 else "", own)


def _terms(rows: pd.DataFrame) -> list[Term]:
    return [
        (constraint_name(row), row["factor"], row["shadow_price"], -row["factor"] * row["shadow_price"])
        for _, row in rows.iterrows()
    ]


def _section(product: str, terms: list[Term], price: float, remark: str, own: Own) -> Section:
    rows = [*terms, ("= at this node", np.nan, np.nan, price)]
    if own is not None and abs((paid := own[f"{product}_price"]) - price) > UNEXPLAINED:
        rows += [("limits that name it, such as an intertie", np.nan, np.nan, paid - price)]
        rows += [("= for this resource", np.nan, np.nan, paid)]
    table = pd.DataFrame(rows, columns=COLUMNS)
    return Section(f"The price of {product}", table, remark, DECIMALS)


def reliability(stored: Stored, member: int, intervals: Ints) -> Section | None:
    """For a resource that bids in RUC: one row for each stretch with one reason."""
    awards = ReliabilityAwards(position_in(stored.with_ruc))
    products = [product for product in (RCU, RCD) if not np.isnan(awards.bid(product)[member, intervals]).all()]
    if not stored.has_ruc or not products:
        return None
    rows = []
    for product in products:
        reasons = _reasons(awards, product)[member, intervals]
        arrays = {
            "MW": stored.with_ruc.award_mw(product),
            "price": stored.with_ruc.scheduled(f"{product}_price"),
            "bid": awards.bid(product),
        }
        for first, end in stretches(reasons.tolist()):
            figures = {name: span_of(values[member, intervals[first:end]]) for name, values in arrays.items()}
            time = stored.clock.span(int(intervals[first]), int(intervals[end - 1]) + 1)
            rows.append({"product": product, "time": time, **figures, "why": reasons[first]})
    starts = matching(stored.with_ruc["starts"], resource=stored.submitted.resources[member])["interval"]
    own = [stored.clock.labels[t] for t in starts if t in intervals and awards.started[member, t]]
    remark = f"RUC starts it at {' and '.join(own)}, and its minimum load is part of its award." if own else ""
    return Section("RUC", pd.DataFrame(rows), remark)


def _reasons(awards: ReliabilityAwards, product: str) -> Words:
    result, award = awards.position.fleet.result, awards.variables[product]
    gain = result.scheduled(f"{product}_price") - awards.bid(product)
    limits = [
        (np.asarray(limit.where & (limit.excess.value > -TIGHT) & (gain > SAME_PRICE)), f"held by {limit.key}")
        for limit in awards.limits()
        if limit.key and any(term.variable.startswith(product) for term in limit.excess.terms)
    ]
    cases = [
        (np.isnan(gain), "no bid"),
        (~result.online, "offline"),
        (np.abs(gain) <= SAME_PRICE, "marginal: its bid equals its price"),
        ((gain < 0) & awards.started & (product == RCU), "at minimum load, since RUC has committed it"),
        (gain < 0, "its bid is above its price"),
        (np.asarray(award.value > award.upper - TIGHT), "at the MW of its bid"),
        *limits,
    ]
    return first_that_holds(list(cases), "held by a limit over several intervals")
