"""A hold: something that overrides lights for a while."""

import math
import operator
from dataclasses import dataclass
from typing import NamedTuple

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

    @property
    def replaces(self) -> bool:
        return bool(self.active) and self.active[0].mode == "replace"

    def update(self, added: list[Hold], removed: set[Hold]) -> None:
        """Also call it when a hold's `expires` has changed."""
        self.all = sorted([hold for hold in self.all if hold not in removed] + added, key=_rank)
        base = next((at for at in reversed(range(len(self.all))) if self.all[at].mode == "replace"), 0)
        self.active = self.all[base:]
        self.next_expiry = min(map(_expiry, self.all), default=math.inf)


_rank = operator.attrgetter("priority", "id")
_expiry = operator.attrgetter("expires")
