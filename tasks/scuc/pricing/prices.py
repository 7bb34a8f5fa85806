"""Prices, read from the duals of the pricing run."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.terms import (
    CONSTRAINT_KINDS,
    PHYSICAL_KINDS,
    PRODUCTS,
    SYSTEM,
    Floats,
    Ints,
)
from dayahead.tasks.scuc.model.market import Market
from dayahead.tasks.scuc.network_loop import Dispatched
from dayahead.tasks.scuc.system.corrective import CHANGE, SUM, changes_mw
from dayahead.tasks.scuc.units.offers import counted_in, region_members, required_mw

BINDING = 1e-7  # $/MWh


class Prices:
    """Arrays are by interval in their last axis."""

    def __init__(self, market: Market, priced: Dispatched) -> None:
        self.market, self.day, self.outcome, self.grid = market, market.day, priced.outcome, priced.grid
        self.rows = rows = priced.outcome.rows
        self.kinds = np.array([label.kind for label in rows.labels])
        shadow = priced.outcome.duals / rows.hours
        self.shadow = np.where(np.abs(shadow) > BINDING, shadow, 0.0)  # signed, $/MWh
        self.binding: Ints = np.flatnonzero(np.isin(self.kinds, CONSTRAINT_KINDS) & (self.shadow != 0))
        self.energy = self.shadow[: len(self.day.horizon)]  # λ
        self.loss = self.energy * (self.grid.delivery_factors - 1)
        self.congestion = np.zeros_like(self.loss)
        for row in self.binding.tolist():
            label = rows.labels[row]
            if label in self.grid.tangents:
                self.congestion[:, label.interval] += self.shadow[row] * self.grid.tangents[label].node_factors
        self.lmp = self.energy + self.loss + self.congestion

    def earned(self, quantity: str, kinds: tuple[str, ...]) -> Floats:
        """$/MWh that one more MW of this quantity earns in the rows of these kinds, beyond its node's LMP."""
        duals = np.where(np.isin(self.kinds, kinds), self.shadow * self.rows.hours, 0.0)
        by_member = self.market.fleet.select(quantity, self.rows.on_fleet.T @ duals)
        return by_member[: len(self.day.resources)] / self.day.horizon.hours

    def of_resources(self) -> dict[str, Floats]:
        """Columns of `schedules`."""
        return {
            "lmp": self.lmp[self.day.resource_nodes] + self.earned("energy", CONSTRAINT_KINDS),
            **{f"{product}_price": self.earned(product, (*PRODUCTS, "intertie")) for product in PRODUCTS},
            "intertie_up_price": -self.earned("imbalance_up", ("intertie",)),
            "intertie_down_price": -self.earned("imbalance_down", ("intertie",)),
        }

    def nodal_table(self) -> pd.DataFrame:
        nodes, starts = self.day.nodes, self.day.horizon.starts
        parts = {"lmp": self.lmp, "energy": np.tile(self.energy, (len(nodes), 1)), "loss": self.loss}
        columns = {name: values.ravel() + 0.0 for name, values in {**parts, "congestion": self.congestion}.items()}
        return pd.DataFrame(
            {"node": nodes.repeat(len(starts)), "start": starts[np.tile(np.arange(len(starts)), len(nodes))], **columns}
        )

    def reserve_table(self, awards: dict[str, Floats]) -> pd.DataFrame:
        day, required = self.day, required_mw(self.day)
        regions = [SYSTEM, *sorted({region for _, region in required} - {SYSTEM})]
        shadow = {(product, region): np.zeros(len(day.horizon)) for product in PRODUCTS for region in regions}
        for row in np.flatnonzero(np.isin(self.kinds, PRODUCTS) & (self.shadow != 0)).tolist():
            label = self.rows.labels[row]
            shadow[label.kind, label.name][label.interval] = abs(self.shadow[row])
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
        labels = [self.rows.labels[row] for row in self.binding.tolist()]
        keys = pd.DataFrame(
            [label[:4] for label in labels], columns=["kind", "constraint", "contingency", "side"], dtype="str"
        )
        return keys.assign(start=self.day.horizon.starts[[label.interval for label in labels]])

    def constraint_table(self) -> pd.DataFrame:
        rows, outcome, binding = self.rows, self.outcome, self.binding
        changes = np.array([label.kind == CHANGE for label in rows.columns.labels])
        level = rows.on_fleet[binding] @ outcome.quantities + rows.on_own[binding] @ (outcome.own * changes)
        limit = np.where(np.isfinite(rows.upper), rows.upper, rows.lower)[binding]
        # Pyomo may have turned a row round.
        turned = np.where((self.kinds[binding] == "online_capacity") == np.isfinite(rows.upper[binding]), -1, 1)
        tangents = (self.grid.tangents.get(rows.labels[row]) for row in binding.tolist())
        constant = np.array([0.0 if tangent is None else tangent.constant_mw for tangent in tangents])
        flows = {"flow_mw": turned * level + constant, "limit_mw": (turned * limit + constant).round(9)}
        return self._keys.assign(**flows, shadow_price=np.abs(self.shadow[binding]))

    def shift_factor_table(self) -> pd.DataFrame:
        day, fleet = self.day, self.market.fleet
        cells: list[tuple[int, Ints, Floats]] = []  # places count nodes, then resources
        for k, row in enumerate(self.binding.tolist()):
            label = self.rows.labels[row]
            tangent = self.grid.tangents.get(label)
            if tangent is None:
                places = fleet.place("energy", np.arange(len(day.resources)), label.interval)
                scale = -np.sign(self.shadow[row]) * self.rows.hours[row] / day.horizon.hours[label.interval]
                factors = np.concatenate(
                    [np.zeros(len(day.nodes)), scale * self.rows.on_fleet[[row]][:, places].toarray()[0]]
                )
            else:
                named = np.zeros(0) if tangent.resource_factors is None else tangent.resource_factors.toarray()[0]
                factors = np.concatenate([tangent.node_factors, named])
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
        day, network = self.day, self.market.network
        values: dict[tuple[str | None, int], Floats] = {}
        for row in np.flatnonzero(np.isin(self.kinds, ("corrective", SUM))).tolist():
            label = self.rows.labels[row]
            factors = np.ones(len(day.nodes)) if label.kind == SUM else self.grid.tangents[label].node_factors
            key = label.contingency, label.interval
            values[key] = values.get(key, 0.0) + self.shadow[row] * factors[day.resource_nodes]
        changes = changes_mw(self.rows, self.outcome.own, online.shape)
        eligible = day["resources"]["kind"].isin(PHYSICAL_KINDS).to_numpy() & ~day["resources"]["hourly"].to_numpy()
        frames = []
        for (contingency, t), price in values.items():
            assert network is not None and contingency is not None
            able = np.setdiff1d(
                np.flatnonzero(eligible & (online[:, t] > 0.5)), network.corrective_contingencies[contingency]
            )
            mw = changes[contingency][able, t] if contingency in changes else 0.0
            columns = {"resource": day.resources[able], "start": day.horizon.starts[t], "mw": mw, "price": price[able]}
            frames.append(pd.DataFrame({"contingency": contingency, **columns}))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
