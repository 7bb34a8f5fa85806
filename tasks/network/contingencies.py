"""What each contingency loses, and the outage factors (LODF) by which its flows move to the other branches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, csr_array, diags_array, hstack

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.grid import Grid, column, placement, positions
from dayahead.tasks.network.topology import Topology, chunks

SINGULAR = 1e-11  # of I − H, where the remaining reactances cancel
SMALL_FACTOR = 0.005  # outage factors below this are bounded, and not stored


@dataclass(frozen=True, eq=False)
class Contingency:
    name: str
    branches: Ints
    resources: Ints
    corrective: bool


def read_contingencies(grid: Grid) -> list[Contingency]:
    table = grid.day["contingencies"]
    branches = positions(grid.branches, table["branch"])
    resources = positions(grid.day.resources, table["resource"])
    corrective = (table["kind"] == "corrective").to_numpy()
    return [
        Contingency(str(name), _named(branches[rows]), _named(resources[rows]), bool(corrective[rows].any()))
        for name, rows in table.groupby("contingency", sort=False).indices.items()
    ]


def _named(elements: Ints) -> Ints:
    return np.unique(elements[elements >= 0])


def upper_limit_mw(day: MarketDay) -> Floats:
    """Resources × intervals: `max_mw`, or where that is blank what the configurations, bid or self-schedule reach."""
    reach_mw = np.fmax(day.availability("min_mw"), day.availability("self_schedule_mw"))
    bids = day["energy_bids"]
    np.maximum.at(reach_mw, (positions(day.resources, bids["resource"]), bids["interval"]), column(bids, "to_mw"))
    largest = day["configurations"].groupby("resource")["max_mw"].max()
    reach_mw[positions(day.resources, pd.Series(largest.index))] = largest.to_numpy()[:, None]
    max_mw = day.availability("max_mw")
    return np.where(np.isnan(max_mw), reach_mw, max_mw)


def most_corrective_loss_mw(day: MarketDay) -> float:
    """No corrective contingency loses more supply than this, or more demand."""
    table = day["contingencies"]
    table = table[table["resource"].notna() & (table["kind"] == "corrective")]
    if table.empty:
        return 0.0
    size_mw = np.maximum(upper_limit_mw(day), np.abs(day.availability("min_mw"))).max(axis=1)
    lost = table.assign(mw=size_mw[positions(day.resources, table["resource"])])
    return float(lost.groupby("contingency")["mw"].sum().max())


class Outages:
    """The contingencies that can be studied in one topology, with a *term* for each element that they lose.

    A term's column of `injections` is the set of bus injections that, in the intact grid, has the effect of losing
    1 MW of that element. So `shift factors @ injections` are the outage factors.
    """

    def __init__(self, topology: Topology, contingencies: list[Contingency]) -> None:
        self.topology = topology
        self.contingencies: list[Contingency] = []
        self.skipped: list[str] = []
        for whole in contingencies:
            lost = whole.branches[topology.in_service[whole.branches]]
            if topology.splits(lost):
                self.skipped.append(whole.name)
            elif len(lost) or len(whole.resources):
                self.contingencies.append(Contingency(whole.name, lost, whole.resources, whole.corrective))
        self._lay_terms()
        mixing, regular = self._mixing()
        if not regular.all():
            self.skipped += [c.name for c, kept in zip(self.contingencies, regular, strict=True) if not kept]
            self.contingencies = [c for c, kept in zip(self.contingencies, regular, strict=True) if kept]
            self._lay_terms()
            mixing, _ = self._mixing()
        self.injections = csc_array(self._plain_injections @ mixing)
        self.position = {contingency.name: index for index, contingency in enumerate(self.contingencies)}

    def terms(self, contingency: int) -> Ints:
        return np.arange(self.first_term[contingency], self.first_term[contingency + 1])

    def factors_on(self, branches: Ints) -> Floats:
        """Branches × terms."""
        return np.asarray(self.topology.branch_factors(branches) @ self.injections)

    def factors_of(self, terms: Ints) -> Floats:
        """Every branch × these terms."""
        return self.topology.response(self.injections[:, terms].toarray())

    @cached_property
    def large_factors(self) -> csr_array:
        """Branches × terms: the size of each outage factor that reaches `SMALL_FACTOR`."""
        blocks = []
        for terms in chunks(np.arange(len(self.term_branch))):
            size = np.abs(self.factors_of(terms))
            lost = self.term_branch[terms]
            size[lost[lost >= 0], np.flatnonzero(lost >= 0)] = 0
            blocks.append(csc_array(np.where(size >= SMALL_FACTOR, size, 0)))
        return csr_array(hstack(blocks))

    def _lay_terms(self) -> None:
        """A contingency's terms are adjacent, branches first. −1 marks a term of the other sort."""
        grid = self.topology.grid
        count = len(grid.branches)
        lost = [np.concatenate([c.branches, count + c.resources]) for c in self.contingencies]
        elements = np.concatenate([np.zeros(0, dtype=np.int64), *lost])
        sizes = np.array([len(group) for group in lost], dtype=np.int64)
        self.first_term: Ints = np.append(0, np.cumsum(sizes))
        self.term_contingency: Ints = np.repeat(np.arange(len(lost)), sizes)
        self.term_branch: Ints = np.where(elements < count, elements, -1)
        self.term_resource: Ints = np.where(elements < count, -1, elements - count)
        self.summing = placement(self.term_contingency, len(lost))
        self._plain_injections = csc_array(hstack([grid.incidence, -grid.resources_at_buses]))[:, elements]

    def _mixing(self) -> tuple[csr_array, Flags]:
        """Terms × terms: transfers across the lost branches that leave them empty, (I − H)⁻¹ for each contingency."""
        sizes = np.diff(self.first_term)
        regular = np.ones(len(sizes), dtype=bool)
        diagonal = np.ones(len(self.term_branch))
        for terms in chunks(np.flatnonzero((sizes[self.term_contingency] == 1) & (self.term_branch >= 0))):
            response = self.topology.response(self._plain_injections[:, terms].toarray())
            detour = 1 - response[self.term_branch[terms], np.arange(len(terms))]
            regular[self.term_contingency[terms]] = np.abs(detour) > SINGULAR
            diagonal[terms] = 1 / np.where(detour == 0, 1, detour)
        mixing = diags_array(diagonal).tolil()
        for contingency in np.flatnonzero(sizes > 1).tolist():
            terms = self.terms(contingency)
            lost = self.contingencies[contingency].branches
            detours = np.eye(len(terms))
            detours[: len(lost)] -= self.topology.response(self._plain_injections[:, terms].toarray())[lost]
            regular[contingency] = np.linalg.svd(detours, compute_uv=False)[-1] > SINGULAR
            if regular[contingency]:
                block = slice(terms[0], terms[-1] + 1)
                mixing[block, block] = np.linalg.inv(detours)
        return csr_array(mixing), regular
