"""Small markets under the 2026 design. They have four hours, and a load L of 100 MW unless they say otherwise."""

from dataclasses import replace

from tasks.studies.replay.helpers import market


def market_2026(resources, bids, reserve_bids=(), forecast_mw=None, rules=None, settings=None, **more):
    """`reserve_bids` are (resource, product, price)."""
    offers = [dict(zip(("resource", "product", "price"), bid, strict=True)) for bid in reserve_bids]
    settings = {"market": {"design": 2026}, "design_2026": rules or {}, **(settings or {})}
    case = market(resources, bids, settings=settings, reserve_bids=offers, **more)
    forecast = case["forecast"] if forecast_mw is None else case["forecast"].assign(demand_mw=float(forecast_mw))
    return replace(case, tables={**case.tables, "forecast": forecast})


def two_buses(reserve_bids, load_mw=150, limit_mw=100, dear_price=40, settings=None, **more):
    """GA bids 20 $/MWh at bus A, behind a line to bus B, where GB and all the load are."""
    return market_2026(
        [
            {"resource": "GA", "node": "A"},
            {"resource": "GB", "node": "B"},
            {"resource": "L", "kind": "load", "node": "B"},
        ],
        [("GA", 300, 20), ("GB", 200, dear_price)],
        reserve_bids,
        load=((0, load_mw),),
        settings={"network": {"model": "dc"}, **(settings or {})},
        buses=[{"bus": "A", "load_mw": 0}, {"bus": "B", "load_mw": 1}],
        branches=[{"branch": "AB", "from_bus": "A", "to_bus": "B", "x_pu": 0.1, "limit_mw": limit_mw}],
        **more,
    )


def needing(mw, product="imbalance_up"):
    return [{"product": product, "mw": mw}]


def column(result, resource, name):
    return result["schedules"].loc[result["schedules"]["resource"] == resource, name].to_numpy()


def paid(ledger, charge, owner=None):
    lines = ledger[ledger["charge"] == charge]
    return (lines if owner is None else lines[lines["owner"] == owner])["amount"].sum()
