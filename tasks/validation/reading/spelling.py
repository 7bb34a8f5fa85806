"""Match what people type to the words that they mean."""

import re
from collections.abc import Collection
from difflib import SequenceMatcher, get_close_matches

LISTED = 12  # the most alternatives that a message spells out
# Usual names for a column of one's own. Some are near a known one by chance, as note is to node.
REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "source", "name", "total")


def plain(word: object) -> str:
    """A fixed word without its letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", str(word)).casefold()


def plain_header(header: object) -> str:
    """Also without brackets, so that `Demand (MW)` is demand_mw."""
    return re.sub(r"[()\[\]]", "", plain(header))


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


def words_of(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_slip(word: str, known: str) -> bool:
    """Whether they differ by no more than a typing error or two."""
    typed, meant = plain(word)[:100], plain(known)
    swapped = sorted(typed) == sorted(meant)
    return typed not in REMARKS and (swapped or SequenceMatcher(None, typed, meant).ratio() >= 0.75)


def resembles(word: str, known: str) -> bool:
    """Whether it may be another name for the same thing, as Pmax and `max output` are for max_mw."""
    likeness = SequenceMatcher(None, plain(word)[:100], plain(known))
    alike = likeness.ratio() >= 0.6 and likeness.find_longest_match().size >= 3
    return plain(word) not in REMARKS and (alike or set(words_of(word)[:1]) & set(words_of(known)[:1]) != set())


def is_within(word: str, known: str) -> bool:
    """Whether either has all the words of the other, as initial_status has those of status."""
    own, other = set(words_of(word)), set(words_of(known))
    return plain(word) not in REMARKS and bool(own and other) and (own <= other or other <= own)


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
