"""One light: what was asked of it, and what that comes to at a given time."""

import bisect
import math
import operator
from collections.abc import Sequence

from ledd.lights import color as colors
from ledd.lights.curve import Curve
from ledd.lights.fade import DONE, Fade, Timing
from ledd.lights.hold import Hold
from ledd.settings.lights import LightSettings

LOWEST_STEP = 1.0  # where stepping down stops

Weights = Sequence[float] | None  # 0 to 1 for each channel; None for uniform


class Light:
    """What was set is one layer, and the winning hold is another on top. Each has a brightness and weights."""

    def __init__(self, name: str, channel_count: int, curve: Curve, settings: LightSettings) -> None:
        self.name = name
        self.channel_count = channel_count
        self.settings = settings

        self.on = True
        self.brightness = settings.initial
        self.color = settings.initial_color if settings.color_order else None
        self.auto = settings.ambient is not None  # the ambient sensor sets the brightness
        self.asked: frozenset[str] = frozenset()  # the arguments of `set` that were given since the boot
        self.fade = Fade(self.brightness, self.brightness)
        self.frame: Weights = None
        self.frame_expires = math.inf
        self.holds: list[Hold] = []  # the winner last

        self.gains: Weights = None
        self.cap = DONE  # from derating: the most light on any channel
        self.supply_share = 1.0  # what a supply's limit leaves of it

        self.color_fade = DONE  # from old_weights to the colour
        self.blend = DONE  # from _old_look to the top layer
        self.old_weights: Weights = None
        self._old_look: tuple[float, Weights] = (0.0, None)
        self._curve = curve

    def set(
        self,
        timing: Timing,
        *,
        on: bool | None = None,
        brightness: float | None = None,
        color: str | None = None,
        auto: bool | None = None,
    ) -> None:
        """Changes only what is given. A brightness takes over from the ambient sensor, unless `auto` says otherwise."""
        if auto is None and brightness is not None:
            auto = False
        given = {"on": on, "brightness": brightness, "color": color, "auto": auto}
        self.asked |= {name for name, value in given.items() if value is not None}
        if auto is not None:
            self.auto = auto and self.settings.ambient is not None
        switches = brightness is not None or on not in (None, self.on)
        recolors = color is not None and self.color is not None
        if not self.holds and timing.now < self.blend.end and (switches or recolors):
            self._take_over_from_blend(timing.now)
        if recolors:
            # From dark there is no colour to fade from.
            self.old_weights = self._own_weights(timing.now) if self.fade.at(timing.now) else None
            self.color_fade = timing.fade(0, 1)
            self.color, self.frame, self.frame_expires = color, None, math.inf
        if brightness is not None:
            self.brightness = brightness
        if switches:
            self.on = self.on if on is None else on
            self.fade = timing.fade(self.fade.at(timing.now), self.brightness if self.on else 0.0)

    def step(self, timing: Timing, by: float) -> None:
        """Counts from the level asked for, so that quick steps add up while a fade is behind."""
        lowest = min(self.brightness, LOWEST_STEP)
        self.set(timing, brightness=min(max(self.brightness + by, lowest), 100))

    def follow(self, timing: Timing, brightness: float) -> None:
        """For the ambient sensor."""
        self.brightness = brightness
        if self.on:
            self.fade = timing.fade(self.fade.at(timing.now), brightness)

    def set_frame(self, now: float, frame: Weights) -> None:
        timeout_ms = self.settings.frame_timeout_ms
        self.frame = frame
        self.frame_expires = now + timeout_ms / 1000 if frame and timeout_ms else math.inf

    def expire_frame(self, now: float) -> None:
        if now >= self.frame_expires:
            self.set_frame(now, None)

    def add_hold(self, hold: Hold, timing: Timing) -> None:
        look = self._look(timing.now)
        bisect.insort(self.holds, hold, key=operator.attrgetter("priority", "id"))
        if hold is self.holds[-1]:
            self._old_look, self.blend = look, timing.fade(0, 1)

    def remove_hold(self, hold: Hold, timing: Timing) -> None:
        if hold is self.holds[-1]:
            self._old_look, self.blend = self._look(timing.now), timing.fade(0, 1)
        self.holds.remove(hold)

    def ceiling(self, now: float) -> float:
        """The most light that even a test may give a channel."""
        return min(self._curve.highest, self.cap.at(now))

    def levels(self, now: float) -> list[float]:
        """Linear light for each channel, from 0 to 1, before the limit of any supply."""
        brightness, weights = self._look(now)
        weights = self._calibrated(weights)
        level = self._capped(self._curve.level(brightness), weights, now)
        return [level] * self.channel_count if weights is None else [level * weight for weight in weights]

    def actual(self, now: float) -> float:
        brightness, weights = self._look(now)
        level = self._curve.level(brightness)
        limited = self._capped(level, self._calibrated(weights), now) * self.supply_share
        return brightness if limited == level else min(brightness, self._curve.brightness(limited))

    def is_moving(self, now: float) -> bool:
        pattern = self.holds[-1].pattern if self.holds else None
        return bool(pattern and pattern.smooth) or any(fade.is_moving(now) for fade in self._fades())

    def next_event(self, now: float) -> float:
        """When the light next needs a frame at an exact time."""
        times = [self.frame_expires, *(fade.end for fade in self._fades() if now < fade.end)]
        if self.holds:
            times += [self.holds[-1].next_step(now), *(hold.expires for hold in self.holds)]
        return min(times)

    def _fades(self) -> tuple[Fade, ...]:
        return self.fade, self.color_fade, self.blend, self.cap

    def _look(self, now: float) -> tuple[float, Weights]:
        hold = self.holds[-1] if self.holds else None
        brightness = hold.brightness_at(now) if hold else self.fade.at(now)
        weights = self._weights_of(hold.color) if hold and hold.color and self.color else self._own_weights(now)
        if now >= self.blend.end:
            return brightness, weights
        progress, (old_brightness, old_weights) = self.blend.at(now), self._old_look
        if self.color and old_brightness:  # a frame is live, and a dark end has no colour
            ends_dark = not (hold.brightness if hold else self.fade.target)
            weights = old_weights if ends_dark else self._mix(old_weights, weights, progress)
        return old_brightness + (brightness - old_brightness) * progress, weights

    def _own_weights(self, now: float) -> Weights:
        if self.frame is not None or self.color is None:
            return self.frame
        weights = self._weights_of(self.color)
        return weights if now >= self.color_fade.end else self._mix(self.old_weights, weights, self.color_fade.at(now))

    def _take_over_from_blend(self, now: float) -> None:
        """Makes the way back from a hold this layer's own fade, so that a request can go on from the present level."""
        (brightness, weights), rest = self._look(now), Timing(now, self.blend.end - now)
        self.fade = Timing(now, max(self.blend.end, self.fade.end) - now).fade(brightness, self.fade.target)
        self.old_weights, self.color_fade, self.blend = weights, rest.fade(0, 1), DONE

    def _weights_of(self, color: str) -> Weights:
        return colors.weights(color, self.settings.color_order or "", self.channel_count)

    def _calibrated(self, weights: Weights) -> Weights:
        if weights is None or self.gains is None:
            return self.gains if weights is None else weights
        return list(map(operator.mul, weights, self.gains))

    def _capped(self, level: float, weights: Weights, now: float) -> float:
        """Lowers the whole light until its brightest channel is at the cap, which keeps its colour and evenness."""
        cap = self.cap.at(now)
        if level <= cap:
            return level
        peak = 1.0 if weights is None else max(weights)
        return cap / peak if level * peak > cap else level

    @staticmethod
    def _mix(old: Weights, new: Weights, progress: float) -> Weights:
        if old is None or new is None:
            return new
        return [before + (after - before) * progress for before, after in zip(old, new, strict=True)]
