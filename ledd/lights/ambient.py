"""The brightness that a light's ambient curve gives, from readings that have lasted."""

from collections import deque

from ledd.lights.points import interpolate
from ledd.settings.lights import AmbientSettings


class Ambient:
    def __init__(self, settings: AmbientSettings) -> None:
        self.settings = settings
        self.lux: float | None = None  # the settled reading
        self.has_failed = False  # counts only while there is no reading
        self._recent: deque[tuple[float, float]] = deque()  # (time, lux), back to just before `settle_ms` ago

    @property
    def brightness(self) -> float | None:
        """None while the sensor has yet to answer."""
        if self.lux is None:
            return self.settings.failed_brightness if self.has_failed else None
        return interpolate(self.settings.points, self.lux)

    def forget(self) -> None:
        self.lux, self.has_failed = None, False

    def read(self, lux: float | None, now: float) -> None:
        """Takes None for a sensor that has failed. The first reading counts at once."""
        if lux is None:
            self.forget()
            self.has_failed = True
            return
        recent = self._recent
        recent.append((now, lux))
        while len(recent) > 1 and recent[1][0] <= now - self.settings.settle_ms / 1000 + 1e-3:
            recent.popleft()
        # The settled value moves only as far as every reading of the window has gone.
        window = [each for _, each in recent]
        self.lux = min(max(lux if self.lux is None else self.lux, min(window)), max(window))

    def nearby(self) -> list[float]:
        """The curve for the reading, and at both ends of its hysteresis."""
        if self.lux is None:
            return [self.settings.failed_brightness]
        margin = self.lux * self.settings.hysteresis_percent / 100
        return [interpolate(self.settings.points, self.lux + offset) for offset in (0, -margin, margin)]

    def has_left(self, lux: float) -> bool:
        return self.lux is not None and abs(self.lux - lux) > abs(lux) * self.settings.hysteresis_percent / 100
