"""Match what people type to the words that they mean."""

import re
from collections.abc import Collection
from difflib import SequenceMatcher, get_close_matches

LISTED = 12  # the most alternatives that a message spells out


def plain(word: object) -> str:
    """A fixed word without its letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", str(word)).casefold()


def by_plain(words: Collection[str]) -> dict[str, str]:
    return {plain(word): word for word in words}


def nearest(word: object, words: Collection[str]) -> str | None:
    known = by_plain(words)
    typed = plain(word)[:100]

    def likeness(match: str) -> float:
        """A slip seldom changes the length: max_mv is nearer to max_mw than to max_mvar."""
        return SequenceMatcher(None, typed, match).ratio() - 0.03 * abs(len(match) - len(typed))

    matches = get_close_matches(typed, known)
    return known[max(matches, key=likeness)] if matches else None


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
