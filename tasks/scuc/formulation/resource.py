"""All the rules of one resource, in the order in which they build on each other."""

from dayahead.tasks.scuc.formulation.awards import (
    add_award_steps,
    add_awards,
    add_imbalance_ramp_limits,
    add_mileage,
    add_ten_minute_limits,
)
from dayahead.tasks.scuc.formulation.capacity import (
    add_economic_limits,
    add_min_load_choice,
    add_operating_limits,
    add_regulating_choice,
)
from dayahead.tasks.scuc.formulation.commitment import add_commitment
from dayahead.tasks.scuc.formulation.corrective_room import report_corrective_room
from dayahead.tasks.scuc.formulation.energy import add_energy
from dayahead.tasks.scuc.formulation.energy_limits import add_daily_energy_limits
from dayahead.tasks.scuc.formulation.envelopes import add_spare_energy, add_storage_envelope
from dayahead.tasks.scuc.formulation.hourly_blocks import add_hourly_blocks
from dayahead.tasks.scuc.formulation.multi_stage import add_configurations, add_transition_times
from dayahead.tasks.scuc.formulation.offline import add_offline_reserve
from dayahead.tasks.scuc.formulation.ramp_curves import add_capability
from dayahead.tasks.scuc.formulation.ramping import add_online_ramps, add_shutdown_ramp, add_startup_ramp
from dayahead.tasks.scuc.formulation.start_costs import add_start_tiers
from dayahead.tasks.scuc.formulation.storage import add_storage
from dayahead.tasks.scuc.formulation.terms import Terms
from dayahead.tasks.scuc.units.unit import Timeline, Unit


def formulate(unit: Unit, time: Timeline, elastic: bool = False) -> Terms:
    terms = Terms(unit, time, elastic)
    add_commitment(terms)
    add_configurations(terms)
    add_start_tiers(terms)
    add_energy(terms)
    capability = add_capability(terms)
    if unit.offers:
        add_awards(terms, capability)
        add_ten_minute_limits(terms, capability)
        add_imbalance_ramp_limits(terms, capability)
        add_mileage(terms)
        add_offline_reserve(terms)
        add_award_steps(terms)
        add_regulating_choice(terms)
        add_min_load_choice(terms)
        add_economic_limits(terms)
    add_operating_limits(terms)
    add_online_ramps(terms, capability)
    add_startup_ramp(terms)
    add_shutdown_ramp(terms)
    add_transition_times(terms)
    add_hourly_blocks(terms)
    add_storage(terms)
    add_storage_envelope(terms)
    add_spare_energy(terms)
    add_daily_energy_limits(terms)
    report_corrective_room(terms, capability)
    return terms
