"""From the colours of a light's pixels to the weights of its channels, and back."""

import functools
import itertools
from collections.abc import Iterable, Sequence

from ledd.lights.color import LUMINANCES, WHITE, Rgb, dot, rgb_of, times, unmixing
from ledd.lights.look import Weights

Pixel = tuple[Rgb, ...]  # the light of a pixel's red, green, blue and perhaps white die, at a weight of 1

IDEAL_DIES: Pixel = ((1, 0, 0), (0, 1, 0), (0, 0, 1), WHITE)
_CORNERS: list[Rgb] = [(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1), (1, 0, 1)]
_RIM: list[Rgb] = [  # fully saturated colours, all the way round
    (a[0] + (b[0] - a[0]) * step / 8, a[1] + (b[1] - a[1]) * step / 8, a[2] + (b[2] - a[2]) * step / 8)
    for a, b in itertools.pairwise(_CORNERS + _CORNERS[:1])
    for step in range(8)
]


class Palette:
    """For a light with no `led`: each die is taken to be its primary of sRGB. With no order, a pixel is one channel."""

    def __init__(self, order: str | None, pixel_count: int) -> None:
        self._order = order or ""
        self._pixel_count = pixel_count
        self._dies: Sequence[Pixel] = [IDEAL_DIES] * pixel_count
        self.of_color = functools.lru_cache(16)(self._of_color)

    def _of_color(self, color: str | None) -> Weights:
        return self.of_pixels([rgb_of(color)] * self._pixel_count) if color and self._order else None

    def of_pixels(self, colors: Iterable[Rgb]) -> list[float]:
        """Takes a colour for each pixel, in the order of the wiring."""
        if not self._order:
            return [*map(max, colors)]
        planes = dict(zip("rgbw", zip(*self._drives(colors), strict=True), strict=False))
        weights = [0.0] * (self._pixel_count * len(self._order))
        for at, primary in enumerate(self._order):
            weights[at :: len(self._order)] = planes[primary]
        return weights

    def seen(self, levels: Sequence[float]) -> list[Rgb]:
        """The colour of each pixel at these levels, which are without their gains."""
        if not self._order:
            return [(level, level, level) for level in levels]
        size = len(self._order)
        drives = zip(*(levels[self._order.index(primary) :: size] for primary in "rgbw"[:size]), strict=True)
        colors = []
        for own, dies in zip(drives, self._dies, strict=True):
            reds, greens, blues = zip(*dies, strict=True)
            colors.append((dot(reds, own), dot(greens, own), dot(blues, own)))
        return colors

    def _drives(self, colors: Iterable[Rgb]) -> Iterable[Sequence[float]]:
        """For each pixel, the weights of its red, green, blue and white."""
        if "w" not in self._order:
            return colors
        return [
            (red - (white := min(red, green, blue)), green - white, blue - white, white) for red, green, blue in colors
        ]


class TruePalette(Palette):
    """For real dies at one temperature. Their light is given as a share of the white that the light is to show."""

    def __init__(self, order: str, dies: Sequence[Pixel]) -> None:
        super().__init__(order, len(dies))
        self._dies = dies
        matrices = {pixel: unmixing(*pixel[:3]) for pixel in set(dies)}
        # A white die is kept as the weights of the three colours that it can stand in for.
        whites = {pixel: times(matrix, pixel[3]) if pixel[3:] else None for pixel, matrix in matrices.items()}
        self._mixers = [(*matrices[pixel], whites[pixel]) for pixel in dies]
        # An edge gives a negative number for a colour beyond it, and 1 for white. All pixels keep to the gamut that
        # they have in common, so that they match; only its innermost edges matter.
        edges = [(r / (r + g + b), g / (r + g + b), b / (r + g + b)) for it in matrices.values() for r, g, b in it]
        edges = [edge for edge in edges if min(edge) < 0]
        self._edges = [*{min(edges, key=functools.partial(dot, color)) for color in _RIM}] if edges else []

    def most_weight(self) -> float:
        """The most that any colour asks of any die."""
        return max(max(each) for color in (*_CORNERS, WHITE) for each in self._solve([color] * self._pixel_count))

    def _drives(self, colors: Iterable[Rgb]) -> Iterable[Sequence[float]]:
        return [each if (peak := max(each)) <= 1 else [it / peak for it in each] for each in self._solve(colors)]

    def _solve(self, colors: Iterable[Rgb]) -> list[tuple[float, float, float, float]]:
        """Spelt out, since it runs for every pixel of every frame."""
        drives = []
        for (r, g, b), ((rr, rg, rb), (gr, gg, gb), (br, bg, bb), stand_in) in zip(colors, self._mixers, strict=True):
            if not (r or g or b):
                drives.append((0.0, 0.0, 0.0, 0.0))
                continue
            lack = 0.0
            for by_r, by_g, by_b in self._edges:
                if (side := by_r * r + by_g * g + by_b * b) < lack:
                    lack = side
            if lack:  # just enough white brings it into the gamut, with the same hue and luminance
                luminance = LUMINANCES[0] * r + LUMINANCES[1] * g + LUMINANCES[2] * b
                kept = luminance / (luminance - lack)
                r, g, b = (r - lack) * kept, (g - lack) * kept, (b - lack) * kept
            red, green, blue, white = rr * r + rg * g + rb * b, gr * r + gg * g + gb * b, br * r + bg * g + bb * b, 0.0
            if stand_in:
                white = min([have / need for have, need in zip((red, green, blue), stand_in, strict=True) if need > 0])
                white = max(white, 0.0)
                red, green, blue = red - white * stand_in[0], green - white * stand_in[1], blue - white * stand_in[2]
            drives.append((red if red > 0 else 0.0, green if green > 0 else 0.0, blue if blue > 0 else 0.0, white))
        return drives
