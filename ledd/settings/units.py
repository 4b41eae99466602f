"""Numbers with units, as a schematic has them. A key's unit is the last word of its name."""

import re
from decimal import Decimal
from typing import NamedTuple

from ledd.text.digits import DIGITS, likely_readings, readings


class Unit(NamedTuple):
    symbol: str  # as messages show it
    names: tuple[str, ...]  # in lower case, with no prefix
    prefixes: tuple[str, ...] = ()  # only those in use, so that a slip such as "mhz" or "MA" is refused
    own_prefix: str = ""


_OHM, _SECOND = ("ohm", "ohms", "ω", "r"), ("s", "sec")
_POWERS = {"": 0, "n": -9, "u": -6, "m": -3, "k": 3, "M": 6, "meg": 6}
_SECONDS = {"min": 60, "h": 3600}
# Micro as a sign and as a Greek letter, a minus sign, look-alikes of degrees, and spaces that do not break.
_LOOK_ALIKES = str.maketrans(
    {"\xb5": "u", "\u03bc": "u", "\u2212": "-", "\u2013": "-", "\u2103": "°C", "\xba": "°", "\u2019": "'"}
    | dict.fromkeys("\xa0\u2009\u202f", " ")
)

NO_UNIT = Unit("", ())
UNITS = {
    "kohm": Unit("kΩ", _OHM, ("k", "M", "meg"), "k"),
    "ohm": Unit("Ω", _OHM, ("m", "k", "M", "meg")),
    "hz": Unit("Hz", ("hz",), ("k", "M")),
    "khz": Unit("kHz", ("hz",), ("k", "M"), "k"),
    "a": Unit("A", ("a",), ("u", "m")),
    "ma": Unit("mA", ("a",), ("u", "m"), "m"),
    "v": Unit("V", ("v",), ("m",)),
    "uh": Unit("µH", ("h",), ("n", "u", "m"), "u"),
    "ms": Unit("ms", _SECOND, ("n", "u", "m"), "m"),
    "us": Unit("µs", _SECOND, ("n", "u", "m"), "u"),
    "c": Unit("°C", ("°c", "c", "°", "degc")),
    "lux": Unit("lx", ("lx", "lux"), ("k",)),
    "percent": Unit("%", ("%", "percent")),
}


def unit_of(key: str) -> Unit:
    return UNITS.get(key.rpartition("_")[2], NO_UNIT)


def read_number(text: str, unit: Unit) -> float:
    """Gives the number in `unit`. Raises ValueError, with the rule that it breaks, unless it has just one meaning."""
    try:
        return float(text)
    except ValueError:
        text = text.translate(_LOOK_ALIKES).strip()
    if match := re.fullmatch(r"([0-9]{1,9}|(?=[Rr]))([A-DF-Za-df-z])([0-9]{1,9}) *([^0-9]*)", text):  # as in 4k7
        digits, exponent, written_unit = f"{match[1]}.{match[3]}", "", match[2] + match[4]
        if match[2] == "h" or not unit.prefixes:  # 1h30 is not 1.3 h
            raise ValueError(_rule(unit))
    elif match := re.fullmatch(rf"({DIGITS})([eE][+-]?[0-9]{{1,2}})?([^0-9]*)", text):
        digits, exponent, written_unit = match[1], match[2] or "", match[3]
    else:
        raise ValueError(_rule(unit))
    size, meanings = _size(digits + exponent, written_unit.replace(" ", ""), unit), readings(digits)
    if len(meanings) > 1:
        spellings = " or ".join(f'"{each}{exponent}{written_unit}"' for each in likely_readings(digits))
        raise ValueError(f"could mean {meanings[0]} or {meanings[1]}: write {spellings}")
    if not meanings:
        raise ValueError(_rule(unit))
    return float(Decimal(meanings[0] + exponent) * size)  # in decimal, so that 1.1 s is a whole number of ms


def _size(number: str, written: str, unit: Unit) -> Decimal:
    """How many of `unit` one of the written unit is. `number` is only for hints."""
    if not written:
        return Decimal(1)
    own = Decimal(10) ** _POWERS[unit.own_prefix]
    if unit.names == _SECOND and written.lower() in _SECONDS:
        return _SECONDS[written.lower()] / own
    if unit.names == _SECOND and written == "m":
        raise ValueError(f'could be in minutes or milliseconds: write "{number} min" or "{number} ms"')
    for prefix in ("", *unit.prefixes):
        start, name = written[: len(prefix)], written[len(prefix) :].lower()
        if (start if prefix in ("m", "M") else start.lower()) == prefix and name in ("", *unit.names):
            return Decimal(10) ** _POWERS[prefix] / own
    other_case = written[0] in "mM" and written[0].swapcase() in unit.prefixes and written[0] not in unit.prefixes
    if other_case and written[1:].lower() in ("", *unit.names):
        raise ValueError(f'M is mega and m is milli: write "{number} {written[0].swapcase()}{written[1:]}"')
    raise ValueError(_rule(unit))


def _rule(unit: Unit) -> str:
    return f"must be a number in {unit.symbol}" if unit.symbol else "must be a number with no unit"
