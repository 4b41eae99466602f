"""A fade is a function of time, so a late frame shows the right value and nothing queues."""

from typing import NamedTuple


class Fade(NamedTuple):
    source: float
    target: float
    start: float = 0.0
    end: float = 0.0

    def at(self, now: float) -> float:
        if now >= self.end:
            return self.target
        return self.source + (self.target - self.source) * max(0.0, now - self.start) / (self.end - self.start)

    def toward(self, target: float, now: float, duration_s: float) -> "Fade":
        return Fade(self.at(now), target, now, now + duration_s)
