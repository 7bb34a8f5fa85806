"""What the market must buy: imbalance reserve (paper, 3.6), ancillary services (3.8) and mileage."""

from math import inf

import numpy as np

from dayahead.config.settings import Penalty, ScarcityCurve
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import IMBALANCE_PRODUCTS, MILEAGE_PRODUCTS, PHYSICAL_KINDS, Flags
from dayahead.tasks.scuc.formulation.terms import Linear
from dayahead.tasks.scuc.system.model import SystemModel
from dayahead.tasks.scuc.units.offers import counted_in, region_members, required_mw

Steps = list[tuple[float, Penalty]]  # up to this much shortfall, at this penalty


def add_requirements(system: SystemModel) -> None:
    day = system.day
    required = required_mw(day)
    physical = day["resources"]["kind"].isin(PHYSICAL_KINDS).to_numpy()
    curves: dict[tuple[object, ...], Steps] = {}
    for step in day["demand_curves"].itertuples():
        curves.setdefault((step.product, step.region, step.interval), []).append((step.to_mw, _flat(step.price)))  # type: ignore[arg-type]

    for (product, region), series in required.items():
        members = region_members(day, region)
        cascade_mw = np.nansum([required[p, region] for p in counted_in(product) if (p, region) in required], axis=0)
        for t in np.flatnonzero(~np.isnan(series)).tolist():
            key = ConstraintKey(product, region, None, None, t)
            steps = curves.get((product, region, t)) or _standing_steps(system, product)
            if product in IMBALANCE_PRODUCTS:
                _add_imbalance_row(system, key, physical, float(series[t]), steps)
            else:
                _add_service_row(system, key, members, float(cascade_mw[t]), steps)


def _add_imbalance_row(system: SystemModel, key: ConstraintKey, physical: Flags, required: float, steps: Steps) -> None:
    """Physical supply and its reserve cover the forecast and its uncertainty.

    Σ EN + Σ IRU ≥ D + IRUR
    Σ EN − Σ IRD ≤ D − IRDR

    On extension days Σ EN = D already, and the rows are Σ IRU ≥ IRUR and Σ IRD ≥ IRDR. So they are with RUC too.
    """
    day, t, most_mw = system.day, key.interval, required
    if (cap := day.settings.design.imbalance_cap) is not None:
        # With no end to the last step, the price stays at the cap even if nothing is bought.
        steps, most_mw = [(to_mw, _flat(min(penalty.scheduling, cap))) for to_mw, penalty in steps], inf
    covered = system.total((key.kind,), physical, t) + _shortfall(system, key, steps, most_mw)
    if day.energy_earns_imbalance[t]:
        beyond_forecast = system.total(("energy",), physical, t) - float(day.demand_mw[t])
        uncovered = system.shortfall(key._replace(part=len(steps)), day.settings.penalties.forecast_uncovered)
        covered = covered + uncovered + (beyond_forecast if key.kind == "imbalance_up" else -beyond_forecast)
    system.require(key, covered >= required)


def _add_service_row(system: SystemModel, key: ConstraintKey, members: Flags, required: float, steps: Steps) -> None:
    """A better service may stand in for a lesser one, in each region.

    Σ RU ≥ RUR
    Σ RU + Σ SR ≥ RUR + SRR
    Σ RU + Σ SR + Σ NR ≥ RUR + SRR + NRR
    Σ RD ≥ RDR, and likewise for mileage
    """
    awarded = system.total(counted_in(key.kind), members, key.interval)
    system.require(key, awarded + _shortfall(system, key, steps, inf) >= required)


def _flat(price: float) -> Penalty:
    return Penalty.model_construct(scheduling=price, pricing=price)


def _standing_steps(system: SystemModel, product: str) -> Steps:
    if product in IMBALANCE_PRODUCTS and (cap := system.day.settings.design.imbalance_cap) is not None:
        return [(inf, _flat(cap))]
    rule = getattr(system.day.settings.penalties, "mileage" if product in MILEAGE_PRODUCTS else product)
    if isinstance(rule, ScarcityCurve):
        return list(zip([*rule.to_mw, inf], map(_flat, rule.prices), strict=True))
    return [(inf, rule)]


def _shortfall(system: SystemModel, key: ConstraintKey, steps: Steps, most_mw: float) -> Linear:
    """A column for each step, of which the last runs on to `most_mw`."""
    tops = [*(min(to_mw, most_mw) for to_mw, _ in steps[:-1]), most_mw]
    widths = np.diff(tops, prepend=0.0).tolist()
    return sum(
        system.shortfall(key._replace(part=k), penalty, width)
        for k, ((_, penalty), width) in enumerate(zip(steps, widths, strict=True))
    )
