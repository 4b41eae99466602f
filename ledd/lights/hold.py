"""A hold: something that overrides lights for a while."""

import math
import operator
from dataclasses import dataclass
from typing import NamedTuple

from ledd.lights.animation import Animation
from ledd.lights.pattern import Pattern


class Owner(NamedTuple):
    uid: int
    pid: int
    program: str | None


@dataclass(eq=False)
class Hold:
    id: int  # rises with time
    lights: tuple[str, ...]
    owner: Owner
    priority: int
    brightness: float
    color: str | None
    pattern: Pattern | None
    epoch: float  # when its pattern began
    expires: float = math.inf
    mode: str = "replace"  # or "at_most" or "at_least", which only bound what lies below
    uniform: bool = False
    animation: Animation | None = None
    began: float = 0.0

    @property
    def ends(self) -> float:
        """At its timeout, or with its animation."""
        return min(self.expires, self.began + self.animation.duration_s) if self.animation else self.expires

    def applied_to(self, below: float, now: float) -> float:
        """The brightness that the hold makes of the one below it."""
        own = self.brightness * self.pattern.share(now - self.epoch) if self.pattern else self.brightness
        return own if self.mode == "replace" else min(own, below) if self.mode == "at_most" else max(own, below)

    def next_step(self, now: float) -> float:
        return now + self.pattern.until_next_step_s(now - self.epoch) if self.pattern else math.inf


class HoldStack:
    """The holds on one light."""

    def __init__(self) -> None:
        self.all: list[Hold] = []  # the winner last
        self.active: list[Hold] = []  # the highest that replaces what lies below, and the bounds above it
        self.next_expiry = math.inf
        self.has_smooth_pattern = False  # among the active ones
        # The highest active pattern that jumps stays on a step until it is told to go on, so that no step is missed.
        self._stepping: Hold | None = None
        self._step_time = 0.0

    def brightness(self, below: float, now: float, *, but_mode: str | None = None) -> float:
        for hold in self.active:
            if hold.mode != but_mode:
                below = hold.applied_to(below, self._step_time if hold is self._stepping else now)
        return below

    def next_step(self, now: float) -> float:
        due = math.inf
        for hold in self.active:
            due = min(due, hold.next_step(self._step_time if hold is self._stepping else now))
        return due

    def is_step_due(self, now: float) -> bool:
        return self._stepping is not None and self._stepping.next_step(self._step_time) <= now

    def take_step(self, now: float) -> None:
        """Goes to the pattern's next step, however late. To catch up, it leaves out only whole rounds."""
        if (hold := self._stepping) and hold.pattern and (due := hold.next_step(self._step_time)) <= now:
            self._step_time = now - (now - due) % hold.pattern.period_s

    def skip_to(self, now: float) -> None:
        self._step_time = now

    @property
    def replaces(self) -> bool:
        return bool(self.active) and self.active[0].mode == "replace"

    def covering(self, *, is_critical: bool, has_color: bool) -> Hold | None:
        """The highest hold that keeps the setting's picture from showing."""
        for hold in reversed(self.active):
            is_warning = is_critical and hold.mode != "at_most"
            if (hold.color and has_color) or hold.uniform or hold.animation or is_warning:
                return hold
        return None

    def update(self, now: float, added: list[Hold], removed: set[Hold]) -> None:
        """Also call it when a hold's `expires` has changed."""
        self.all = sorted([hold for hold in self.all if hold not in removed] + added, key=_rank)
        base = next((at for at in reversed(range(len(self.all))) if self.all[at].mode == "replace"), 0)
        self.active = self.all[base:]
        self.next_expiry = min(map(_expiry, self.all), default=math.inf)
        self.has_smooth_pattern = any(hold.pattern.smooth for hold in self.active if hold.pattern)
        stepping = next((hold for hold in reversed(self.active) if hold.pattern and not hold.pattern.smooth), None)
        if stepping is not self._stepping:
            self._stepping, self._step_time = stepping, now


_rank = operator.attrgetter("priority", "id")
_expiry = operator.attrgetter("ends")
