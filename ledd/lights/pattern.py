"""Patterns that a hold can follow."""

import bisect
import itertools
from collections.abc import Sequence

from ledd.lights.fade import EASINGS

_SLACK_S = 1e-6  # so that a frame at the very start of a step is in that step


class Pattern:
    """Steps of (percent of the hold's brightness, milliseconds). The time alone gives the step, so it never drifts."""

    def __init__(self, name: str, steps: Sequence[tuple[float, float]], *, smooth: bool = False) -> None:
        self.name = name
        self.smooth = smooth
        self._shares = [percent / 100 for percent, _ in steps]
        self._edges_s = [0.0, *itertools.accumulate(milliseconds / 1000 for _, milliseconds in steps)]
        self.period_s = self._edges_s[-1]

    def share(self, elapsed_s: float) -> float:
        step, into_s = self._place(elapsed_s)
        if not self.smooth:
            return self._shares[step]
        progress = EASINGS["ease_in_out"](into_s / (self._edges_s[step + 1] - self._edges_s[step]))
        return self._shares[step - 1] + (self._shares[step] - self._shares[step - 1]) * progress

    def until_next_step_s(self, elapsed_s: float) -> float:
        step, into_s = self._place(elapsed_s)
        return self._edges_s[step + 1] - self._edges_s[step] - into_s + _SLACK_S

    def _place(self, elapsed_s: float) -> tuple[int, float]:
        phase_s = (elapsed_s + _SLACK_S) % self.period_s
        step = bisect.bisect_right(self._edges_s, phase_s) - 1
        return step, phase_s - self._edges_s[step]


BUILT_IN = [Pattern("blink", [(100, 500), (0, 500)]), Pattern("breathe", [(100, 2000), (0, 2000)], smooth=True)]
