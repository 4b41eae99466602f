"""Every hold on a board."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from ledd.lights.fade import Timing
from ledd.lights.hold import Hold, Owner
from ledd.lights.light import Light
from ledd.lights.pattern import Pattern


class HoldTable:
    def __init__(self, lights: dict[str, Light], on_change: Callable[[Hold], None]) -> None:
        self.by_id: dict[int, Hold] = {}
        self.count_by_uid: Counter[int] = Counter()
        self.last_id = 0
        self._on_change = on_change
        self._lights = lights
        self._epochs: dict[Pattern | None, float] = {}
        self._count_by_pattern: Counter[Pattern | None] = Counter()

    def take(
        self,
        lights: Sequence[Light],
        owner: Owner,
        timing: Timing,
        *,
        priority: int,
        brightness: float,
        color: str | None = None,
        pattern: Pattern | None = None,
        timeout_s: float = math.inf,
    ) -> Hold:
        # The first hold on a pattern starts it from its first step, and later ones fall into phase with that.
        epoch = self._epochs[pattern] if self._count_by_pattern[pattern] else timing.now
        names = tuple(light.name for light in lights)
        hold = Hold(self.last_id + 1, names, owner, priority, brightness, color, pattern, epoch, timing.now + timeout_s)
        self.add(hold, timing)
        return hold

    def add(self, hold: Hold, timing: Timing) -> None:
        self.by_id[hold.id] = hold
        self.last_id = max(self.last_id, hold.id)
        self.count_by_uid[hold.owner.uid] += 1
        self._count_by_pattern[hold.pattern] += 1
        self._epochs[hold.pattern] = hold.epoch
        for light in self.lights_of(hold):
            light.add_hold(hold, timing)
        self._on_change(hold)

    def release(self, hold: Hold, timing: Timing) -> list[Light]:
        """Returns the lights that it was on; none if it has ended already."""
        if self.by_id.pop(hold.id, None) is None:
            return []
        self.count_by_uid[hold.owner.uid] -= 1
        self._count_by_pattern[hold.pattern] -= 1
        for light in self.lights_of(hold):
            light.remove_hold(hold, timing)
        self._on_change(hold)
        return self.lights_of(hold)

    def expire(self, lights: Sequence[Light], now: float) -> None:
        for hold in {hold for light in lights for hold in light.holds if hold.expires <= now}:
            self.release(hold, Timing(now))

    def lights_of(self, hold: Hold) -> list[Light]:
        return [self._lights[name] for name in hold.lights if name in self._lights]
