"""The terms of a price."""

import numpy as np
import pandas as pd

from dayahead.schemas.result_tables import CONSTRAINT_KEY
from dayahead.tasks.publishing.explain.sections import Section
from dayahead.tasks.publishing.explain.stored import Stored

DECIMALS = 4
PRICE = "$/MWh"
COLUMNS = ["term", "shift_factor", "shadow_price", PRICE]
UNEXPLAINED = 1e-4  # $/MWh; the solver's noise is far less


def price_terms(stored: Stored, node: str, interval: int, resource: str | None = None) -> Section:
    """LMP = λ + losses − Σ shift factor × shadow price. A resource also has the rows that name it."""
    price = stored.rows("prices", interval=interval, node=node).iloc[0]
    terms = [("energy, λ", np.nan, np.nan, price["energy"]), ("losses", np.nan, np.nan, price["loss"])]
    terms += _constraint_terms(stored, stored.rows("shift_factors", interval=interval, node=node))
    lmp, physical = price["lmp"], True
    if resource is not None:
        terms += _constraint_terms(stored, _naming(stored, resource, interval), ", on its own output")
        lmp = stored.rows("schedules", interval=interval, resource=resource)["lmp"].iloc[0]
        physical = bool(stored.fleet.physical[stored.submitted.resources == resource].all())
    if abs(rest := lmp - sum(term[-1] for term in terms)) > UNEXPLAINED:
        terms.append(("not in the stored factors: run dayahead audit", np.nan, np.nan, rest))
    on_top = {"ρ, imbalance up": stored.rho[interval], "σ, imbalance down": stored.sigma[interval]}
    table = _adding_up(pd.DataFrame(terms, columns=COLUMNS), lmp, on_top if physical and not stored.has_ruc else {})
    remark = "A constraint's term is −shift factor × shadow price."
    if not stored.has_ruc:
        remark += " Loads and virtual bids settle at the LMP alone."
        remark += " On an extension day, energy earns no ρ or σ." if stored.horizon.advisory[interval] else ""
    return Section("The price", table, remark, DECIMALS)


def constraint_name(row: "pd.Series[str]") -> str:
    after = "" if pd.isna(row["contingency"]) else f" after {row['contingency']}"
    return f"{row['kind'].replace('_', ' ')} {row['constraint']} ({row['side'].replace('_', ' ')}){after}"


def _naming(stored: Stored, resource: str, interval: int) -> pd.DataFrame:
    """A gas limit by day is listed once, at the day's first interval, and holds all day."""
    factors = stored.rows("shift_factors", resource=resource)
    days = stored.horizon.day_number
    all_day = (factors["kind"] == "gas") & (factors["side"] == "day")
    return factors[np.where(all_day, days[factors["interval"]] == days[interval], factors["interval"] == interval)]


def _constraint_terms(stored: Stored, factors: pd.DataFrame, suffix: str = "") -> list[tuple[str, float, float, float]]:
    rows = factors.merge(stored.published["constraints"], on=list(CONSTRAINT_KEY))
    rows = rows.assign(term=-rows["factor"] * rows["shadow_price"]).sort_values("term", key=abs, ascending=False)
    return [
        (constraint_name(row) + suffix, row["factor"], row["shadow_price"], row["term"]) for _, row in rows.iterrows()
    ]


def _adding_up(terms: pd.DataFrame, lmp: float, on_top: dict[str, float]) -> pd.DataFrame:
    """The running total is rounded, not each term, so that the printed figures add up to the last digit."""
    totals = np.append(terms[PRICE].cumsum().iloc[:-1], lmp + np.cumsum([0, *on_top.values()])).round(DECIMALS)
    steps = np.diff(totals, prepend=0).round(DECIMALS)
    count = len(terms)
    below = [("= LMP", totals[count - 1]), *zip(on_top, steps[count:], strict=True)]
    if on_top:
        below.append(("= what physical energy earns", totals[-1]))
    parts = [terms.assign(**{PRICE: steps[:count]}), pd.DataFrame(below, columns=["term", PRICE])]
    return pd.concat(parts, ignore_index=True)
