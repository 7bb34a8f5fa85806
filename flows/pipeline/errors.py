"""An error in words, with no traceback; and a stop that is never lost."""

import os
import signal
import sys
import threading

from dayahead.schemas.faults import InputError, MarketError
from dayahead.tasks.common.atomic import DISK_FULL, is_in_use

DEBUG_VARIABLE = "DAYAHEAD_DEBUG"
# By the name of the exception that each signal's handler raises: Python's, and Prefect's.
STOPS = {"KeyboardInterrupt": signal.SIGINT, "TerminationSignal": signal.SIGTERM}
EXPECTED = (InputError, MarketError, OSError)  # these need no traceback


def describe(error: Exception) -> str:
    if isinstance(error, InputError | MarketError):
        return str(error)
    if isinstance(error, OSError):
        problem = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error
        if error.errno in DISK_FULL:
            return f"{problem}. Earlier results are intact. Make room and run again."
        if is_in_use(error):
            return f"{problem}. Close any program that has a file open there, and run again."
        return f"{problem}."
    return f"Unexpected {type(error).__name__}: {error}\nSet {DEBUG_VARIABLE}=1 for a traceback."


def repeat_swallowed_stop(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python discards an exception that is raised in a finaliser, so a signal that lands in one is sent again."""
    stop = STOPS.get(unraisable.exc_type.__name__)
    if stop is None:
        sys.__unraisablehook__(unraisable)
    elif sys.platform == "win32":  # where os.kill would end the process on the spot
        threading.Timer(0.1, signal.raise_signal, (stop,)).start()
    else:
        threading.Timer(0.1, os.kill, (os.getpid(), stop)).start()
