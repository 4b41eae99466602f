"""Colours: #rrggbb in sRGB outside, linear light inside."""

import functools
from collections.abc import Sequence

from ledd.chips.scale import Scale


@functools.lru_cache(256)
def weights(color: str, order: str, channel_count: int) -> tuple[float, ...]:
    """The linear light of each channel, for pixels wired in this order."""
    encoded = dict(zip("rgb", bytes.fromhex(color[1:]), strict=True))
    return tuple(_linear(encoded[primary] / 255) for primary in order) * (channel_count // len(order))


def keeping_hue(levels: Sequence[float], scales: Sequence[Scale], pixel_size: int) -> list[float]:
    """Rounds levels to the chips' steps, pixel by pixel.

    Only a pixel's brightest channel is lifted to the dimmest step. The others keep their ratio to it as nearly as they
    can, since lifting them too would turn every dim colour white.
    """
    rounded: list[float] = []
    last = None
    for at in range(0, len(levels), pixel_size):
        pixel = levels[at : at + pixel_size], scales[at : at + pixel_size]
        rounded += rounded[-pixel_size:] if pixel == last else _rounded_pixel(*pixel)
        last = pixel
    return rounded


def _rounded_pixel(levels: Sequence[float], scales: Sequence[Scale]) -> list[float]:
    if not (peak := max(levels)):
        return list(levels)
    peak_scale = scales[levels.index(peak)]
    shown_peak = peak_scale.codes((peak,))[0] / peak_scale.full
    lift = max(1.0, shown_peak / peak)
    return [
        min(scale.nearest(level * lift), shown_peak) if level < peak else peak
        for level, scale in zip(levels, scales, strict=True)
    ]


def _linear(value: float) -> float:
    return value / 12.92 if value <= 0.04045 else float(((value + 0.055) / 1.055) ** 2.4)
