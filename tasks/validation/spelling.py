"""Match what people type to the words that they mean."""

import re
from collections.abc import Collection
from difflib import get_close_matches

LISTED = 12  # the most alternatives that a message spells out


def plain(word: object) -> str:
    """A fixed word without its letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", str(word)).casefold()


def by_plain(words: Collection[str]) -> dict[str, str]:
    return {plain(word): word for word in words}


def nearest(word: object, words: Collection[str]) -> str | None:
    known = by_plain(words)
    matches = get_close_matches(plain(word)[:100], known, n=1)
    return known[matches[0]] if matches else None


def suggestion(word: object, words: Collection[str], otherwise: str | None = None) -> str:
    """The remedy for an unknown word."""
    if (match := nearest(word, words)) is not None:
        return f"The nearest is {match!r}"
    if otherwise is not None:
        return otherwise
    return f"Use one of {', '.join(list(words)[:LISTED])}{', …' if len(words) > LISTED else ''}"


def is_remark(name: object) -> bool:
    """A column, sheet or file whose name starts with # is the user's own."""
    return str(name).lstrip().startswith("#")
