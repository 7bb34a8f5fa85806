"""The residuals of the SCUC iteration, as the audit measures them, against what the result says of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.notices import NOT_CONVERGED, of_published_pass
from dayahead.schemas.residuals import RESIDUALS
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.audit.checks.best_response import neighbourhood_of, price_error
from dayahead.tasks.audit.checks.prices import unused_link_spread
from dayahead.tasks.audit.checks.requirements import SUM_TOLERANCE, imbalance_mw
from dayahead.tasks.audit.checks.resources import resource_limits
from dayahead.tasks.audit.checks.sensitivities import AcSensitivities
from dayahead.tasks.audit.checks.system_rows import FLOW_KINDS, NAME, ROW_TOLERANCE
from dayahead.tasks.audit.findings import PRICE_TOLERANCE, Finding, Findings, Places
from dayahead.tasks.audit.model.arrays import filled, intervals, numbers
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.published import PublishedResult

# A stated residual may miss the measured one by this share of its size and of its tolerance.
AGREEMENT_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Measurement:
    """Values at some places. The solver's own figure for each lies between `least` and `most`."""

    places: Places
    value: Floats
    least: Floats
    most: Floats

    def by_interval(self, values: Floats) -> Floats:
        """The largest in each interval, and at least zero."""
        largest = np.zeros(len(self.places.horizon))
        np.maximum.at(largest, np.broadcast_to(np.asarray(self.places.intervals), values.shape), values)
        return largest


@dataclass(frozen=True, eq=False)
class MeasuredResiduals:
    position: PublishedPosition
    rows: pd.DataFrame  # from `compared_rows`
    sensitivities: AcSensitivities | None

    @property
    def result(self) -> PublishedResult:
        return self.position.fleet.result

    def __getitem__(self, name: str) -> Measurement:
        measurement: Measurement = getattr(self, name)
        return measurement

    @cached_property
    def slack_share(self) -> Measurement:
        """The solver counts the slack only where there is an AC power flow."""
        result = self.result
        demand = np.maximum(result.day.demand_mw, 1)
        share, noise = np.abs(imbalance_mw(result))[None] / demand, SUM_TOLERANCE / demand
        return Measurement(result.system, share, (share - noise) * result.solved_ac, share + noise)

    @cached_property
    def _flows(self) -> pd.DataFrame:
        return self.rows[self.rows["kind"].isin(FLOW_KINDS) & self.rows["own_flow"].notna()]

    @cached_property
    def overload_share(self) -> Measurement:
        """Beyond listed relaxations. Under `ac` a corrective flow is known only to within its margin."""
        result, flows = self.result, self._flows
        limit = np.maximum(np.abs(numbers(flows, "own_limit")), 1)
        rough = (flows["kind"] == "corrective").to_numpy() & result.solved_ac[intervals(flows)]
        share, noise = numbers(flows, "excess") / limit, (ROW_TOLERANCE + numbers(flows, "above") * rough) / limit
        return Measurement(Places.rows(result.day.horizon, flows, *NAME), share, share - noise, share + noise)

    @cached_property
    def loss_factor_change(self) -> Measurement:
        """|Δ(1/LPF)| at the nodes with resources. Edition 1 shows the factor that it used only through the prices."""
        result, day = self.result, self.result.day
        price = result.node_price("energy")
        implied = 1 + result.node_price("loss") / np.where(np.abs(price) > PRICE_TOLERANCE, price, np.nan)
        used = filled(result.node_price("delivery_factor"), implied)
        found = 1 if self.sensitivities is None else self.sensitivities.delivery_factors
        tested = np.isin(np.arange(len(day.nodes)), day.resource_nodes)[:, None] & (day.settings.network.model == "ac")
        error = filled(np.abs(used - found) * tested, 0)
        return Measurement(Places.grid(day.horizon, day.nodes), error, error, error)

    @cached_property
    def move_limit_price(self) -> Measurement:
        """In the unconverged intervals: by how much a price misses the bid of a resource or link that can move.

        The trust region can also have a shadow price where resources are at their limits, so there is no `most`.
        """
        result, day = self.result, self.result.day
        names = day.resources.append(day.links)
        error = np.zeros((len(names), result.length))
        if result.unconverged_prices.any():
            near = neighbourhood_of(self.position)
            for limit in resource_limits(self.position):
                near.add(limit)
            error[: len(day.resources)] = price_error(self.position, near)
            links = day["dc_links"]
            cells = (len(day.resources) + day.links.get_indexer(pd.Index(links["link"])), intervals(links))
            error[cells] = unused_link_spread(result) / 2 * result.unconverged_prices[intervals(links)]
        return Measurement(Places.grid(day.horizon, names), error, error, np.full(error.shape, np.inf))

    def statement(self) -> list[str]:
        """The worst of each measure in the unconverged intervals, with its place."""
        result, network = self.result, self.result.day.settings.network
        lines = []
        for name, residual in RESIDUALS.items():
            if name != "move_limit_price" or result.rules_edition > 1:
                worst = _worst(self[name].places, self[name].value, result.unconverged, residual.text)
                lines.append(
                    f"{residual.label}: {worst}; the tolerance is {residual.text(residual.tolerance(network))}"
                )
        if network.model == "ac":
            spare = -numbers(self._flows, "excess") * (numbers(self._flows, "shadow_price", 0) > PRICE_TOLERANCE)
            worst = _worst(self.overload_share.places, spare, result.unconverged, "{:,.2f} MW".format)
            lines.append(f"unused capacity on a limit that has a price: {worst}")
        if self.sensitivities is not None:
            error, nodes = self.sensitivities.congestion_errors()[0][0], self.loss_factor_change.places
            lines.append(f"congestion price error: {_worst(nodes, error, result.unconverged, '{:,.2f} $/MWh'.format)}")
        return lines


def _worst(places: Places, values: Floats, chosen: Flags, text: Callable[[float], str]) -> str:
    found = next(places.above("", values * chosen[np.asarray(places.intervals)], tolerance=0), None)
    if found is None or found.size is None or text(found.size) == text(0):
        return text(0)
    return f"{text(found.size)} ({found.subject} at {found.start:%Y-%m-%d %H:%M %Z})"


def check_stated_residuals(measured: MeasuredResiduals) -> Findings:
    """Each of the summary's residuals is the largest that the audit measures."""
    result = measured.result
    for name, residual in RESIDUALS.items():
        stated, own = result.summary["residuals"][name], measured[name]
        noise = AGREEMENT_SHARE * (stated + residual.tolerance(result.day.settings.network))
        rule = f"residuals.{name} is stated as {stated:.6g}, and the audit measures"
        if (least := own.least.max(initial=0)) > stated + noise:
            yield Finding(f"{rule} {least:.6g} or more", "summary")
        if (most := _most_by_interval(measured, name).max()) < stated - noise:
            yield Finding(f"{rule} {most:.6g} at most", "summary")


def _most_by_interval(measured: MeasuredResiduals, name: str) -> Floats:
    result = measured.result
    if name == "move_limit_price":  # only the AC iteration has a trust region
        return np.full(result.length, np.inf if result.day.settings.network.model == "ac" else 0.0)
    most = measured[name].by_interval(measured[name].most)
    if name == "overload_share":  # a corrective flow that the audit finds within its limit may be over it
        corrected = np.isin(np.arange(result.length), intervals(result["corrective"])) & result.solved_ac
        return np.where(corrected, np.inf, most)
    return most


def check_converged(measured: MeasuredResiduals, iterations: pd.DataFrame | None) -> Findings:
    """`converged` is what the residuals imply, and the notices name only intervals that can have failed the test."""
    result, network = measured.result, measured.result.day.settings.network
    stated = result.summary["residuals"]
    over = {name for name, residual in RESIDUALS.items() if stated[name] > residual.tolerance(network)}
    if result.converged:
        for name in sorted(over):
            yield Finding(f"converged is true, but residuals.{name} is above its tolerance", "summary")
        if len(of_published_pass(result["notices"], NOT_CONVERGED)):
            yield Finding(f"converged is true, but there is a {NOT_CONVERGED} notice", "summary")
        return
    if not result.unconverged.any():
        yield Finding(f"converged is false, but no {NOT_CONVERGED} notice names an interval of a network", "summary")
    # With DC flows any overload fails. So does a linearisation for the other model, DC or AC, than the power flow's.
    overloaded = _most_by_interval(measured, "overload_share") > 0
    without_losses = np.isclose(result.node_price("delivery_factor"), 1).all(axis=0)
    failing = (overloaded & ~result.solved_ac) | result.fell_back | (result.solved_ac & without_losses)
    for name in over:
        failing |= _most_by_interval(measured, name) > (1 - AGREEMENT_SHARE) * RESIDUALS[name].tolerance(network)
    rule = f"has a {NOT_CONVERGED} notice, but passes the convergence test"
    yield from result.system.where(rule, result.unconverged & ~failing)
    recorded = np.zeros((0, len(RESIDUALS))) if iterations is None else iterations.reindex(columns=list(RESIDUALS))
    if not np.isclose(recorded, [stated[name] for name in RESIDUALS]).all(axis=1).any():
        yield Finding("converged is false, but no iteration ended with these residuals", "summary")
