"""Prices, read from the duals of the pricing run."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.constraint_key import CONSTRAINT_COLUMNS
from dayahead.schemas.terms import (
    CONSTRAINT_KINDS,
    DEPLOYMENTS,
    PHYSICAL_KINDS,
    PRODUCTS,
    SYSTEM,
    Floats,
    Ints,
)
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.system.corrective import CHANGE, ROOM, SIDES, SUM, changes_mw
from dayahead.tasks.scuc.system.pick_up import SHARE
from dayahead.tasks.scuc.units.offers import counted_in, region_members, required_mw

BINDING = 1e-7  # $/MWh


class Prices:
    """Arrays are by interval in their last axis."""

    def __init__(self, model: MarketModel, priced: OperatingPoint) -> None:
        self.model, self.day, self.outcome, self.state = model, model.day, priced.outcome, priced.state
        self.rows = rows = priced.outcome.rows
        self.kinds = np.array([key.kind for key in rows.keys])
        shadow = priced.outcome.duals / rows.hours
        self.shadow = np.where(np.abs(shadow) > BINDING, shadow, 0.0)  # signed, $/MWh
        self.binding: Ints = np.flatnonzero(np.isin(self.kinds, CONSTRAINT_KINDS) & (self.shadow != 0))
        self.energy = self.shadow[: len(self.day.horizon)]  # λ
        self.loss = self.energy * (self.state.delivery_factors - 1)
        self.congestion = np.zeros_like(self.loss)
        for row in self.binding.tolist():
            key = rows.keys[row]
            if key in self.state.limits:
                self.congestion[:, key.interval] += self.shadow[row] * self.state.limits[key].node_factors
        self.lmp = self.energy + self.loss + self.congestion

    def earned(self, quantity: str, kinds: tuple[str, ...]) -> Floats:
        """$/MWh that one more MW of this quantity earns in the rows of these kinds, beyond its node's LMP."""
        duals = np.where(np.isin(self.kinds, kinds), self.shadow * self.rows.hours, 0.0)
        by_member = self.model.fleet.select(quantity, self.rows.on_fleet.T @ duals)
        return by_member[: len(self.day.resources)] / self.day.horizon.hours

    def of_resources(self) -> dict[str, Floats]:
        """Columns of `schedules`."""
        return {
            "lmp": self.lmp[self.day.resource_nodes] + self.earned("energy", CONSTRAINT_KINDS),
            **{f"{product}_price": self.earned(product, (*PRODUCTS, *CONSTRAINT_KINDS)) for product in PRODUCTS},
            "intertie_up_price": -self.earned("imbalance_up", ("intertie",)),
            "intertie_down_price": -self.earned("imbalance_down", ("intertie",)),
        }

    def nodal_table(self) -> pd.DataFrame:
        nodes, starts = self.day.nodes, self.day.horizon.starts
        parts = {"lmp": self.lmp, "energy": np.tile(self.energy, (len(nodes), 1)), "loss": self.loss}
        parts |= {"congestion": self.congestion, "delivery_factor": self.state.delivery_factors}
        if self.day.settings.design.has_ruc:
            parts |= {
                f"{product}_price": self._nodal_imbalance_price(name) for name, (product, _) in DEPLOYMENTS.items()
            }
        columns = {name: values.ravel() + 0.0 for name, values in parts.items()}
        return pd.DataFrame(
            {"node": nodes.repeat(len(starts)), "start": starts[np.tile(np.arange(len(starts)), len(nodes))], **columns}
        )

    def _nodal_imbalance_price(self, name: str) -> Floats:
        """The requirement's price, less ±d·Σ (SF − SF_w)·shadow price over the rows of this deployment scenario."""
        required, congestion = np.zeros(len(self.energy)), np.zeros_like(self.lmp)
        scenario = self.model.network.deployments.get(name) if self.model.network else None
        for row in np.flatnonzero(self.shadow).tolist():
            key = self.rows.keys[row]
            if key.kind == DEPLOYMENTS[name][0]:
                required[key.interval] = abs(self.shadow[row])
            elif scenario and key.contingency == name:
                congestion[:, key.interval] += self.shadow[row] * self.state.limits[key].node_factors
        if scenario:
            congestion = scenario.share * (congestion - (scenario.weights * congestion).sum(axis=0))
        return np.asarray(required + congestion)

    def reserve_table(self, awards: dict[str, Floats]) -> pd.DataFrame:
        day, required = self.day, required_mw(self.day)
        regions = [SYSTEM, *sorted({region for _, region in required} - {SYSTEM})]
        shadow = {(product, region): np.zeros(len(day.horizon)) for product in PRODUCTS for region in regions}
        for row in np.flatnonzero(np.isin(self.kinds, PRODUCTS) & (self.shadow != 0)).tolist():
            key = self.rows.keys[row]
            shadow[key.kind, key.name][key.interval] = abs(self.shadow[row])
        frames = []
        for product, region in shadow:
            counts_in = [row for row in PRODUCTS if product in counted_in(row)]
            if region == SYSTEM or any((row, region) in required for row in counts_in):
                columns: dict[str, Any] = {
                    "start": day.horizon.starts,
                    "price": sum(shadow[row, where] for row in counts_in for where in dict.fromkeys((SYSTEM, region))),
                    "shadow_price": shadow[product, region],
                    "required_mw": required.get((product, region), np.nan),
                    "awarded_mw": awards[product][region_members(day, region)].sum(axis=0),
                }
                frames.append(pd.DataFrame({"product": product, "region": region, **columns}))
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def _keys(self) -> pd.DataFrame:
        keys = [self.rows.keys[row] for row in self.binding.tolist()]
        names = pd.DataFrame([key[:4] for key in keys], columns=list(CONSTRAINT_COLUMNS), dtype="str")
        return names.assign(start=self.day.horizon.starts[[key.interval for key in keys]])

    def constraint_table(self) -> pd.DataFrame:
        rows, outcome, binding = self.rows, self.outcome, self.binding
        changes = np.array([key.kind in (CHANGE, SHARE) for key in rows.columns.keys])
        level = rows.on_fleet[binding] @ outcome.quantities + rows.on_own[binding] @ (outcome.own * changes)
        limit = np.where(np.isfinite(rows.upper), rows.upper, rows.lower)[binding]
        # Pyomo may have turned a row round.
        turned = np.where((self.kinds[binding] == "online_capacity") == np.isfinite(rows.upper[binding]), -1, 1)
        linear_limits = (self.state.limits.get(rows.keys[row]) for row in binding.tolist())
        constant = np.array([0.0 if linear is None else linear.constant_mw for linear in linear_limits])
        flows = {"flow_mw": turned * level + constant, "limit_mw": (turned * limit + constant).round(9)}
        return self._keys.assign(**flows, shadow_price=np.abs(self.shadow[binding]))

    def shift_factor_table(self) -> pd.DataFrame:
        day, fleet = self.day, self.model.fleet
        cells: list[tuple[int, Ints, Floats]] = []  # places count nodes, then resources
        for k, row in enumerate(self.binding.tolist()):
            key = self.rows.keys[row]
            linear = self.state.limits.get(key)
            if linear is None:
                places = fleet.place("energy", np.arange(len(day.resources)), key.interval)
                scale = -np.sign(self.shadow[row]) * self.rows.hours[row] / day.horizon.hours[key.interval]
                factors = np.concatenate(
                    [np.zeros(len(day.nodes)), scale * self.rows.on_fleet[[row]][:, places].toarray()[0]]
                )
            else:
                named = np.zeros(0) if linear.resource_factors is None else linear.resource_factors.toarray()[0]
                factors = np.concatenate([linear.node_factors, named])
            cells.append((k, np.flatnonzero(factors), factors[factors != 0]))
        if not cells:
            return pd.DataFrame()
        keys = self._keys.iloc[np.repeat([k for k, _, _ in cells], [len(places) for _, places, _ in cells])]
        places = np.concatenate([places for _, places, _ in cells])
        is_node = places < len(day.nodes)
        names = day.nodes.append(day.resources)[places]
        factors = np.concatenate([factors for _, _, factors in cells])
        return keys.reset_index(drop=True).assign(
            node=names.where(is_node), resource=names.where(~is_node), factor=factors
        )

    def corrective_table(self, online: Floats) -> pd.DataFrame:
        """The price of ΔP is what it earns in the corrective flow rows, and in the row that sums it to zero."""
        day, network = self.day, self.model.network
        values: dict[tuple[str | None, int], Floats] = {}
        for row in np.flatnonzero(np.isin(self.kinds, ("corrective", SUM))).tolist():
            key = self.rows.keys[row]
            factors = np.ones(len(day.nodes)) if key.kind == SUM else self.state.limits[key].node_factors
            case = key.contingency, key.interval
            values[case] = values.get(case, 0.0) + self.shadow[row] * factors[day.resource_nodes]
        changes = changes_mw(self.rows, self.outcome.own, online.shape)
        eligible = day["resources"]["kind"].isin(PHYSICAL_KINDS).to_numpy() & ~day["resources"]["hourly"].to_numpy()
        room_prices, frames = self._room_prices(), []
        for (contingency, t), price in values.items():
            assert network is not None and contingency is not None
            picks_up = np.zeros_like(eligible)
            if contingency in network.corrective_pick_up_mw:
                picks_up = network.corrective_pick_up_mw[contingency][:, t] > 0
            able = np.setdiff1d(
                np.flatnonzero((eligible | picks_up) & (online[:, t] > 0.5)),
                network.corrective_contingencies[contingency],
            )
            mw = changes[contingency][able, t] if contingency in changes else 0.0
            columns = {"resource": day.resources[able], "start": day.horizon.starts[t], "mw": mw, "price": price[able]}
            pick_up_price = np.where(picks_up, room_prices[contingency, t], np.nan)[able]
            frames.append(pd.DataFrame({"contingency": contingency, **columns, "pick_up_price": pick_up_price}))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    def _room_prices(self) -> dict[tuple[str | None, int], Floats]:
        """By contingency and interval: the cost of one more MW of each resource's economic range being taken up."""
        prices: dict[tuple[str | None, int], Floats] = defaultdict(lambda: np.zeros(len(self.day.resources)))
        for row in np.flatnonzero((self.kinds == CHANGE) & (self.shadow != 0)).tolist():
            key = self.rows.keys[row]
            if key.name == ROOM and key.side is not None:
                prices[key.contingency, key.interval][key.part] -= SIDES[key.side] * self.shadow[row]
        return prices
