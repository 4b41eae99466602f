"""A light's pixels: where each one is, and what weights give it a colour."""

from collections.abc import Sequence
from typing import TypeVar

from ledd.chips.scale import Scale
from ledd.lights import color as colors
from ledd.lights.animation import Animation
from ledd.lights.dies import Dies, Measured
from ledd.lights.look import Weights
from ledd.lights.palette import Palette
from ledd.lights.rounding import HueKeeper
from ledd.lights.state import Picture
from ledd.settings.layout import Layout
from ledd.settings.led import LedSettings

T = TypeVar("T")


class Pixels:
    def __init__(self, scales: Sequence[Scale], layout: Layout, order: str | None, led: LedSettings | None) -> None:
        self.layout = layout
        self.places = layout.places()
        self.count = len(self.places)
        self.measured: Sequence[Measured | None] = [None] * len(scales)
        self.keeping_hue = HueKeeper(scales, len(scales) // self.count, exactly=led is not None).rounded
        self._order = order
        self._led = led
        self._plain = Palette(order, self.count)
        self._gains: Sequence[float] = [1.0] * len(scales)
        self._dies: Dies | None = None  # made when first needed, which takes long for many pixels
        self._columns = [place % layout.columns for place in self.places]
        self._positions = [100 * column / max(layout.columns - 1, 1) for column in range(layout.columns)]
        self._painted: tuple[object, Weights] = None, None  # the last frame's, and what they were made of

    def calibrate(self, gains: Sequence[float], measured: Sequence[Measured | None]) -> None:
        self.measured, self._gains, self._dies = measured, gains, None

    def palette(self, celsius: float) -> Palette:
        if not (self._led and self._order):
            return self._plain
        self._dies = self._dies or Dies(self._led, self._order, self.measured, self._gains)
        return self._dies.palette(celsius)

    def of_percents(self, percents: Sequence[float]) -> Picture:
        """Takes them in reading order."""
        return Picture("shares" if self._order else "channels", [percents[place] / 100 for place in self.places])

    def of_colors(self, hexes: Sequence[str]) -> Picture:
        """Takes them in reading order."""
        return Picture("colors", colors.linear([hexes[place] for place in self.places]))

    def in_reading_order(self, wired: Sequence[T]) -> list[T]:
        ordered = [*wired]
        for place, each in zip(self.places, wired, strict=True):
            ordered[place] = each
        return ordered

    def weights(self, picture: Picture | None, color: str | None, celsius: float) -> Weights:
        if picture is None:
            return self.palette(celsius).of_color(color)
        kind, values = picture
        if kind == "channels":
            return values
        palette = self.palette(celsius)
        if self._painted[0] != (made_of := (palette, picture, color)):
            if kind == "shares":
                full = palette.of_color(color) or ()
                size = len(full) // self.count
                self._painted = made_of, [weight * values[at // size] for at, weight in enumerate(full)]
            else:
                self._painted = made_of, palette.of_pixels(zip(values[::3], values[1::3], values[2::3], strict=True))
        return self._painted[1]

    def animated(self, animation: Animation, elapsed_s: float, color: str | None, celsius: float) -> Weights:
        own = colors.rgb_of(color) if color and self._order else colors.WHITE
        by_column = animation.colors(elapsed_s, self._positions, own)
        return self.palette(celsius).of_pixels([by_column[column] for column in self._columns])
