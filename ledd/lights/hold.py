"""A hold: something that overrides lights for a while."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ledd.lights.pattern import Pattern


class Owner(NamedTuple):
    uid: int
    pid: int
    program: str | None


@dataclass(frozen=True, eq=False)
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

    def brightness_at(self, now: float) -> float:
        return self.brightness * self.pattern.share(now - self.epoch) if self.pattern else self.brightness

    def next_step(self, now: float) -> float:
        return now + self.pattern.until_next_step_s(now - self.epoch) if self.pattern else math.inf
