"""Colours as people type them."""

import re


def read_color(text: str) -> str | None:
    """Gives "#rrggbb" for six hex digits, or for three as in CSS. The # is optional, as it often starts a comment."""
    match = re.fullmatch("#?((?:[0-9a-f]{3}){1,2})", text.strip().lower())
    if not match:
        return None
    return "#" + (match[1] if len(match[1]) == 6 else "".join(2 * digit for digit in match[1]))


def could_be_percent(color: str) -> bool:
    """Whether a colour of three digits, such as 100, also reads as a number. 000 is dark either way."""
    return bool(re.fullmatch("(?!000)[0-9][0-9eE][0-9]", color.strip()))
