"""Every hold on a board."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from ledd.lights.fade import Timing
from ledd.lights.hold import Hold
from ledd.lights.light import Light
from ledd.lights.pattern import Pattern


class HoldTable:
    """Each method that changes holds returns the lights that they are on."""

    def __init__(self, lights: dict[str, Light], on_change: Callable[[Hold], None]) -> None:
        self.by_id: dict[int, Hold] = {}
        self.count_by_uid: Counter[int] = Counter()
        self.last_id = 0
        self._on_change = on_change
        self._lights = lights
        self._epochs: dict[Pattern | None, float] = {}
        self._count_by_pattern: Counter[Pattern | None] = Counter()

    def epoch_of(self, pattern: Pattern | None, now: float) -> float:
        """The first hold on a pattern starts it from its first step, and later ones fall into phase with that."""
        return self._epochs[pattern] if self._count_by_pattern[pattern] else now

    def add(self, holds: Sequence[Hold], timing: Timing) -> list[Light]:
        for hold in holds:
            self.by_id[hold.id] = hold
            self.last_id = max(self.last_id, hold.id)
            self._epochs[hold.pattern] = hold.epoch
            self._count(hold, +1)
        by_light = self._by_light(holds)
        for light, own in by_light.items():
            light.change_holds(timing, own, set())
        return list(by_light)

    def release(self, holds: Iterable[Hold], timing: Timing) -> list[Light]:
        """Each light is worked out once, however many of its holds end."""
        ended = [hold for hold in holds if self.by_id.pop(hold.id, None)]
        for hold in ended:
            self._count(hold, -1)
        by_light = self._by_light(ended)
        for light, own in by_light.items():
            light.change_holds(timing, [], set(own))
        return list(by_light)

    def renew(self, hold: Hold, now: float, timeout_s: float) -> list[Light]:
        hold.expires = now + timeout_s
        self._on_change(hold)
        for light in self.lights_of(hold):
            light.holds.update(now, [], set())
        return self.lights_of(hold)

    def expire(self, lights: Iterable[Light], now: float) -> list[Light]:
        due = (light.holds.all for light in lights if light.holds.next_expiry <= now)
        return self.release([hold for holds in due for hold in holds if hold.ends <= now], Timing(now))

    def lights_of(self, hold: Hold) -> list[Light]:
        return [self._lights[name] for name in hold.lights if name in self._lights]

    def _count(self, hold: Hold, change: int) -> None:
        self.count_by_uid[hold.owner.uid] += change
        self._count_by_pattern[hold.pattern] += change
        self._on_change(hold)

    def _by_light(self, holds: Iterable[Hold]) -> dict[Light, list[Hold]]:
        by_names: dict[tuple[str, ...], list[Hold]] = {}
        for hold in holds:
            by_names.setdefault(hold.lights, []).append(hold)
        by_light: dict[Light, list[Hold]] = {}
        for alike in by_names.values():
            for light in self.lights_of(alike[0]):
                by_light.setdefault(light, []).extend(alike)
        return by_light
