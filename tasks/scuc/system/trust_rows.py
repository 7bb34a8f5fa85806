"""The trust region as rows of the SCUC, and what prices owe to them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array, eye_array

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.rows import Columns, Rows, join
from dayahead.tasks.scuc.trust_region import TrustRegion

NODE, CURVATURE = "trust_region", "loss_curvature"  # the kinds of its rows
LEAST_FREE_MW = 1e-6  # the solver would take less for rounding
LEAST_DIRECTION_SHARE = 1e-4  # smaller terms would only fill the rows, and spoil their scaling


def with_trust_region(rows: Rows, region: TrustRegion, nodes: Nodes) -> Rows:
    """A quadratic penalty on the move of each node that has a radius, and on each direction of exact curvature."""
    if region.centre_mw is None:
        return rows
    parts, centre_mw = [rows], region.centre_mw[nodes.sites]
    site, interval = np.nonzero(np.isfinite(region.radius_mw[nodes.sites]))
    if len(site):
        node = nodes.sites[site]
        names = zip(nodes.day.nodes[node], interval.tolist(), strict=True)
        keys = [ConstraintKey(NODE, name, None, None, t) for name, t in names]
        slope = region.energy_price[interval] * tuning.TARGET_FACTOR_CHANGE / region.radius_mw[node, interval]
        one_site = csr_array(eye_array(len(nodes.sites)))[site]
        parts.append(_quadratic_penalty(nodes, keys, one_site, centre_mw, slope, tuning.TRUST_GROWTH_FACTOR))
    if by_site := [(t, *found) for t, w in region.curvature.items() for found in _triangular(w[:, nodes.sites])]:
        keys = [ConstraintKey(CURVATURE, nodes.day.nodes[nodes.sites[k]], None, None, t) for t, k, _ in by_site]
        size = np.array([direction[k] for _, k, direction in by_site])
        slope = region.energy_price[[key.interval for key in keys]] * size**2
        shares = np.array([direction for _, _, direction in by_site]) / size[:, None]
        scaled = csr_array(shares * (np.abs(shares) > LEAST_DIRECTION_SHARE))
        parts.append(_quadratic_penalty(nodes, keys, scaled, centre_mw, slope, tuning.CURVATURE_SEGMENT_FACTOR))
    return join(parts) if len(parts) > 1 else rows


def _triangular(directions: Floats) -> Iterator[tuple[int, Floats]]:
    """Directions with the same curvature, each with a site of its own at which it is largest.

    Named by those, the rows of one iteration resemble those of the last, whose basis then still fits.
    """
    if len(directions):
        rotated, sites = qr(directions, mode="r", pivoting=True)
        yield from zip(sites[: len(directions)].tolist(), rotated[:, np.argsort(sites)], strict=True)


def _quadratic_penalty(
    nodes: Nodes, keys: list[ConstraintKey], directions: csr_array, centre_mw: Floats, slope: Floats, growth: float
) -> Rows:
    """|direction·(injection − centre)| ≤ free + Σ segments, each at `slope` times its mean distance, in $/MWh.

    Each segment reaches `growth` times as far as the last. Those beyond what the resources can do are left out.
    """
    rows, interval = np.arange(len(keys)), np.array([key.interval for key in keys], dtype=np.int64)
    sites, at_centre = nodes.fleet.sites, (directions @ centre_mw)[rows, interval]
    free_mw = (tuning.FIRST_PENALTY_PRICE / (slope * (1 + growth) / 2)).clip(min=LEAST_FREE_MW)
    region = nodes.hard_rows(keys, directions, at_centre - free_mw, at_centre + free_mw)

    highest = 2 * nodes.day.settings.penalties.balance_short.scheduling
    count = 2 + max(0, int(np.log(highest / tuning.FIRST_PENALTY_PRICE) / np.log(growth)))
    least, most = (mw[rows, interval] for mw in sites.range_mw(csr_array(directions @ sites.members)))
    begins_mw = free_mw[:, None] * growth ** np.arange(count)
    room_mw = np.stack([at_centre - least, most - at_centre], axis=1)[:, :, None]
    row, up, segment = np.nonzero(begins_mw[:, None] < room_mw)
    width_mw = np.where(segment == count - 1, np.inf, (growth - 1) * begins_mw[row, segment])
    cost = tuning.FIRST_PENALTY_PRICE * growth**segment * region.hours[row]
    parts = zip(row.tolist(), (2 * segment + up).tolist(), strict=True)
    segments = Columns([ConstraintKey(*keys[k][:5], part) for k, part in parts], width_mw, cost, cost)
    on_own = csr_array((1.0 - 2 * up, (row, np.arange(len(row)))), shape=(len(keys), len(row)))
    return replace(region, on_own=on_own, columns=segments)


def trust_region_prices(nodes: Nodes, outcome: Outcome, kinds: tuple[str, ...] = (NODE, CURVATURE)) -> Floats:
    """Nodes × intervals: the $/MWh by which these rows hold a marginal resource's bid away from its LMP."""
    horizon, rows = nodes.day.horizon, outcome.rows
    binding: Ints = np.array(
        [row for row in np.flatnonzero(outcome.duals).tolist() if rows.keys[row].kind in kinds], dtype=np.int64
    )
    by_site = (rows.on_fleet[binding].T @ outcome.duals[binding])[outcome.fleet.first_injection :]
    prices = np.zeros((len(nodes.day.nodes), len(horizon)))
    prices[nodes.sites] = np.abs(by_site).reshape(-1, len(horizon)) / horizon.hours
    return prices


def without_trust_penalty(outcome: Outcome) -> Outcome:
    """The penalty steers the iteration, and is no cost of the market."""
    segments = trust_segments(outcome.rows)
    penalty = float(outcome.rows.columns.cost @ (outcome.own * segments))
    return replace(outcome, objective=outcome.objective - penalty, own=outcome.own * ~segments)


def at_market_cost(priced: Outcome) -> Outcome:
    """A pricing run's dispatch, with its own cost at the scheduling penalties as its objective."""
    own = priced.own * ~trust_segments(priced.rows)
    cost = priced.fleet.program.cost @ priced.values + priced.rows.columns.cost @ own
    return replace(priced, objective=float(cost), own=own)


def rows_for_pricing(scheduled: Outcome, intervals: Flags | None = None) -> Rows:
    """The scheduling run's rows, with no segment dearer than its row's shadow price there.

    The schedule stays optimal, and the region can't hold a unit against the pricing penalties, and so set a price.
    With `intervals`, the others keep their region as it is.
    """
    rows, segments = scheduled.rows, trust_segments(scheduled.rows)
    if intervals is not None:
        segments &= intervals[[key.interval for key in rows.columns.keys]]
    if not segments.any():
        return rows
    cost = np.where(segments, np.minimum(rows.columns.cost, np.abs(rows.on_own.T @ scheduled.duals)), rows.columns.cost)
    pricing_cost = np.where(segments, cost, rows.columns.pricing_cost)
    return replace(rows, columns=replace(rows.columns, cost=cost, pricing_cost=pricing_cost))


def trust_segments(rows: Rows) -> Flags:
    return np.array([key.kind in (NODE, CURVATURE) for key in rows.columns.keys], dtype=bool)
