"""From perceived brightness in percent to linear light from 0 to 1."""

import bisect
from collections.abc import Iterable

from ledd.chips.scale import Scale

_CIE_KAPPA = 24389 / 27


class Curve:
    """Follows its shape, except where the chips' steps are too coarse to give each whole percent its own light."""

    def __init__(self, shape: str | float, scales: Iterable[Scale], lowest: float = 0, highest: float = 1) -> None:
        self.highest = highest
        self._gamma = None if shape == "cie" else 1.0 if shape == "linear" else float(shape)
        self._lowest = lowest
        scales = set(scales)
        self._floors = [0.0]
        for percent in range(1, 101):
            distinct = max(scale.level_above(self._floors[-1]) for scale in scales)
            self._floors.append(min(max(self._shaped(percent), distinct), highest))

    def level(self, brightness: float) -> float:
        if brightness <= 0:
            return 0.0
        # However small, it must not round to 0: the chip's scale lifts it to the dimmest light.
        return max(self._shaped(brightness), self._floors[int(brightness)], 1e-12)

    def brightness(self, level: float) -> float:
        """The inverse of `level`, to a hundredth of a percent."""
        return bisect.bisect_left(range(10_000), level, key=lambda hundredths: self.level(hundredths / 100)) / 100

    def _shaped(self, brightness: float) -> float:
        if self._gamma is not None:
            share = float((brightness / 100) ** self._gamma)
        else:
            share = ((brightness + 16) / 116) ** 3 if brightness > 8 else brightness / _CIE_KAPPA
        return self._lowest + (self.highest - self._lowest) * share
