"""A check on an import: at the voltages that a solved file stores, the power at every bus must balance."""

import numpy as np
import pandas as pd

from dayahead.tasks.importers.study import assumed
from dayahead.tasks.importers.study.source_network import SourceNetwork
from dayahead.tasks.importers.study.topology import branch_ends, islands

BASE_MVA = 100
SOLVED_MVA = 1.0  # files round their voltages, and solvers stop at 0.1 MVA or so


def mismatches_mva(grid: SourceNetwork) -> "pd.Series[complex]":
    """What enters each bus less what leaves it. NaN where the file does not store all that enters.

    Voltages say nothing of the flow over next to no impedance, so buses that are joined by it count as the first one.
    """
    buses, branches = grid.buses, grid.branches
    voltage = (buses["voltage_pu"].fillna(1) * np.exp(1j * np.radians(buses["angle_deg"]))).to_numpy()
    ends = branch_ends(buses, branches)
    impedance = (branches["r_pu"] + 1j * branches["x_pu"]).to_numpy()
    ratio = (branches["tap"].fillna(1) * np.exp(1j * np.radians(branches["shift_deg"].fillna(0)))).to_numpy()
    near, far = voltage[ends[0]] / ratio, voltage[ends[1]]
    series, charging = (near - far) / impedance, 0.5j * branches["b_pu"].fillna(0).to_numpy()

    mva = -(buses["load_mw"] + 1j * buses["load_mvar"]).to_numpy()
    mva -= (buses["shunt_mw"] - 1j * buses["shunt_mvar"]).to_numpy() * np.abs(voltage) ** 2
    np.subtract.at(mva, ends[0], BASE_MVA * near * np.conj(charging * near + series))
    np.subtract.at(mva, ends[1], BASE_MVA * far * np.conj(charging * far - series))
    at = pd.Index(buses["bus"]).get_indexer(pd.Index(grid.injections["bus"]))
    np.add.at(mva, at[at >= 0], grid.injections["mva"].to_numpy(dtype=complex)[at >= 0])

    group = islands(buses, branches[np.abs(impedance).round(12) <= assumed.TINY_REACTANCE_PU])
    totals = np.zeros(group.max() + 1, dtype=complex)
    np.add.at(totals, group, mva)
    return pd.Series(totals, index=buses["bus"].groupby(group).first().to_numpy())


def describe_mismatch(grid: SourceNetwork) -> str:
    every_mva = mismatches_mva(grid)
    sizes_mva = pd.Series(np.abs(every_mva.to_numpy()), every_mva.index, dtype=float).dropna()
    if sizes_mva.empty:
        return "The mismatch can't be checked: the file does not store all that enters any of its buses."
    bus = str(sizes_mva.idxmax())
    mw, mvar = abs(every_mva[bus].real), abs(every_mva[bus].imag)
    sentences = [f"At the file's voltages, the worst mismatch is {mw:,.3f} MW and {mvar:,.3f} MVAr, at bus {bus}."]
    if grid.buses["angle_deg"].nunique() == 1:
        sentences.append("All its angles are equal, so the file holds no solved power flow to check against.")
    elif unbalanced := (sizes_mva > SOLVED_MVA).sum():
        sentences.append(
            f"It is above {SOLVED_MVA:g} MVA at {unbalanced} of {len(sizes_mva)} buses. Either the file's power flow "
            "is not solved to that precision, or the imported network differs from the file's there."
        )
    else:
        sentences.append(f"So the imported network fits the file's power flow to within {SOLVED_MVA:g} MVA.")
    if unchecked := len(every_mva) - len(sizes_mva):
        sentences.append(f"Buses with a device whose output the file does not store are not checked ({unchecked}).")
    return " ".join(sentences)
