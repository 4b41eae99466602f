"""A fade is a function of time, so a late pass over the bus shows the right value and nothing queues."""

import math
from collections.abc import Callable
from typing import NamedTuple

EASINGS: dict[str, Callable[[float], float]] = {
    "linear": lambda progress: progress,
    "ease_in": lambda progress: progress * progress,
    "ease_out": lambda progress: progress * (2 - progress),
    "ease_in_out": lambda progress: (1 - math.cos(math.pi * progress)) / 2,
}
# A light that is already moving skips the slow start, or a dragged slider would never get it going.
_UNDER_WAY = {"ease_in": "linear", "ease_in_out": "ease_out"}


class Timing(NamedTuple):
    """How a change is to be made."""

    now: float
    duration_s: float = 0.0
    easing: str = "linear"

    @property
    def end(self) -> float:
        return self.now + self.duration_s


class Fade(NamedTuple):
    """Eases from `start` to `end`. It was at `source` at `since`, which is later than `start` if it was bent."""

    source: float
    target: float
    start: float = -1.0
    end: float = -1.0
    easing: str = "linear"
    since: float = -1.0

    def progress(self, now: float) -> float:
        """The share of the way from `source` to `target`."""
        if now >= self.end:
            return 1.0
        before = self._eased(self.since)
        return max(0.0, (self._eased(now) - before) / (1 - before)) if before < 1 else 1.0

    def at(self, now: float) -> float:
        return self.target if now >= self.end else self.source + (self.target - self.source) * self.progress(now)

    def bent(self, now: float, source: float, target: float) -> "Fade":
        """The rest of this fade, between other values."""
        return Fade(source, target, self.start, self.end, self.easing, now)

    def interrupted(self, timing: Timing, source: float, target: float, *, same_goal: bool) -> "Fade":
        """What follows this fade at a request. One for the same goal can bring the end forward, but never back."""
        if same_goal and self.end <= timing.end:
            return self.bent(timing.now, source, target)
        easing = _UNDER_WAY.get(timing.easing, timing.easing) if timing.now < self.end else timing.easing
        return Fade(source, target, timing.now, timing.end, easing, timing.now)

    def _eased(self, time: float) -> float:
        return EASINGS[self.easing]((time - self.start) / (self.end - self.start)) if time > self.start else 0.0


DONE = Fade(1, 1)
