"""A gain, a luminance or a colour from its cells. Each raises a ValueError that says what is wrong."""

import re
from collections.abc import Iterable, Mapping

from ledd.calibration.headings import LUMINANCE_UNIT
from ledd.calibration.numbers import NumberReader
from ledd.calibration.readings import Color

NOT_MEASURED = "-"

_UNIT_AT_END = re.compile(rf"(?<=\d)\s?{LUMINANCE_UNIT}$", re.IGNORECASE)


class ValueReader:
    def __init__(self, quantity: str, column: Iterable[str], *, in_percent: bool = False) -> None:
        self._quantity = quantity
        self._in_percent = in_percent
        self._numbers = NumberReader(map(without_unit, column), has_thousands=quantity != "gain")

    def read(self, given: str, if_dark: str) -> float:
        """`if_dark` is the advice for a luminance of 0."""
        try:
            if self._quantity == "gain":
                return self._gain(given)
            if not 1e-9 < (luminance := self._numbers.read(without_unit(given))) < 1e12:
                raise ValueError(f"must be above 0: {if_dark}" if luminance < 1 else "must be below 1e12")
        except ValueError as error:
            raise ValueError(f"the {self._quantity} {given[:20]!r} {error}") from None
        return luminance

    def _gain(self, given: str) -> float:
        in_percent = given.endswith("%") or self._in_percent
        gain = self._numbers.read(given.removesuffix("%").strip()) / (100 if in_percent else 1)
        if not 0 <= gain <= 1:
            raise ValueError("must be from 0 to 1")
        return gain


def without_unit(cell: str) -> str:
    return _UNIT_AT_END.sub("", cell)


def read_color(given: Mapping[str, str]) -> Color:
    """Takes the cells that are filled, by the names of the colour's fields."""
    numbers = {}
    for name, text in given.items():
        try:
            numbers[name] = NumberReader([], has_thousands=False).read(text)
        except ValueError as error:
            raise ValueError(f"the {name} {text[:20]!r} {error}") from None
    if not all(0 < numbers.get(name, 0) < 1 for name in "xy"):
        raise ValueError("x and y must both be CIE 1931 coordinates, between 0 and 1")
    if not -60 <= numbers.get("celsius", 0) <= 200:
        raise ValueError(f"the temperature {given['celsius'][:20]!r} must be in °C, from -60 to 200")
    if not 1e-9 < numbers.get("intensity", 1) < 1e12:
        raise ValueError(f"the intensity {given['intensity'][:20]!r} must be above 0 and below 1e12")
    return Color(**numbers)
