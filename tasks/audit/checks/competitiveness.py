"""The dynamic competitive path assessment (DCPA), worked out again from the trial pass."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.checks.group_limits import Groups
from dayahead.tasks.audit.checks.shift_factors import PublishedShiftFactors
from dayahead.tasks.audit.checks.system_rows import KEY, NAME, keyed
from dayahead.tasks.audit.checks.trial_pass import TrialPass
from dayahead.tasks.audit.findings import MW_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import filled, intervals, laid, looked_up, numbers, positions

FACTOR_NOISE = 1e-9  # a factor this close to `min_effectiveness` reaches it
RSI_TOLERANCE = 1e-6
CELLS_AT_ONCE = 2_000_000  # constraints × resources


class RecomputedAssessment:
    """Arrays are resources × intervals. NC is the part of the congestion price from uncompetitive constraints."""

    def __init__(self, trial: TrialPass) -> None:
        self.trial, self._rules, self._fleet = trial, trial.day.settings.mitigation, trial.fleet
        shape = trial.fleet.result.cells.shape
        self.nc_at_node: Floats = np.zeros(shape)
        self.nc_of_own_terms: Floats = np.zeros(shape)
        self.needed: Flags = np.zeros(shape[0], dtype=bool)  # for an uncompetitive constraint, by its minimum load
        found = [self._assess(factors, rows) for factors in trial.factors for rows in self._batches(factors)]
        self.verdicts = pd.concat([*found, self._online_capacity()], ignore_index=True)

    def _batches(self, factors: PublishedShiftFactors) -> Iterator[Ints]:
        """Without a reference, a constraint with factors by node is not assessed."""
        table, day = factors.constraints, self.trial.day
        assessed = (table["kind"] != "online_capacity").to_numpy()
        if self.trial.reference is None and assessed.any():
            # Only some nodes' factors are kept, so the kind of constraint has to say whether it is a flow.
            terms = day["nomogram_terms"]
            of_flows = (table["kind"] == "nomogram") & table["constraint"].isin(
                terms.dropna(subset="branch")["nomogram"]
            )
            unnamed = np.isnan(looked_up(table, keyed(factors.result["competitiveness"]), KEY, "competitive"))
            assessed = assessed & ~((of_flows | table["kind"].isin(["branch", "corrective"])).to_numpy() & unnamed)
        rows, size = np.flatnonzero(assessed), max(1, CELLS_AT_ONCE // len(day.resources))
        return (rows[first : first + size] for first in range(0, len(rows), size))

    def _assess(self, factors: PublishedShiftFactors, rows: Ints) -> pd.DataFrame:
        """RSI = the counter-flow on offer without the largest net sellers, over the counter-flow scheduled."""
        table, sellers = factors.constraints.iloc[rows], self.trial.sellers
        when, shadow_price = intervals(table), numbers(table, "shadow_price")[:, None]
        of_node, own_terms = self._against_reference(factors, rows), factors.of_resources[rows].toarray()
        relief = -(of_node + own_terms)
        effective = sellers & (relief >= max(self._rules.min_effectiveness - FACTOR_NOISE, FACTOR_NOISE))
        effectiveness = np.where(effective, relief, 0)

        demand_mw = (effectiveness * np.maximum(self._fleet.result.energy_mw, 0)[:, when].T).sum(axis=1)
        residual_mw, pivotal = self._without_largest(effectiveness * self._offered_mw[:, when].T)
        wanted = demand_mw > MW_TOLERANCE
        failed = wanted & (residual_mw < self._rules.rsi_threshold * demand_mw - MW_TOLERANCE)

        for total, part in ((self.nc_at_node, of_node), (self.nc_of_own_terms, own_terms)):
            np.add.at(total.T, when[failed], -(shadow_price * filled(part, 0))[failed])
        room_mw = (numbers(table, "limit_mw") - numbers(table, "flow_mw"))[:, None]
        lost_mw = effectiveness * self.trial.min_load_mw[:, when].T
        self.needed |= (lost_mw > np.maximum(room_mw + MW_TOLERANCE, 0))[failed].any(axis=0)
        rsi = residual_mw / np.where(wanted, demand_mw, np.nan)
        return table[KEY].assign(rsi=rsi, competitive=~failed, pivotal=np.where(wanted, pivotal, ""))

    def _against_reference(self, factors: PublishedShiftFactors, rows: Ints) -> Floats:
        """Constraints × resources: SF(node) − SF(reference)·LPF(reference)/LPF(node), and NaN where none was kept."""
        table, day, reference = factors.constraints.iloc[rows], self.trial.day, self.trial.reference
        by_node = factors.of_nodes[rows]
        found = by_node[:, day.resource_nodes].toarray()
        if reference is not None:
            delivered = self._delivery_factors[:, intervals(table)]
            given_up = delivered[day.resource_nodes] / delivered[reference].clip(
                day.settings.network.loss_factor_tolerance
            )
            found -= by_node[:, [reference]].toarray() * given_up.T
        found[(table["kind"] == "nodal").to_numpy()] = 0
        kept = listed_factors(by_node)[:, day.resource_nodes].toarray() | (numbers(table, "shadow_price") > 0)[:, None]
        return np.where(kept, found, np.nan)

    @cached_property
    def _delivery_factors(self) -> Floats:
        return self.trial.price("delivery_factor")

    @cached_property
    def _offered_mw(self) -> Floats:
        """The top of the economic range in the largest configuration, or what cleared of a virtual bid."""
        fleet, day = self._fleet, self.trial.day
        bids, stages = day["energy_bids"], day["configurations"]
        ceiling_mw = looked_up(bids, stages, ("resource", "configuration"), "max_mw")
        reach = (
            bids.assign(mw=np.fmin(numbers(bids, "to_mw"), ceiling_mw)).groupby(["resource", "interval"])["mw"].max()
        )
        bid_mw = laid(reach.reset_index(), "resource", day.resources, "mw", fleet.result.length)
        stage_mw = stages.groupby("resource")["min_mw"].max().reindex(day.resources).to_numpy(dtype=float)[:, None]
        floor_mw = np.fmax(np.fmax(day.availability("min_mw"), stage_mw), fleet.self_schedule_mw)
        top_mw = np.fmin(np.fmax(bid_mw, floor_mw), day.availability("max_mw")) * ~(fleet.outage | fleet.must_charge)
        return np.maximum(np.where(fleet.of_kind(["virtual_supply"]), fleet.result.energy_mw, top_mw), 0)

    @cached_property
    def _portfolios(self) -> tuple[pd.Index, Ints]:
        """The net sellers' portfolios in order of name, and each resource's among them, or -1."""
        owners = self.trial.day["owners"]
        buying = owners["portfolio"].isin(owners.loc[owners["net_buyer"], "portfolio"])
        names = pd.Index(owners.loc[~buying, "portfolio"].unique()).sort_values()
        return names, positions(names, self.trial.day["resources"]["owner"].map(owners.set_index("owner")["portfolio"]))

    def _without_largest(self, supply_mw: Floats) -> tuple[Floats, list[str]]:
        names, portfolio = self._portfolios
        held = np.flatnonzero(portfolio >= 0)
        holdings = sparse.csr_array((np.ones(len(held)), (held, portfolio[held])), shape=(len(portfolio), len(names)))
        by_portfolio = np.asarray(supply_mw @ holdings)
        largest = np.argsort(-by_portfolio.round(6), axis=1, kind="stable")[:, : self._rules.pivotal_suppliers]
        largest_mw = np.take_along_axis(by_portfolio, largest, axis=1)
        labels = names.to_numpy()[largest]
        pivotal = ["; ".join(row[mw > 0]) for row, mw in zip(labels, largest_mw, strict=True)]
        return np.maximum(supply_mw.sum(axis=1) - largest_mw.sum(axis=1), 0), pivotal

    def _online_capacity(self) -> pd.DataFrame:
        """A floor is uncompetitive wherever it would be broken without one of its online units."""
        result = self._fleet.result
        groups = Groups(result, "online_capacity", "online_capacity", "online_members", "group")
        tight = np.zeros((len(groups.names), result.length), dtype=bool)
        for group, (weights, floor_mw) in enumerate(zip(groups.weights("weight"), groups.limit("min_mw"), strict=True)):
            counted_mw = weights[:, None] * self._fleet.uol * result.online
            needs = (counted_mw > 0) & (counted_mw.sum(axis=0) - counted_mw < floor_mw - MW_TOLERANCE)
            self.needed |= needs.any(axis=1)
            tight[group] = needs.any(axis=0)
        rows, when = np.nonzero(tight)
        found = pd.DataFrame({"constraint": groups.names[rows], "interval": when})
        return found.assign(
            kind="online_capacity", contingency="", side="floor", rsi=np.nan, competitive=False, pivotal=""
        )


def listed_factors(factors: sparse.csr_array) -> sparse.csr_array:
    """True where the table has a row, even one with a factor of zero."""
    return sparse.csr_array((np.ones(factors.nnz, dtype=bool), factors.indices, factors.indptr), shape=factors.shape)


def check_competitiveness(assessment: RecomputedAssessment) -> Findings:
    result = assessment.trial.final.result
    if not len(result["competitiveness"]) and not len(assessment.verdicts):
        return
    published = keyed(result["competitiveness"]).fillna({"pivotal": ""})
    own = assessment.verdicts.astype(dict.fromkeys(NAME, "str"))
    table = published.merge(own, on=KEY, how="outer", suffixes=("", "_own"), indicator="source")
    rows, both = Places.rows(result.day.horizon, table, *NAME), table["source"] == "both"
    yield from rows.where("competitiveness lacks a constraint of the trial pass", table["source"] == "right_only")
    yield from rows.where("assessed, but no constraint of the trial pass", table["source"] == "left_only")
    rsi, own_rsi = (filled(numbers(table, column), -1) * both for column in ("rsi", "rsi_own"))
    yield from rows.differ("the RSI is not that of the trial pass", rsi, own_rsi, "", RSI_TOLERANCE)
    yield from rows.where(
        "the verdict is not that of its RSI", both & (table["competitive"] != table["competitive_own"])
    )
    yield from rows.where(
        "its pivotal suppliers are not the largest", both & (table["pivotal"] != table["pivotal_own"])
    )
