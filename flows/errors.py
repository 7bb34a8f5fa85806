"""An error in words, with no traceback."""

from dayahead.schemas.faults import InputError, MarketError

DEBUG_VARIABLE = "DAYAHEAD_DEBUG"


def describe(error: Exception) -> str:
    if isinstance(error, InputError | MarketError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error}."
    return f"Unexpected {type(error).__name__}: {error}\nSet {DEBUG_VARIABLE}=1 for a traceback."
