"""All that a light remembers, as plain data, so that a restart can store it whole."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ledd.lights.fade import DONE, Fade
from ledd.lights.look import Weights


@dataclass
class LightState:
    """A new field needs a default, so that the journal of an older release still opens."""

    # The setting: what a person or the ambient sensor has asked for.
    on: bool
    brightness: float
    color: str | None
    auto: bool
    level_fade: Fade  # of the brightness; it heads for 0 while the light is off
    picture_fade: Fade = DONE  # from `old_picture` to the frame or the colour
    old_picture: Weights = None
    requested_until: float = -1.0  # the end of the last request's fade
    asked: tuple[str, ...] = ()  # the arguments of `set` that were given since the boot
    bias: float = 0.0  # added to the ambient curve
    floor: float = 0.0  # under the ambient curve from the boot, until the reading strays from `floor_lux`
    floor_lux: float | None = None
    is_pinned: bool = False  # a step has left the brightness off the curve; it stays so as long as a floor would
    lux: float | None = None  # the reading that the brightness last followed

    # The way from what showed to what the holds and the setting now make.
    blend: Fade = DONE
    blend_weights: Weights = None
    blend_keeps_picture: bool = False  # in place of `blend_weights`, so that frames stay live
    blend_keeps_animation: bool = False  # likewise, for one that plays both before and after the change
    blend_bound: str | None = None  # the mode of a bound that it brings in, under which the setting stays live

    # The limits.
    cap: Fade | None = None  # from derating; None until its sensor has been heard
    shortfall: Fade = DONE  # in brightness: how far a supply was holding the light down when its fade began

    led_celsius: Fade | None = None  # what true colour is mixed for; None is room temperature


class Picture(NamedTuple):
    """What an app has sent, in the order of the wiring.

    That is a weight for each channel, a share of the light's colour for each pixel, or each pixel's linear red, green
    and blue.
    """

    kind: Literal["channels", "shares", "colors"]
    values: Sequence[float]


@dataclass
class Frame:
    """Apart from the rest, because it changes sixty times a second."""

    picture: Picture | None = None
    expires: float = math.inf


@dataclass
class Ticket:
    """What a request with `wait` waits for."""

    end: float = -math.inf
    superseded: bool = False

    def passed_on(self, now: float, end: float, *, same_goal: bool) -> "Ticket":
        """The ticket of the next request. One for the same goal shares this, and so both are answered."""
        if same_goal and now < self.end:
            self.end = end
            return self
        self.superseded = now < self.end
        return Ticket(end)
