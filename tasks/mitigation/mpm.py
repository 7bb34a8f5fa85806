"""Market power mitigation (MPM): from the trial pass, on submitted bids, to the bids of the final pass."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Clearing
from dayahead.schemas.result_tables import CLEARING_TABLES, MITIGATION_TABLES, TRIAL_TABLES
from dayahead.schemas.table import by_name, complete
from dayahead.tasks.mitigation.commitment import MitigatedCosts, cap_commitment_costs, has_reference_costs
from dayahead.tasks.mitigation.cuts import NOISE
from dayahead.tasks.mitigation.dcpa import DcpaAssessment
from dayahead.tasks.mitigation.energy import MitigatedBids, mitigate_energy
from dayahead.tasks.mitigation.evidence import joined_evidence, replaced_tables
from dayahead.tasks.mitigation.ranges import on_outage
from dayahead.tasks.mitigation.trial import Trial

MITIGATED_KINDS = ("generator", "variable", "demand_response", "storage")
TABLES = by_name(*MITIGATION_TABLES.values(), *TRIAL_TABLES.values(), CLEARING_TABLES["notices"])


@dataclass(frozen=True, eq=False)
class Mitigation:
    day: MarketDay  # on the final bids
    tables: Mapping[str, pd.DataFrame]  # competitiveness, mitigation, notices, and what is kept of the trial pass
    changed: bool  # if not, the trial pass is final


def mitigate(day: MarketDay, trial: Clearing) -> Mitigation:
    """Run the DCPA on the trial pass, and lower the bids of the resources that gain from uncompetitive congestion."""
    rules = day.settings.mitigation
    if not rules.enabled:
        return Mitigation(day, complete(TABLES, {}), changed=False)
    outcome, reference = Trial(day, trial), _reference(day)
    assessment = DcpaAssessment(outcome, reference)

    mitigable = day.of_kind(*MITIGATED_KINDS)
    congestion = np.maximum(assessment.node_congestion, assessment.own_congestion)
    flagged = (congestion > rules.congestion_threshold + NOISE) & mitigable[:, None] & ~on_outage(day)
    energy = mitigate_energy(day, flagged, outcome.energy_value() - assessment.node_congestion)
    costs = cap_commitment_costs(day, flagged.any(axis=1) | (assessment.needed & mitigable))

    changes = pd.concat([energy.changes, costs.changes]).sort_values(["resource", "interval"], kind="stable")
    starts = day.horizon.starts[changes.pop("interval").to_numpy(dtype=np.int64)]
    replaced = {} if changes.empty else replaced_tables(outcome, assessment.sellers, reference)
    tables = {
        **joined_evidence([replaced, *assessment.evidence]),
        "competitiveness": assessment.table,
        "mitigation": TABLES["mitigation"].frame(changes.assign(start=starts).reset_index(drop=True)),
        "notices": TABLES["notices"].frame(list(_notices(day, energy, costs))),
    }
    if changes.empty:
        return Mitigation(day, tables, changed=False)
    return Mitigation(day.with_tables(energy_bids=energy.bids, **costs.tables), tables, changed=True)


def _reference(day: MarketDay) -> int | None:
    """The reference's position among the nodes, if there is a network and the case names one."""
    name = day.settings.mitigation.reference
    return None if name is None or day.settings.network.model == "none" else day.nodes.tolist().index(name)


def _notices(day: MarketDay, energy: MitigatedBids, costs: MitigatedCosts) -> Iterator[dict[str, str | None]]:
    if day.settings.network.model != "none" and day.settings.mitigation.reference is None and has_reference_costs(day):
        message = "The case has reference costs but no mitigation.reference, so the DCPA assessed no limit on flows."
        yield {"kind": "no_mitigation_reference", "name": None, "message": message}
    resources = day["resources"]
    exempt = resources[~day.of_kind(*MITIGATED_KINDS) & day.resources.isin(day["default_bids"]["resource"].unique())]
    for resource, kind in zip(exempt["resource"], exempt["kind"], strict=True):
        message = f"Its default bid is not used, since a resource of kind {kind} is never mitigated."
        yield {"kind": "unused_default_bid", "name": resource, "message": message}
    for resource in energy.unreferenced:
        message = "It was flagged for mitigation, but its energy bid stands where it has no default bid."
        yield {"kind": "no_default_bid", "name": resource, "message": message}
    for resource, columns in costs.unreferenced.items():
        lacking = " or ".join(dict.fromkeys(columns))
        message = f"It was flagged for mitigation, but its costs stand where it has no {lacking}."
        yield {"kind": "no_reference_cost", "name": resource, "message": message}
