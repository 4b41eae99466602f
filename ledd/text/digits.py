"""The commas, points and spaces that people put between digits."""

import re

DIGITS = r"[+-]?[.,]?[0-9](?:[0-9.,_' ]{0,40}[0-9])?"


def readings(digits: str) -> list[str]:
    """Each number that the digits could mean, as TOML spells it. "4,700" has two, and "1,2,3" none."""
    sign, digits = "-" * digits.startswith("-"), digits.lstrip("+-")
    found = []
    if match := re.fullmatch(r"([1-9][0-9]{0,2}([,._' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?", digits):
        found.append(match[1].replace(match[2], "") + (f".{match[3]}" if match[3] else ""))
    if match := re.fullmatch(r"([0-9]*)(?:[.,]([0-9]+))?", digits):
        fraction = (match[2] or "").rstrip("0")
        decimal = (match[1].lstrip("0") or "0") + (f".{fraction}" if fraction else "")
        # A lone point is a decimal point, as in TOML. Only 1.000 is as likely to be a thousand.
        found = [decimal] if "." in digits and fraction else [*found, decimal]
    return [sign + each for each in found]


def likely_readings(digits: str) -> list[str]:
    """For a hint. Whoever types 400,000 hardly means 400."""
    return readings(digits)[: 1 if digits.endswith("000") else 2]
