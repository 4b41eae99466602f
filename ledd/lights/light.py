"""One light: what was asked of it, and what that comes to at a given time."""

import math
from collections.abc import Sequence

from ledd.lights.curve import Curve
from ledd.lights.fade import Fade


class Light:
    def __init__(self, name: str, channel_count: int, curve: Curve, brightness: float) -> None:
        self.name = name
        self.channel_count = channel_count
        self.on = True
        self.brightness = brightness
        self.fade = Fade(brightness, brightness)
        self.frame: Sequence[float] | None = None  # 0 to 1 for each channel; None for uniform
        self._curve = curve

    def set(self, now: float, *, on: bool | None = None, brightness: float | None = None, fade_s: float = 0) -> None:
        if brightness is None and on in (None, self.on):
            return
        self.on = self.on if on is None else on
        self.brightness = self.brightness if brightness is None else brightness
        self.fade = self.fade.toward(self.brightness if self.on else 0.0, now, fade_s)

    def actual(self, now: float) -> float:
        return self.fade.at(now)

    def levels(self, now: float) -> list[float]:
        """Linear light for each channel, from 0 to 1."""
        level = self._curve.level(self.actual(now))
        return [level] * self.channel_count if self.frame is None else [level * value for value in self.frame]

    def is_moving(self, now: float) -> bool:
        return now < self.fade.end and self.fade.source != self.fade.target

    def next_event(self, now: float) -> float:
        """When the light next needs a frame at an exact time."""
        return self.fade.end if now < self.fade.end else math.inf
