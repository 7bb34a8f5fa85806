"""Write the program of a stored result's pass."""

from pathlib import Path

from dayahead.flows.pipeline.inputs import load_day
from dayahead.flows.pipeline.paired import with_final_bids
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.common.atomic import creating
from dayahead.tasks.publishing.store import RUN_AGAIN, SOLVER_STATE
from dayahead.tasks.scuc.model_file import write_model
from dayahead.tasks.scuc.pairing.stored import pairing_with


def export_model(folder: Path, out: Path, *, trial: bool, fixed: bool) -> None:
    if out.suffix not in (".mps", ".lp"):
        raise InputError([Fault(str(out), "a model is written as MPS or as LP", "End the name in .mps or .lp")])
    result, day = load_day(folder)
    if (pairing := pairing_with(result)) is None:
        raise InputError([Fault(str(folder), f"it has no {SOLVER_STATE} that this release can use", RUN_AGAIN)])
    with creating(out) as path:
        if trial:
            write_model(day, pairing.trial, path, fixed=fixed)
        else:
            write_model(with_final_bids(day, result), pairing.published, path, fixed=fixed)
