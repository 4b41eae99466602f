"""Hints for misspelt names."""

from collections.abc import Iterable

MOST_LISTED = 24


def suggest(given: str, names: Iterable[str]) -> str:
    """The end of a sentence that says what would have been right."""
    import difflib

    by_lower = {name.lower(): name for name in names}
    if near := difflib.get_close_matches(given[:80].lower(), by_lower, n=1):
        return f'did you mean "{by_lower[near[0]]}"?'
    listed = ", ".join(list(by_lower.values())[:MOST_LISTED]) + (", ..." if len(by_lower) > MOST_LISTED else "")
    return f"use one of {listed}" if listed else "there are none"
