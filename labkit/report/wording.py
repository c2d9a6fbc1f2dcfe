"""Small pieces of English that the reports share."""

from collections.abc import Iterable


def counted(count: float, noun: str) -> str:
    """'1 cycle', or '3 cycles'."""
    return f"{count:g} {noun}" if count == 1 else f"{count:g} {noun}s"


def joined(items: Iterable[str]) -> str:
    """'a, b and c', with each item once."""
    *first, last = list(dict.fromkeys(items)) or [""]
    return f"{', '.join(first)} and {last}" if first else last
