"""A fade is a function of time, so a late frame shows the right value and nothing queues."""

import math
from collections.abc import Callable
from typing import NamedTuple

EASINGS: dict[str, Callable[[float], float]] = {
    "linear": lambda progress: progress,
    "ease_in": lambda progress: progress * progress,
    "ease_out": lambda progress: progress * (2 - progress),
    "ease_in_out": lambda progress: (1 - math.cos(math.pi * progress)) / 2,
}


class Timing(NamedTuple):
    """How a change is to be made."""

    now: float
    duration_s: float = 0.0
    easing: str = "linear"

    def fade(self, source: float, target: float) -> "Fade":
        return Fade(source, target, self.now, self.now + self.duration_s, self.easing)


class Fade(NamedTuple):
    source: float
    target: float
    start: float = -1.0
    end: float = -1.0
    easing: str = "linear"

    def at(self, now: float) -> float:
        if now >= self.end:
            return self.target
        progress = (now - self.start) / (self.end - self.start) if now > self.start else 0.0
        return self.source + (self.target - self.source) * EASINGS[self.easing](progress)

    def is_moving(self, now: float) -> bool:
        return now < self.end and self.source != self.target


DONE = Fade(1, 1)
