"""Ledgers summed for people to read."""

import numpy as np
import pandas as pd

from dayahead.schemas.realtime_tables import DIFFERENCE, LINE_KEY, STATEMENT

KEY = [column.name for column in LINE_KEY]


def statement(lines: pd.DataFrame, item: str = "daily") -> pd.DataFrame:
    """Every owner's statement, from a ledger or from statements of one item.

    Purchases and sales stay apart: netted, they could leave an amount with no quantity, and so no price.
    """
    signed = _in_cents(lines).assign(sold=lines["quantity"] > 0)
    totals = signed.groupby([*KEY, "sold"], dropna=False, as_index=False)[["quantity", "cents"]].sum()
    amount = totals["cents"] / 100
    priced = totals.assign(item=item, amount=amount, price=amount / totals["quantity"] + 0.0)  # never −0
    return STATEMENT.frame(priced[STATEMENT.names])


def difference(earlier: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """What changed between two ledgers of one day. The changes sum to zero."""
    sides = [
        _in_cents(earlier).rename(columns={"cents": "earlier"}).assign(later=0),
        _in_cents(later).rename(columns={"cents": "later"}).assign(earlier=0),
    ]
    cents = pd.concat(sides).groupby(KEY, dropna=False)[["earlier", "later"]].sum()
    cents["change"] = cents["later"] - cents["earlier"]
    return DIFFERENCE.frame((cents[cents["change"] != 0] / 100).reset_index())


def _in_cents(lines: pd.DataFrame) -> pd.DataFrame:
    return lines[[*KEY, "quantity"]].assign(cents=(lines["amount"] * 100).round().astype(np.int64))
