"""Our grids in pypowsybl, whose power flow shares nothing with ours. The contingency benchmark uses this too."""

from typing import Any

import numpy as np
import pandas as pd

BASE_KV = 100  # so that 1 pu of impedance is 100 Ω
UNLIMITED = 9000  # MW or MVAr; pypowsybl takes 10,000 for a mistake


def passive_grid(buses: pd.DataFrame, branches: pd.DataFrame) -> Any:
    """Each bus has a load `L<bus>` and a shunt. Every branch is a transformer, which can have a tap and a shift."""
    import pypowsybl

    grid = pypowsybl.network.create_empty()
    grid.create_substations(id="site")
    for bus in buses.to_dict("records"):
        name, level = bus["bus"], f"v{bus['bus']}"
        at = {"voltage_level_id": level, "bus_id": name}
        grid.create_voltage_levels(id=level, substation_id="site", topology_kind="BUS_BREAKER", nominal_v=BASE_KV)
        grid.create_buses(id=name, voltage_level_id=level)
        grid.create_loads(id=f"L{name}", p0=bus["load_mw"], q0=bus["load_mvar"], **at)
        shunt = pd.DataFrame({"model_type": "LINEAR", "section_count": 1, **at}, pd.Index([f"S{name}"], name="id"))
        siemens = {"g_per_section": bus["shunt_mw"] / BASE_KV**2, "b_per_section": bus["shunt_mvar"] / BASE_KV**2}
        grid.create_shunt_compensators(shunt, pd.DataFrame({**siemens, "max_section_count": 1}, shunt.index))
    for row in branches.to_dict("records"):
        grid.create_2_windings_transformers(
            id=row["branch"], voltage_level1_id=f"v{row['from_bus']}", bus1_id=row["from_bus"],
            voltage_level2_id=f"v{row['to_bus']}", bus2_id=row["to_bus"], rated_u1=BASE_KV * row["tap"],
            rated_u2=BASE_KV, r=100 * row["r_pu"], x=100 * row["x_pu"], g=0, b=row["b_pu"] / 100,
        )  # fmt: skip
        if row["shift_deg"]:
            index = pd.Index([row["branch"]], name="id")
            changer = {"target_deadband": 0, "regulation_mode": "CURRENT_LIMITER", "low_tap": 0, "tap": 0}
            step = {"b": 0, "g": 0, "r": 0, "x": 0, "rho": 1, "alpha": -row["shift_deg"]}
            grid.create_phase_tap_changers(pd.DataFrame(changer, index), pd.DataFrame(step, index))
    return grid


def add_unit(grid: Any, name: str, bus: str, mw: float, voltage_pu: float, min_mvar: float, max_mvar: float) -> None:
    """With a `voltage_pu` of 0 it gives no reactive power."""
    grid.create_generators(
        id=name, voltage_level_id=f"v{bus}", bus_id=bus, min_p=-UNLIMITED, max_p=UNLIMITED, target_p=mw, target_q=0,
        target_v=BASE_KV * (voltage_pu or 1), voltage_regulator_on=bool(voltage_pu),
    )  # fmt: skip
    least_mvar, most_mvar = np.clip([min_mvar, max_mvar], -UNLIMITED, UNLIMITED)
    grid.create_minmax_reactive_limits(id=name, min_q=least_mvar, max_q=most_mvar)


def load_slack_parameters() -> Any:
    """The slack is spread over the loads by their MW."""
    import pypowsybl

    return pypowsybl.loadflow.Parameters(
        balance_type=pypowsybl.loadflow.BalanceType.PROPORTIONAL_TO_LOAD,
        twt_split_shunt_admittance=True,
        provider_parameters={
            "newtonRaphsonConvEpsPerEq": "1e-10",
            "slackBusPMaxMismatch": "1e-6",
            "generatorsWithZeroMwTargetAreNotStarted": "false",
        },
    )
