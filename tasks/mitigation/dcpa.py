"""The dynamic competitive path assessment (DCPA): a pivotal supplier test of each constraint.

A constraint is uncompetitive if its residual supply index (RSI) is below the threshold: without the largest net
sellers, too little counterflow is on offer.
"""

import numpy as np
import pandas as pd

from dayahead.schemas.result_tables import MITIGATION_TABLES
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.mitigation.candidates import KEY, ROUNDING, Candidates, candidates
from dayahead.tasks.mitigation.evidence import Tables, slack_constraint_tables
from dayahead.tasks.mitigation.ranges import top_of_range_mw
from dayahead.tasks.mitigation.trial import Trial
from dayahead.tasks.network.grid import column, placement, positions

INTERNAL_SUPPLY_KINDS = ("generator", "variable", "storage", "demand_response")
TOLERANCE_MW = 1e-4  # above the solver's noise


class DcpaAssessment:
    """Arrays are resources × intervals.

    `node_congestion` is the non-competitive congestion component (NC) of the LMP at each resource's node.
    `own_congestion` adds that of the constraints in which the resource has a term of its own.
    `needed` marks the units without whose minimum load an uncompetitive constraint would be violated.
    `evidence` has the assessed constraints that do not bind, which the trial pass's own tables lack.
    """

    def __init__(self, trial: Trial, reference: int | None) -> None:
        self._trial, day = trial, trial.day
        self._reference = reference or 0  # with none, no assessed constraint has a factor at any node
        self._rules = day.settings.mitigation
        internal, virtual = day.of_kind(*INTERNAL_SUPPLY_KINDS)[:, None], day.of_kind("virtual_supply")[:, None]
        self.sellers: Flags = (internal | virtual)[:, 0]
        self._scheduled_mw = np.maximum(trial.energy_mw, 0) * (internal | virtual)
        self._offered_mw = np.where(internal, top_of_range_mw(day), self._scheduled_mw)
        owners = day["owners"]
        net_buyer = owners.groupby("portfolio")["net_buyer"].any()
        self._portfolios, self._net_seller = net_buyer.index, ~net_buyer.to_numpy(dtype=bool)
        portfolio = day["resources"]["owner"].map(owners.set_index("owner")["portfolio"])
        self._holdings = placement(positions(self._portfolios, portfolio), len(self._portfolios))

        self.node_congestion: Floats = np.zeros(trial.energy_mw.shape)
        self.own_congestion: Floats = np.zeros(trial.energy_mw.shape)
        self.needed: Flags = np.zeros(len(day.resources), dtype=bool)
        self.evidence: list[Tables] = []
        verdicts = [self._assess(batch) for batch in candidates(trial, reference)]
        table = pd.concat([*verdicts, self._assess_online_capacity()], ignore_index=True)
        table = table.sort_values(["interval", "kind", "constraint"], kind="stable", ignore_index=True)
        starts = day.horizon.starts[table.pop("interval").to_numpy(dtype=np.int64)]
        self.table = MITIGATION_TABLES["competitiveness"].frame(table.assign(start=starts))

    def _assess(self, batch: Candidates) -> pd.DataFrame:
        """RSI = (Σ e·offered − the largest net sellers' part of it) / Σ e·scheduled, with e = max(0, −SF)."""
        day, node_factors = self._trial.day, batch.against(self._trial, self._reference)
        own_factors = node_factors + batch.resource_terms
        effective = self.sellers & (-own_factors >= max(self._rules.min_effectiveness - ROUNDING, ROUNDING))
        effectiveness = np.where(effective, -own_factors, 0)
        room_mw = column(batch.constraints, "limit_mw") - column(batch.constraints, "flow_mw")
        relief_mw = effectiveness * self._trial.min_load_mw.T[batch.intervals]
        needs = (relief_mw > 0) & (relief_mw > room_mw[:, None] + TOLERANCE_MW)
        is_kept = np.asarray(needs.any(axis=1) | batch.binding)
        kept = np.flatnonzero(is_kept)
        effectiveness, intervals = effectiveness[kept], batch.intervals[kept]

        demand_mw = (effectiveness * self._scheduled_mw.T[intervals]).sum(axis=1)
        supply_mw = (effectiveness * self._offered_mw.T[intervals]) @ self._holdings.T
        largest, largest_mw = self._largest(supply_mw, self._rules.pivotal_suppliers)
        residual_mw = np.maximum(supply_mw.sum(axis=1) - largest_mw.sum(axis=1), 0)
        has_demand = demand_mw > TOLERANCE_MW
        competitive = ~has_demand | (residual_mw >= self._rules.rsi_threshold * demand_mw - TOLERANCE_MW)

        failed = kept[~competitive]
        self.needed |= needs[failed].any(axis=0)
        if batch.binding:
            priced = (
                placement(batch.intervals[failed], len(day.horizon)) * column(batch.constraints, "shadow_price")[failed]
            )
            self.node_congestion -= (priced @ node_factors[failed]).T
            self.own_congestion -= (priced @ own_factors[failed]).T
        else:
            self.evidence.append(slack_constraint_tables(day, batch, is_kept, effective, self._reference))
        rsi = residual_mw / np.where(has_demand, demand_mw, np.nan)
        pivotal = np.array(self._named(largest, largest_mw * has_demand[:, None]), dtype=object)
        return batch.constraints[KEY].iloc[kept].assign(rsi=rsi, competitive=competitive, pivotal=pivotal)

    def _assess_online_capacity(self) -> pd.DataFrame:
        """A minimum online capacity is uncompetitive if it needs one of its online units, whoever else could start."""
        day = self._trial.day
        floors = day["online_capacity"].reset_index(drop=True)
        members = floors.reset_index(names="floor").merge(day["online_members"], on="group")
        units, floor = positions(day.resources, members["resource"]), members["floor"].to_numpy(dtype=np.int64)
        counted_mw = column(members, "weight") * self._trial.capacity_mw[units, members["interval"]]
        surplus_mw = np.bincount(floor, counted_mw, len(floors)) - column(floors, "min_mw")
        needs = (counted_mw > 0) & (counted_mw > surplus_mw[floor] + TOLERANCE_MW)
        self.needed[units[needs]] = True
        tight = floors.iloc[np.unique(floor[needs])]
        named = tight[["group", "interval"]].rename(columns={"group": "constraint"})
        return named.assign(kind="online_capacity", side="floor", competitive=False)

    def _largest(self, supply_mw: Floats, count: int) -> tuple[Ints, Floats]:
        """For each constraint, the largest net-seller portfolios and their supply."""
        sellers_mw = supply_mw * self._net_seller
        largest = np.argsort(-sellers_mw.round(6), axis=1, kind="stable")[:, :count]
        return largest, np.take_along_axis(sellers_mw, largest, axis=1)

    def _named(self, portfolios: Ints, supply_mw: Floats) -> list[str | None]:
        names = np.where(supply_mw > 0, self._portfolios.to_numpy(dtype=object)[portfolios], "")
        return ["; ".join(filter(None, row)) or None for row in names.tolist()]
