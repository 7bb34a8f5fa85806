"""What a resource has for corrective capacity. The rows that use it are in `system.corrective`."""

from dayahead.tasks.scuc.formulation.ramp_curves import Capability
from dayahead.tasks.scuc.formulation.terms import Terms


def report_corrective_room(terms: Terms, capability: Capability) -> None:
    """What bounds corrective capacity on the signed injection: the economic range, and the ramp."""
    minutes = terms.unit.corrective_minutes
    if minutes is None:
        return
    up, down = (terms.headroom, terms.footroom) if terms.unit.sign > 0 else (terms.footroom, terms.headroom)
    terms.reports["room_up"], terms.reports["room_down"] = dict(enumerate(up)), dict(enumerate(down))
    for name, direction in (("reach_up", 1), ("reach_down", -1)):
        for t in terms.intervals:
            if capability.least_mw(minutes, direction) < terms.span_mw(t):
                terms.reports[name][t] = capability.from_output(t, minutes, direction, terms.span_mw(t))
