"""Network rows that say the same of every integer commitment, and more of a fractional one.

Behind a line that carries a third of its capacity, a unit would otherwise be a third online, at a third of its cost.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.system.rows import Rows


def tightened(rows: Rows, fleet: Fleet, site_factors: Floats, plain: Flags) -> Rows:
    """flow ≤ limit − Σ (1 − u)·max(0, SF·UOL − E), where E is the most by which the flow could pass its limit.

    A unit has a term if the row holds whatever the others do while it is offline. Only the `plain` rows, which read
    injections alone, are changed. Their duals are no prices, since a row may bind while its unit is offline.
    """
    sites = fleet.sites
    intervals = np.array([key.interval for key in rows.keys], dtype=np.int64)
    least_mw, most_mw = (end.T[intervals] for end in sites.range_mw(sites.members))
    excess_mw = np.maximum(site_factors * least_mw, site_factors * most_mw).sum(axis=1) - rows.upper

    committable = np.flatnonzero([unit.commitment is not None for unit in fleet.units])
    site, unit = sites.members[:, committable].nonzero()
    capacity_mw = sites.most_mw[committable[unit]].T[intervals]
    spare_mw = site_factors[:, site] * capacity_mw - excess_mw.clip(min=0)[:, None]
    row, term = np.nonzero(
        (spare_mw > tuning.LEAST_TIGHTENING_SHARE * capacity_mw) & (plain & (excess_mw > 0))[:, None]
    )
    places = fleet.place("online", committable[unit[term]], intervals[row])
    on_status = csr_array((spare_mw[row, term], (row, places)), shape=rows.on_fleet.shape)
    return replace(rows, on_fleet=rows.on_fleet - on_status, upper=rows.upper - on_status.sum(axis=1))
