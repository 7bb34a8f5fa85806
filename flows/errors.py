"""An error in words, with no traceback."""

import errno

from dayahead.schemas.faults import InputError, MarketError

DEBUG_VARIABLE = "DAYAHEAD_DEBUG"


def describe(error: Exception) -> str:
    if isinstance(error, InputError | MarketError):
        return str(error)
    if isinstance(error, OSError):
        problem = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error
        remedy = " Earlier results are intact. Make room and run again." if error.errno == errno.ENOSPC else ""
        return f"{problem}.{remedy}"
    return f"Unexpected {type(error).__name__}: {error}\nSet {DEBUG_VARIABLE}=1 for a traceback."
