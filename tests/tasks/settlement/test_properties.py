"""For any schedules, prices and meters. The expected pools are the rules' formulas, written out with ρ and σ."""

import numpy as np
import pandas as pd
import pytest
from tasks.settlement.helpers import assert_sound, make_day, make_tables, total

from dayahead.schemas.terms import CONSUMING_KINDS, KINDS, PHYSICAL_KINDS, VIRTUAL_KINDS
from dayahead.tasks.settlement.day_ahead import settle_day_ahead
from dayahead.tasks.settlement.month import month_statement, uncertainty_movements
from dayahead.tasks.settlement.real_time import settle_real_time

STEPS = 24  # two hours of five minutes


class RandomDay:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.kinds = rng.choice(KINDS, rng.integers(1, 14))
        minutes = int(rng.choice([5, 15, 30, 60]))
        self.parts, count = minutes // 5, 120 // minutes
        self.physical = np.isin(self.kinds, PHYSICAL_KINDS)[:, None]
        self.forecast = rng.uniform(0, 300, count)
        resources = {f"R{i}": (str(kind), f"owner{rng.integers(4)}") for i, kind in enumerate(self.kinds)}
        self.day = make_day(resources, self.forecast, hours=2, interval_minutes=minutes)
        self.dam, self.fmm, self.rtd = self.market(count), self.market(STEPS), self.market(STEPS)
        self.meter = self.market(STEPS)["energy_mw"]
        ties = np.isin(self.kinds, ("import", "export"))[:, None]
        self.tables = make_tables(
            self.day,
            energy=rng.uniform(-20, 80, count),
            loss=rng.uniform(-2, 2, count),
            lmp=self.mw(count) - 30,
            reserve_prices={"imbalance_up": self.dam["up"], "imbalance_down": self.dam["down"], "spin": 7.77},
            energy_mw=self.dam["energy_mw"],
            imbalance_up_mw=self.dam["ramp_up_mw"],
            imbalance_down_mw=self.dam["ramp_down_mw"],
            spin_mw=self.mw(count) * self.physical,
            intertie_up_price=self.mw(count) / 50 * ties,
            intertie_down_price=self.mw(count) / 50 * ties,
            energy_cost=self.mw(count) * 40,
        )

    def mw(self, count):
        shape = len(self.kinds), count
        return self.rng.uniform(0, 200, shape) * (self.rng.random(shape) < 0.7)

    def market(self, count):
        sign = np.where(np.isin(self.kinds, CONSUMING_KINDS), -1, 1)[:, None]
        awards = {name: self.mw(count) / 3 * self.physical for name in ("ramp_up_mw", "ramp_down_mw")}
        prices = {name: self.rng.uniform(0, 60, count) * (self.rng.random(count) < 0.8) for name in ("up", "down")}
        return {"energy_mw": sign * self.mw(count), **awards, **prices}

    def realtime(self):
        edges = pd.date_range(self.day.horizon.starts[0], periods=STEPS + 1, freq="5min")
        spans = pd.DataFrame({"start": edges[:-1], "end": edges[1:]})
        cells = pd.DataFrame({"resource": self.day.resources}).merge(spans, how="cross")
        real = ~np.isin(self.kinds, VIRTUAL_KINDS).repeat(STEPS)
        markets = {"fmm": self.fmm, "rtd": self.rtd}.items()
        columns = ("energy_mw", "ramp_up_mw", "ramp_down_mw")
        return {
            "schedules": pd.concat(
                cells.assign(market=n, **{c: m[c].ravel() for c in columns})[real] for n, m in markets
            ),
            "ramp_prices": pd.concat(
                spans.assign(market=n, up_price=m["up"], down_price=m["down"]) for n, m in markets
            ),
            "meters": cells.assign(energy_mw=self.meter.ravel())[real],
            "prices": pd.concat(spans.assign(market=n, node="system", lmp=m["up"] * 3 - 50) for n, m in markets),
        }

    def pools(self):
        """$ over the two hours, by the charges' common name."""
        markets = [{name: np.repeat(v, self.parts, axis=-1) for name, v in self.dam.items()}, self.fmm, self.rtd]
        en, up, down = ([(m[c] * self.physical).sum(0) for m in markets] for c in list(self.dam)[:3])
        rho, sigma = [m["up"] for m in markets], [-m["down"] for m in markets]
        uie = (self.meter - self.rtd["energy_mw"]) * self.physical
        over, under = np.maximum(0, uie), np.minimum(0, uie)
        rc = np.repeat(self.forecast, self.parts) - en[0]

        def later(mw, price):
            return (mw[1] - mw[0]) * price[1] + (mw[2] - mw[1]) * price[2]

        used_up = np.minimum(over, self.rtd["ramp_up_mw"]).sum(0)
        used_down = np.maximum(under, -self.rtd["ramp_down_mw"]).sum(0)
        rates = {
            "reliability_up": np.maximum(0, rc) * rho[0],
            "reliability_down": np.minimum(0, rc) * sigma[0],
            "uncertainty_up": (up[0] - np.maximum(0, rc)) * rho[0] + later(up, rho) - used_up * rho[2],
            "uncertainty_down": -(down[0] + np.minimum(0, rc)) * sigma[0] - later(down, sigma) - used_down * sigma[2],
            "scheduled_energy_up": en[0] * rho[0] + later(en, rho) + under.sum(0) * rho[2],
            "scheduled_energy_down": en[0] * sigma[0] + later(en, sigma) + over.sum(0) * sigma[2],
        }
        return {pool: rate.sum() / 12 for pool, rate in rates.items()}


@pytest.mark.parametrize("seed", range(20))
def test_the_pools_are_the_rules_and_the_ledger_sums_to_zero(seed):
    case = RandomDay(seed)
    assert_sound(settle_day_ahead(case.day, case.tables))
    ledger = settle_real_time(case.day, case.tables, case.realtime())
    assert_sound(ledger)
    for pool, dollars in case.pools().items():
        # Each interval rounds a pool by half a cent. The scheduled-energy pool also keeps that of every payment.
        roundings = STEPS * (3 + 5 * len(case.kinds) if pool.startswith("scheduled") else 1)
        charged = total(ledger[ledger["charge"].str.startswith(pool)])
        assert charged == pytest.approx(-dollars, abs=0.005 * roundings), pool


@pytest.mark.parametrize("seed", range(20, 30))
@pytest.mark.parametrize(("direction", "other"), [("up", "down"), ("down", "up")])
def test_each_directions_pools_equal_its_payments_in_every_hour(seed, direction, other):
    case = RandomDay(seed)
    for market in (case.fmm, case.rtd):
        market[other] = market[other] * 0  # so that all no-pay is of one direction
    schedules = case.tables["schedules"]
    schedules[f"imbalance_{direction}_price"] += schedules[f"intertie_{direction}_price"]
    schedules[f"intertie_{direction}_price"] = 0.0
    ledger = settle_real_time(case.day, case.tables, case.realtime())
    lines = ledger[ledger["charge"].str.contains(f"_{direction}|no_pay")]
    assert [total(hour) for _, hour in lines.groupby(lines["start"].dt.hour)] == [0, 0]


@pytest.mark.parametrize("seed", [30, 40])
def test_a_month_whose_resources_change_sums_to_zero(seed):
    days = [(case.day, case.tables, case.realtime()) for case in map(RandomDay, range(seed, seed + 3))]
    ledgers = [settle_real_time(*day) for day in days]
    assert_sound(month_statement(ledgers, [uncertainty_movements(*day) for day in days]))
