"""From perceived brightness in percent to linear light from 0 to 1."""

import bisect
import functools
from collections.abc import Callable, Iterable

from ledd.chips.scale import Scale

_CIE_KAPPA = 24389 / 27


class Curve:
    """Follows its shape, except at the low end, where the chips' dimmest light and their steps set the bounds."""

    def __init__(self, shape: str | float, scales: Iterable[Scale], lowest: float = 0, highest: float = 1) -> None:
        self.highest = highest
        self._gamma = None if shape == "cie" else 1.0 if shape == "linear" else float(shape)
        self._lowest = lowest
        scales = set(scales)
        # The settings from 1 up to twice the brightness of the dimmest light share the range from that light up.
        self._dimmest = _inverse(self._shaped, max(scale.lowest / scale.full for scale in scales)) - 0.01
        self._knee = min(2 * self._dimmest, 100.0) if self._dimmest > 1 else 0.0
        self._floors = [0.0]  # for each whole percent, so that it gives more light than the one before
        for percent in range(1, 101):
            distinct = max(scale.level_above(self._floors[-1]) for scale in scales)
            self._floors.append(min(max(self._spread(percent), distinct), highest))
        self.brightness = functools.lru_cache(16)(functools.partial(_inverse, self.level))

    def level(self, brightness: float) -> float:
        if brightness <= 0:
            return 0.0
        # However small, it must not round to 0: the chip's scale lifts it to the dimmest light.
        return max(self._spread(brightness), self._floors[int(brightness)], 1e-12)

    def _spread(self, brightness: float) -> float:
        if 1 <= brightness < self._knee:
            brightness = self._dimmest + (self._knee - self._dimmest) * (brightness - 1) / (self._knee - 1)
        return self._shaped(brightness)

    def _shaped(self, brightness: float) -> float:
        if self._gamma is not None:
            share = float((brightness / 100) ** self._gamma)
        else:
            share = ((brightness + 16) / 116) ** 3 if brightness > 8 else brightness / _CIE_KAPPA
        return self._lowest + (self.highest - self._lowest) * share


def _inverse(level_of: Callable[[float], float], level: float) -> float:
    """The lowest brightness that gives this level, to a hundredth of a percent."""
    return bisect.bisect_left(range(10_000), level, key=lambda hundredths: level_of(hundredths / 100)) / 100
