"""Rounds a colour light's levels to the chips' steps, so that a dim colour keeps its hue."""

import operator
from collections.abc import Sequence

from ledd.chips.scale import Scale

_NEVER_ZERO = 1e-100  # a ratio to a level such as 1e-310, a Gaussian spot's tail, would be infinite


class HueKeeper:
    """Only a pixel's brightest channel is lifted to the dimmest step, since lifting the others too would turn every dim
    colour white. They keep their ratio to it as nearly as they can.
    """

    def __init__(self, scales: Sequence[Scale], pixel_size: int, *, exactly: bool) -> None:
        """With `exactly`, the others also follow the brightest when it is rounded down."""
        self._exactly = exactly
        self._runs: list[tuple[slice, Sequence[Scale]]] = []  # pixels that have one scale, or a single one of several
        for at in range(0, len(scales), pixel_size):
            own = scales[at : at + pixel_size]
            goes_on = self._runs and len({*own, *self._runs[-1][1]}) == 1
            self._runs.append((slice(self._runs.pop()[0].start if goes_on else at, at + pixel_size), own))

    def rounded(self, levels: list[float]) -> list[float]:
        rounded: list[float] = []
        for span, scales in self._runs:
            run, size = levels[span], len(scales)
            if run[size:] == run[:-size]:  # all of one colour
                rounded += self._round(run[:size], scales) * (len(run) // size)
            else:
                rounded += self._round(run, scales)
        return rounded

    def _round(self, levels: list[float], scales: Sequence[Scale]) -> list[float]:
        """Works die by die, which is far quicker than pixel by pixel."""
        size = len(scales)
        planes = [levels[at::size] for at in range(size)]
        peaks = [*map(max, *planes)]
        peak_scale = scales[levels.index(peaks[0])]
        shown_peaks = [code / peak_scale.full for code in peak_scale.codes(peaks)]
        ratios = [
            shown / (peak + _NEVER_ZERO) if self._exactly or shown > peak else 1.0
            for shown, peak in zip(shown_peaks, peaks, strict=True)
        ]
        for at, (plane, scale) in enumerate(zip(planes, scales, strict=True)):
            nearest = scale.nearest(map(operator.mul, plane, ratios))
            levels[at::size] = [
                peak if level == peak else near if near < shown else shown
                for level, near, peak, shown in zip(plane, nearest, peaks, shown_peaks, strict=True)
            ]
        return levels
