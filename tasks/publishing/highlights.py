"""A result boiled down to small tables of text, for the terminal and for Prefect's artifacts."""

from typing import Any

import pandas as pd

from dayahead.schemas.notices import GAP_ABOVE_TARGET, LOCAL_OPTIMUM, NOT_CONVERGED, of_published_pass
from dayahead.schemas.residuals import RESIDUALS
from dayahead.schemas.result import Result, is_converged
from dayahead.tasks.publishing.accounts import with_imbalance_split


def gap_text(gap: float | None) -> str:
    return "not proven" if gap is None else f"{gap:.2%}"


def convergence_warning(result: Result) -> str | None:
    """What a reader must see before anything else of a result that has not converged."""
    summary, network = result.summary, result.inputs.settings.network
    if summary["converged"]:
        return (
            None
            if is_converged(summary)
            else "RUC has NOT CONVERGED. Its prices and flows are not reliable where the notices say."
        )
    starts = of_published_pass(result["notices"], NOT_CONVERGED)["start"].dropna().drop_duplicates().sort_values()
    where = ""
    if len(starts):
        where = (
            f" in {len(starts)} of {summary['horizon_intervals']} intervals, first at {_local(result, starts).iloc[0]}"
        )
    parts = []
    for name, residual in RESIDUALS.items():
        value, tolerance = summary["residuals"][name], residual.tolerance(network)
        limit = f" (tolerance {residual.text(tolerance)})" if value > tolerance else ""
        parts.append((value / tolerance, f"{residual.label} {residual.text(value)}{limit}"))
    figures = ", ".join(text for _, text in sorted(parts, reverse=True))
    return f"NOT CONVERGED{where}: {figures}. Prices and flows there are not reliable."


def gap_caveats(result: Result) -> list[str]:
    """The notices that qualify the gap."""
    caveats = {
        GAP_ABOVE_TARGET: "the target is not proven",
        LOCAL_OPTIMUM: "a cheaper schedule may exist, whatever the gap",
    }
    return [f"{kind} ({text})" for kind, text in caveats.items() if len(of_published_pass(result["notices"], kind))]


def headline(result: Result) -> pd.DataFrame:
    summary = result.summary
    cut_short = ", stopped by the time limit" if summary["time_limit_hit"] else ""
    seconds = ", ".join(f"{stage.replace('_', ' ')} {value:.1f}" for stage, value in summary["seconds"].items())
    figures = {
        "intervals": f"{summary['intervals']}, in a horizon of {summary['horizon_intervals']}",
        "starting state": f"from the {summary['starting_state']}",
        "objective": f"{summary['objective']:,.2f} $",
        "gap": "; ".join([f"{gap_text(summary['gap'])} ({summary['solver']}{cut_short})", *gap_caveats(result)]),
        **({"RUC": ruc_text(result)} if "ruc_objective" in summary else {}),
        "converged": "yes" if is_converged(summary) else "NO",
        "seconds": seconds,
    }
    return pd.DataFrame({"figure": list(figures), "value": list(figures.values())})


def ruc_text(result: Result) -> str:
    summary, schedules = result.summary, _trading(result, "schedules")
    units = schedules.loc[schedules["ruc_committed"], "resource"].nunique()
    committed = f"{units} more unit{'s' * (units != 1)} on the trading day"
    return f"objective {summary['ruc_objective']:,.2f} $, gap {gap_text(summary['ruc_gap'])}, {committed}"


def price_ranges(result: Result) -> pd.DataFrame:
    """Over the trading day: the LMP and its components at all nodes, and each required reserve."""
    prices = _trading(result, "prices")
    reserves = _trading(result, "reserve_prices").dropna(subset="required_mw")
    series = {name: prices[name] for name in ("lmp", "energy", "loss", "congestion")}
    for (product, region), rows in reserves.groupby(["product", "region"], sort=False):
        series[f"{product} ({region})"] = rows["price"]
    ranges = [(name, values.min(), values.mean(), values.max()) for name, values in series.items()]
    return pd.DataFrame(ranges, columns=["$/MWh", "lowest", "mean", "highest"])


def hourly_prices(result: Result) -> pd.DataFrame:
    prices = _trading(result, "prices")
    # Counted from midnight, so that the repeated autumn hour stays apart.
    hour = (prices["start"] - prices["start"].min()) // pd.Timedelta(hours=1)
    hourly = prices.groupby(hour).agg(
        start=("start", "min"), energy=("energy", "mean"), lowest_lmp=("lmp", "min"), highest_lmp=("lmp", "max")
    )
    return hourly.assign(start=_local(result, hourly["start"]))


def binding_constraints(result: Result, name: str = "constraints") -> pd.DataFrame:
    groups = _trading(result, name).groupby(["kind", "constraint", "contingency"], dropna=False)
    table = groups.agg(intervals=("start", "nunique"), highest_shadow_price=("shadow_price", "max"))
    return table.reset_index().sort_values("highest_shadow_price", ascending=False)


def competitiveness(assessed: pd.DataFrame) -> pd.DataFrame:
    """By constraint, with the pivotal suppliers of its least competitive interval."""
    rows = assessed.assign(failed=~assessed["competitive"]).sort_values("rsi")
    table = rows.groupby(["kind", "constraint", "contingency"], dropna=False).agg(
        assessed=("failed", "size"),
        uncompetitive=("failed", "sum"),
        lowest_rsi=("rsi", "min"),
        pivotal=("pivotal", "first"),
    )
    return table.reset_index().sort_values("uncompetitive", ascending=False, kind="stable")


def mitigated_bids(result: Result) -> pd.DataFrame:
    groups = _trading(result, "mitigation").groupby(["resource", "item"])
    table = groups.agg(intervals=("start", "nunique"), submitted=("submitted", "max"), mitigated=("mitigated", "max"))
    return table.reset_index().sort_values("intervals", ascending=False, kind="stable")


def relaxations(result: Result) -> pd.DataFrame:
    """Those of the extension days have rows of their own."""
    rows = result["relaxations"]
    groups = rows.assign(day=rows["advisory"].map({False: "trading", True: "advisory"})).groupby(
        ["kind", "name", "day"]
    )
    table = groups.agg(intervals=("start", "nunique"), first=("start", "min"), largest_mw=("mw", "max")).reset_index()
    table = table if rows["advisory"].any() else table.drop(columns="day")
    return table.assign(first=_local(result, table["first"])).sort_values("largest_mw", ascending=False)


def notices(table: pd.DataFrame) -> pd.DataFrame:
    groups = table.groupby(["kind", "name", "message"], dropna=False, sort=False)
    return groups.size().rename("times").reset_index()


def settlement_totals(ledger: pd.DataFrame) -> pd.DataFrame:
    amounts = ledger.assign(paid=ledger["amount"].clip(lower=0), charged=ledger["amount"].clip(upper=0))
    totals = amounts.groupby("charge", sort=False).agg(
        paid=("paid", "sum"), charged=("charged", "sum"), net=("amount", "sum")
    )
    return totals.reset_index()


def day_settlement(result: Result) -> pd.DataFrame:
    if result.inputs.settings.design.has_ruc:
        return settlement_totals(result["ledger"])
    return settlement_totals(with_imbalance_split(result["ledger"], _trading(result, "schedules")))


def changes(difference: pd.DataFrame) -> pd.DataFrame:
    """Between two ledgers, the largest first."""
    return difference.sort_values("change", key=abs, ascending=False, kind="stable")


def as_text(table: pd.DataFrame, decimals: int = 2) -> list[list[str]]:
    return [[_cell(value, decimals) for value in row] for row in table.itertuples(index=False)]


def _cell(value: Any, decimals: int) -> str:
    if pd.isna(value):
        return ""
    # Adding zero after rounding avoids "-0.00".
    return f"{round(value, decimals) + 0.0:,.{decimals}f}" if isinstance(value, float) else " ".join(str(value).split())


def _trading(result: Result, name: str) -> pd.DataFrame:
    return result[name][~result[name]["advisory"]]


def _local(result: Result, times: "pd.Series[pd.Timestamp]") -> "pd.Series[str]":
    return times.dt.tz_convert(result.inputs.settings.timezone).dt.strftime("%a %H:%M %Z")
