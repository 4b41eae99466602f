"""Colours: #rrggbb in sRGB outside, and linear sRGB inside, where a real LED's colour can have a part below 0."""

import bisect
import itertools
import operator
from collections.abc import Iterable, Sequence

from ledd.settings.led import D65

Rgb = tuple[float, float, float]
Matrix = tuple[Rgb, Rgb, Rgb]  # by rows

WHITE: Rgb = (1.0, 1.0, 1.0)

_LINEAR = [byte / 255 / 12.92 if byte <= 10 else ((byte / 255 + 0.055) / 1.055) ** 2.4 for byte in range(256)]
_BYTE_EDGES = [(lower + upper) / 2 for lower, upper in itertools.pairwise(_LINEAR)]


def linear(colors: Iterable[str]) -> list[float]:
    """The red, green and blue of each colour, in one list."""
    return [_LINEAR[byte] for byte in bytes.fromhex("".join(colors).replace("#", ""))]


def rgb_of(color: str) -> Rgb:
    red, green, blue = linear([color])
    return red, green, blue


def spelled(rgb: Rgb) -> str:
    """The nearest that a screen can show: paler if the colour is beyond sRGB, and dimmer if it is brighter."""
    lack = min(0.0, *rgb)
    peak = max(1.0, max(rgb) - lack)
    return "#" + bytes([bisect.bisect(_BYTE_EDGES, (part - lack) / peak) for part in rgb]).hex()


def dot(one: Sequence[float], other: Sequence[float]) -> float:
    total: float = sum(map(operator.mul, one, other))
    return total


def times(matrix: Matrix, vector: Rgb) -> Rgb:
    return dot(matrix[0], vector), dot(matrix[1], vector), dot(matrix[2], vector)


def unmixing(first: Rgb, second: Rgb, third: Rgb) -> Matrix:
    """The matrix that gives, for any colour, how much of each of these three makes it."""
    volume = dot(first, _cross(second, third))
    return _cross(second, third, volume), _cross(third, first, volume), _cross(first, second, volume)


def _cross(a: Rgb, b: Rgb, divisor: float = 1.0) -> Rgb:
    x, y, z = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
    return x / divisor, y / divisor, z / divisor


def _xyz(x: float, y: float, luminance: float = 1.0) -> Rgb:
    return luminance * x / y, luminance, luminance * (1 - x - y) / y


_PRIMARIES = ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06))
LUMINANCES = times(unmixing(*(_xyz(x, y) for x, y in _PRIMARIES)), _xyz(*D65))  # of the primaries, in a white of 1
_FROM_XYZ = unmixing(*(_xyz(x, y, luminance) for (x, y), luminance in zip(_PRIMARIES, LUMINANCES, strict=True)))


def from_cie(x: float, y: float, luminance: float) -> Rgb:
    return times(_FROM_XYZ, _xyz(x, y, luminance))
