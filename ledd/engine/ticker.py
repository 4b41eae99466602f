"""The task that moves the lights."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ledd.engine.chip import Chip
from ledd.engine.renderer import Renderer
from ledd.engine.scheduler import Scheduler
from ledd.lights.light import Light
from ledd.ports.clock import Clock
from ledd.tasks.wakeup import Signal


@dataclass
class _Pace:
    next_tick: int = 0
    behind: bool = False  # the last frame had to wait for the bus, so this one needs no timer


class Ticker:
    """Frames fall on one grid of ticks, so that buses move together. A bus that is still busy skips ticks.

    With nothing moving, this sleeps.
    """

    def __init__(self, renderer: Renderer, schedulers: Iterable[Scheduler], rate_hz: float, clock: Clock) -> None:
        self._renderer = renderer
        self._rate_hz = rate_hz
        self._clock = clock
        self._wake = Signal()
        self._events: dict[Light, float] = {}  # when each light next needs an exact frame
        self._next_event = math.inf
        self._moving: dict[Light, None] = {}
        self._moving_chips: dict[Scheduler, list[Chip]] | None = {}  # None when out of date
        self._paces = {scheduler: _Pace() for scheduler in schedulers}

    def refresh(self, lights: Iterable[Light], *, urgent: bool = False) -> None:
        """Sends what these lights show now, without waiting for a tick, and follows them from here."""
        now, lights = self._clock.now(), list(lights)
        self._renderer.render(self._chips_of(lights), now)
        if urgent:
            self._renderer.hurry(lights)
        for light in lights:
            self._follow(light, now)

    async def run(self, on_event: Callable[[list[Light]], None]) -> None:
        """`on_event` gets the lights whose exact time has come, and refreshes them."""
        while True:
            now = self._clock.now()
            if now >= self._next_event:
                on_event([light for light, due in self._events.items() if due <= now])
                self._next_event = min(self._events.values(), default=math.inf)
            deadlines = [self._advance(scheduler, chips, now) for scheduler, chips in self._work().items()]
            await self._wake.wait(min([self._next_event, *deadlines]))

    def feed(self, scheduler: Scheduler) -> None:
        """A full bus is fed from here: waking the task for each frame would cost as much as the frame."""
        chips = self._work().get(scheduler)
        if chips and self._advance(scheduler, chips, self._clock.now()) < math.inf:
            self._wake.notify()

    def _advance(self, scheduler: Scheduler, chips: list[Chip], now: float) -> float:
        """Sends a frame if one is due and the bus has room for it. Returns when to look again."""
        pace, tick = self._paces[scheduler], math.floor(now * self._rate_hz + 1e-6)
        if pace.behind or tick >= pace.next_tick:
            if not scheduler.has_room():
                pace.behind = True
                return math.inf
            if tick >= pace.next_tick:
                self._renderer.render(chips, now)
                scheduler.skipped_ticks += tick - pace.next_tick if pace.behind and pace.next_tick else 0
                pace.next_tick = tick + 1
                if pace.behind and not scheduler.has_room():
                    return math.inf
            pace.behind = False
        return pace.next_tick / self._rate_hz

    def _follow(self, light: Light, now: float) -> None:
        due = light.next_event(now)
        if due == math.inf:
            self._events.pop(light, None)
        else:
            self._events[light] = due
        if due < self._next_event:
            self._next_event = due
            self._wake.notify()
        if light.is_moving(now) != (light in self._moving):
            if light in self._moving:
                del self._moving[light]
            else:
                self._moving[light] = None
            self._moving_chips = None
            self._wake.notify()

    def _work(self) -> dict[Scheduler, list[Chip]]:
        if self._moving_chips is None:
            self._moving_chips = {}
            for chip in self._chips_of(self._moving):
                self._moving_chips.setdefault(chip.output_scheduler, []).append(chip)
            for resting in self._paces.keys() - self._moving_chips.keys():
                self._paces[resting] = _Pace()
        return self._moving_chips

    def _chips_of(self, lights: Iterable[Light]) -> dict[Chip, None]:
        return {chip: None for light in lights for chip in self._renderer.chips_of[light]}
