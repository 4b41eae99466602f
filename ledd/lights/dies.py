"""The real colours of a light's dies: its LED's table, moved to what was measured on each, at any temperature."""

import functools
import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from ledd.lights.color import Rgb, from_cie
from ledd.lights.palette import TruePalette
from ledd.lights.points import interpolate
from ledd.settings.led import LedSettings, is_chromaticity

ROOM_CELSIUS = 25.0
STEPS_PER_DEGREE = 4  # a red die loses about 0.15 % in one step
FARTHEST_XY = 0.12  # from the table. Bins are within half of that, and other primaries twice as far
METER_ERROR_XY = 0.01  # a red die is on the edge of all colours, so half of its readings lie outside
WEAKEST = 1e-6  # so that no gain can make the mix impossible to solve
PRIMARY_NAMES = {"r": "red", "g": "green", "b": "blue", "w": "white"}


class Measured(NamedTuple):
    """One die, without its gain. The luminance is in any unit that the light's other dies share."""

    x: float
    y: float
    luminance: float
    celsius: float


def nominal(led: LedSettings, primary: str, celsius: float) -> tuple[float, float, float]:
    """The table's x, y and intensity."""
    x, y, intensity = (interpolate([(row[0], row[at]) for row in led.rows_of(primary)], celsius) for at in (1, 2, 3))
    return x, y, intensity


def misfit(led: LedSettings, primary: str, die: Measured) -> str | None:
    """Why the measurement cannot be of this die."""
    x, y, _ = nominal(led, primary, die.celsius)
    measures = f"measures x = {die.x:g}, y = {die.y:g}"
    if math.dist((x, y), die[:2]) > FARTHEST_XY:
        expected = f"its {PRIMARY_NAMES[primary]} die is near x = {x:.3f}, y = {y:.3f}"
        return f"{measures}, but {expected}: check the rows and the color_order"
    if not is_chromaticity(die.x, die.y, slack=METER_ERROR_XY):
        return (
            f"{measures}, which is no colour: both are above 0, and x + y is at most 1, give or take {METER_ERROR_XY}"
        )
    return None


class _Die(NamedTuple):
    """How a die differs from the table."""

    primary: str
    x_shift: float = 0.0
    y_shift: float = 0.0
    strength: float = 1.0  # with its gain


class Dies:
    def __init__(
        self, led: LedSettings, order: str, measured: Sequence[Measured | None], gains: Sequence[float]
    ) -> None:
        """Takes an entry for each channel.

        Of the dies with no measurement, the middle one is taken to be like the table, and their gains to make the rest
        as strong as that one is with its own.
        """
        self._led = led
        self._order = order
        primaries = order * (len(measured) // len(order))
        tables = {at: (it, nominal(led, primaries[at], it.celsius)) for at, it in enumerate(measured) if it}
        unit = statistics.median([die.luminance / table[2] for die, table in tables.values()] or [1])
        typical = {}
        for first, primary in enumerate(order):
            unmeasured = [gains[at] for at in range(first, len(gains), len(order)) if gains[at] and at not in tables]
            typical[primary] = _Die(primary, strength=statistics.median_high(unmeasured or [1]))
        dies = [typical[primary] for primary in primaries]
        for at, (die, (x, y, intensity)) in tables.items():
            dies[at] = _Die(primaries[at], die.x - x, die.y - y, die.luminance / intensity / unit * (gains[at] or 1))
        self._pixels = [
            [dies[first + order.index(primary)] for primary in "rgbw"[: len(order)]]
            for first in range(0, len(dies), len(order))
        ]
        # White is as bright as the weakest pixel can make it at its worst temperature, so it is the same at all.
        temperatures = {row[0] for primary in order for row in led.rows_of(primary)}
        self._white = 1 / max(self._palette(celsius, white=1).most_weight() for celsius in temperatures)
        self._at_step = functools.lru_cache(4)(lambda step: self._palette(step / STEPS_PER_DEGREE, self._white))

    def palette(self, celsius: float) -> TruePalette:
        return self._at_step(round(celsius * STEPS_PER_DEGREE))

    def _palette(self, celsius: float, white: float) -> TruePalette:
        table = {primary: nominal(self._led, primary, celsius) for primary in self._order}

        @functools.cache
        def light_of(die: _Die) -> Rgb:
            x, y, intensity = table[die.primary]
            return from_cie(
                x + die.x_shift, max(y + die.y_shift, 0.001), intensity * max(die.strength, WEAKEST) / white
            )

        return TruePalette(self._order, [tuple(map(light_of, pixel)) for pixel in self._pixels])
