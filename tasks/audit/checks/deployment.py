"""The flows of the deployment scenarios, in which the base case's limits hold again."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dayahead.tasks.audit.checks.contingencies import ContingencyAnalysis
from dayahead.tasks.audit.checks.power_flow import branch_rows, nomogram_rows
from dayahead.tasks.audit.checks.system_rows import MeasuredRows
from dayahead.tasks.audit.model.deployment import deployed_shares, surprise_shares
from dayahead.tasks.audit.model.grid import node_weights
from dayahead.tasks.audit.model.published import PublishedResult


def deployment_rows(result: PublishedResult, security: ContingencyAnalysis | None) -> Iterator[MeasuredRows]:
    """Each resource moves by its share of its award, and the uncertain nodes by the sum the other way."""
    for name, (product, share) in deployed_shares(result.day).items():
        moved_mw = share * result.award_mw(product)
        if security is None:
            families = [*nomogram_rows(result, None, energy_mw=result.energy_mw + moved_mw)]
        else:
            flow = security.flow
            surprise_mw = node_weights(result.day).T @ surprise_shares(result.day) * moved_mw.sum(axis=0)
            entering_mw = security.moved_by(flow.grid.resource_buses @ moved_mw - surprise_mw)
            nomograms = nomogram_rows(result, flow, entering_mw[0], result.energy_mw + moved_mw)
            families = [*branch_rows(flow, entering_mw), *nomograms]
        for rows in families:
            yield replace(rows, contingency=name, limit_mw=np.where(share != 0, rows.limit_mw, np.inf))
