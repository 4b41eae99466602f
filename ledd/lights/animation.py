"""An animation: keyframes of gradients. The time alone gives the picture, so it never drifts."""

import bisect
import itertools
from collections.abc import Sequence

from ledd.lights.color import Rgb, rgb_of
from ledd.settings.animation import AnimationSettings

# A position, then linear red, green and blue, then a share of the hold's colour. Any two mix number by number.
_Stop = Sequence[float]


class Animation:
    def __init__(self, name: str, settings: AnimationSettings) -> None:
        self.name = name
        self.duration_s = settings.duration_s
        self.has_colors = any(isinstance(shade, str) for each in settings.keyframes for _, shade in each.stops)
        self._times_s = [each.at_ms / 1000 for each in settings.keyframes]
        self._keyframes = [[_stop(*stop) for stop in each.stops] for each in settings.keyframes]
        self.is_still = self._times_s[-1] == 0

    def colors(self, elapsed_s: float, positions: Sequence[float], own: Rgb) -> list[Rgb]:
        """The colour at each of these rising positions. `own` is the hold's colour."""
        stops = [
            (at, (red + share * own[0], green + share * own[1], blue + share * own[2]))
            for at, red, green, blue, share in self._stops(elapsed_s)
        ]
        colors = [stops[0][1]] * bisect.bisect_left(positions, stops[0][0])
        for (left, (r, g, b)), (right, (to_r, to_g, to_b)) in itertools.pairwise(stops):
            between = positions[len(colors) : bisect.bisect_left(positions, right)]
            shares = [(position - left) / (right - left) for position in between]
            colors += [(r + (to_r - r) * it, g + (to_g - g) * it, b + (to_b - b) * it) for it in shares]
        return colors + [stops[-1][1]] * (len(positions) - len(colors))

    def _stops(self, elapsed_s: float) -> Sequence[_Stop]:
        times_s = self._times_s
        if self.is_still or elapsed_s >= self.duration_s:
            return self._keyframes[-1]
        phase_s = max(elapsed_s, 0.0) % times_s[-1]
        if not (after := bisect.bisect_right(times_s, phase_s)):
            return self._keyframes[0]
        share = (phase_s - times_s[after - 1]) / (times_s[after] - times_s[after - 1])
        pairs = zip(self._keyframes[after - 1], self._keyframes[after], strict=True)
        return [[old + (new - old) * share for old, new in zip(*pair, strict=True)] for pair in pairs]


def _stop(position: float, shade: str | float) -> _Stop:
    return (position, *rgb_of(shade), 0.0) if isinstance(shade, str) else (position, 0.0, 0.0, 0.0, shade / 100)
