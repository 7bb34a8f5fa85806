"""The pipeline, its Prefect flows and the command line. The names below are the Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dayahead.flows.pipeline.day import clear_day
    from dayahead.flows.pipeline.differences import diff
    from dayahead.flows.pipeline.loading import load_results
    from dayahead.flows.pipeline.what_if import whatif
    from dayahead.tasks.publishing.store import load_result
    from dayahead.tasks.validation.frames import build_case
    from dayahead.tasks.validation.reader import read_case

__all__ = ["build_case", "clear_day", "diff", "load_result", "load_results", "read_case", "whatif"]

_MODULES = {
    "build_case": "dayahead.tasks.validation.frames",
    "clear_day": "dayahead.flows.pipeline.day",
    "diff": "dayahead.flows.pipeline.differences",
    "load_result": "dayahead.tasks.publishing.store",
    "load_results": "dayahead.flows.pipeline.loading",
    "read_case": "dayahead.tasks.validation.reader",
    "whatif": "dayahead.flows.pipeline.what_if",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without pandas."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
