"""The table that describes a type of colour LED."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import AfterValidator, Field

from ledd.settings.schema import Celsius, Number, Problem, Table

D65 = (0.3127, 0.3290)  # the white of sRGB, in CIE x and y
FARTHEST_WHITE_XY = 0.28  # a candle's 1,800 K is at 0.25

Row = tuple[float, float, float, float]


def _check_rows(rows: list[Row]) -> list[Row]:
    for celsius, x, y, intensity in rows:
        if not -60 <= celsius <= 200:
            raise ValueError(f"{celsius:g} is not a temperature from -60 to 200: a row is [°C, x, y, intensity]")
        if not is_chromaticity(x, y):
            raise ValueError(f"x = {x:g}, y = {y:g} is not a CIE 1931 colour: a row is [°C, x, y, intensity]")
        if not 1e-9 < intensity < 1e12:
            raise ValueError(f"the intensity at {celsius:g} °C must be above 0 and below 1e12")
    if any(before[0] >= after[0] for before, after in itertools.pairwise(rows)):
        raise ValueError("each row must have a higher temperature than the one before")
    return rows


def is_chromaticity(x: float, y: float, *, slack: float = 0.001) -> bool:
    return x > 0 and y >= 0.001 and x + y <= 1 + slack  # a rounded red may add up to a little over 1


Rows = Annotated[
    list[tuple[Celsius, Number, Number, Number]], Field(min_length=1, max_length=32), AfterValidator(_check_rows)
]


class LedSettings(Table):
    red: Rows = Field(
        description="`[°C, CIE x, CIE y, intensity]` rows at the channel's full current, joined by straight lines. "
        "The intensity is luminous, in any unit that all the dies share."
    )
    green: Rows = Field(description="The same `[°C, x, y, intensity]` for the green die.")
    blue: Rows = Field(description="The same `[°C, x, y, intensity]` for the blue die.")
    white: Rows | None = Field(None, description="The same `[°C, x, y, intensity]` for a fourth die.")

    def rows_of(self, primary: str) -> list[Row]:
        """Takes a letter of a `color_order`."""
        return {"r": self.red, "g": self.green, "b": self.blue, "w": self.white or []}[primary]

    def problems(self) -> Iterator[Problem]:
        for _, x, y, _ in self.white or ():
            if math.dist((x, y), D65) > FARTHEST_WHITE_XY:
                yield Problem("white", f"x = {x:g}, y = {y:g} is not a white: check which die is which")
        for name, other in (("red", "green"), ("green", "blue"), ("blue", "red")):
            # Going from red to green to blue, white must always lie to the left.
            for (_, x, y, _), (_, to_x, to_y, _) in itertools.product(getattr(self, name), getattr(self, other)):
                if (to_x - x) * (D65[1] - y) - (to_y - y) * (D65[0] - x) < 1e-3:
                    pair = f"x = {x:g}, y = {y:g} and {other} at x = {to_x:g}, y = {to_y:g}"
                    yield Problem(name, f"{pair} cannot be part of a white: check which die is which, and x and y")
                    return
