"""A large grid's limits with few shift factors, for the search. The dispatch and the bound keep them all.

Against the load reference, every node has some factor on every limit. But most nodes have nearly the same one, and a
multiple of the balance row takes that out without changing what the two rows allow.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from dayahead.config import tuning
from dayahead.schemas.terms import Floats
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.system.rows import Rows


def with_few_factors(rows: Rows, fleet: Fleet) -> tuple[Rows, csr_array]:
    """Σ (SF − m·DF)·injection ≤ limit − m·target, with m the median of SF / DF, and without the smallest terms.

    `rows` begin with the balance rows. Also returns the matrix that makes the new rows of the old.
    """
    limits = np.flatnonzero([key.kind == "branch" for key in rows.keys])
    combine = csr_array(eye_array(len(rows.keys)))
    if rows.on_fleet[limits].nnz < tuning.DENSE_NETWORK_ENTRIES:
        return rows, combine
    interval = np.array([rows.keys[row].interval for row in limits.tolist()])
    delivery, shift = (_by_site(rows.on_fleet[part], fleet) for part in (slice(fleet.intervals), limits))
    median = np.median(shift / np.where(delivery == 0, 1.0, delivery)[interval], axis=1)
    less_balance = csr_array((median, (limits, interval)), shape=combine.shape)
    combine = csr_array(combine - less_balance)

    on_fleet, target_mw = csr_array(combine @ rows.on_fleet), less_balance @ rows.upper
    in_limit = np.repeat(np.isin(np.arange(len(rows.keys)), limits), np.diff(on_fleet.indptr))
    on_fleet.data[in_limit & (np.abs(on_fleet.data) < tuning.LEAST_SEARCH_SHIFT_FACTOR)] = 0
    on_fleet.eliminate_zeros()
    on_own = csr_array(combine @ rows.on_own)
    return replace(rows, on_fleet=on_fleet, on_own=on_own, upper=rows.upper - target_mw), combine


def _by_site(on_fleet: csr_array, fleet: Fleet) -> Floats:
    """Rows × sites: each row's factors, in its own interval."""
    cells, factors = on_fleet[:, fleet.first_injection :].tocoo(), np.zeros((on_fleet.shape[0], len(fleet.sites.nodes)))
    factors[cells.row, cells.col // fleet.intervals] = cells.data
    return factors
