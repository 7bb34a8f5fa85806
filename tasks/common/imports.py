"""Load large libraries sooner."""

import gc
import sys
from importlib import import_module


def import_quickly(module: str) -> None:
    """Imports make no garbage, yet the collector spends up to a third of their time looking for some."""
    if module in sys.modules:
        return
    gc.disable()
    try:
        import_module(module)
    finally:
        gc.freeze()
        gc.enable()
