"""The solver's state in a result: what each of its passes has saved."""

from collections.abc import Collection, Mapping
from typing import Any

from dayahead.schemas.result import RULES_EDITION, Result, ifm_schedules
from dayahead.tasks.common.packing import pack, unpack
from dayahead.tasks.scuc.pairing.start import PairedStart, Pairing

# Raise it with any change to what is saved, or to the meaning of a row. An older state then counts as none.
STATE_FORMAT = 1


def solver_state(passes: Mapping[str, Mapping[str, Any]]) -> bytes:
    return pack({"format": STATE_FORMAT, **passes})


def pairing_with(result: Result, changed: Collection[str] = ()) -> Pairing | None:
    """None for a result that has no state, or that this release would not have cleared as it is."""
    state = unpack(result.solver_state) if result.solver_state else {}
    if state.get("format") != STATE_FORMAT or result.summary.get("rules") != RULES_EDITION:
        return None
    published = ifm_schedules(result["schedules"])
    if "final" not in state:
        return Pairing(PairedStart(published, state["trial"], changed))
    trial = PairedStart(result["trial_schedules"], state["trial"], changed)
    return Pairing(trial, PairedStart(published, state["final"], changed))
