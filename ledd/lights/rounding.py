"""Rounds a colour light's levels to the chips' steps, so that a dim colour keeps its hue."""

from collections.abc import Sequence

from ledd.chips.scale import Scale


def keeping_hue(levels: Sequence[float], scales: Sequence[Scale], pixel_size: int, *, exactly: bool) -> list[float]:
    """Only a pixel's brightest channel is lifted to the dimmest step, and the others keep their ratio to it as nearly
    as they can, since lifting them too would turn every dim colour white.

    With `exactly`, they also follow the brightest when it is rounded down.
    """
    rounded: list[float] = []
    last_pixel = last_scales = None
    for at in range(0, len(levels), pixel_size):
        pixel, own_scales = levels[at : at + pixel_size], scales[at : at + pixel_size]
        if pixel == last_pixel and own_scales == last_scales:
            rounded += rounded[-pixel_size:]
        elif peak := max(pixel):
            shown_peak = own_scales[pixel.index(peak)].shown(peak)
            ratio = shown_peak / peak if exactly or shown_peak > peak else 1.0
            for level, scale in zip(pixel, own_scales):  # noqa: B905, since the keyword would slow every frame
                if 0 < level < peak:
                    level = scale.nearest(level * ratio)
                    level = level if level < shown_peak else shown_peak
                rounded.append(level)
        else:
            rounded += pixel
        last_pixel, last_scales = pixel, own_scales
    return rounded
