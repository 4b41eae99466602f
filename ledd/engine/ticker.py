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

STEP_PATIENCE_S = 0.5  # so that a bus that hangs does not freeze a pattern on the others
STEP_RETRY_S = 0.002
ANIMATION_RATE_HZ = 60.0  # as a video; more would only cost CPU


@dataclass
class _Pace:
    rate_hz: float
    next_tick: int = 0
    behind: bool = False  # the last pass had to wait for the bus, so this one needs no timer


class Ticker:
    """Renders the moving lights on one grid of ticks, so that buses move together.

    A bus that is still busy skips ticks. With nothing moving, the task sleeps.
    """

    def __init__(self, renderer: Renderer, schedulers: Iterable[Scheduler], rate_hz: float, clock: Clock) -> None:
        self._renderer = renderer
        self._rate_hz = rate_hz
        self._clock = clock
        self._wake = Signal()
        self._events: dict[Light, float] = {}  # when each light next needs to be rendered at an exact time
        self._next_event = math.inf
        self._steps: dict[Light, tuple[float, dict[Chip, int]]] = {}  # when a step was sent, and as which targets
        self._moving: dict[Light, float] = {}  # with the rate that each needs
        self._moving_chips: dict[Scheduler, list[Chip]] | None = {}  # None when out of date
        self._paces = {scheduler: _Pace(rate_hz) for scheduler in schedulers}

    def refresh(self, lights: Iterable[Light], *, urgent: bool = False) -> None:
        """Sends what these lights show now, without waiting for a tick, and follows them from here."""
        now, lights = self._clock.now(), list(lights)
        self._renderer.foresee(lights, now)
        self._renderer.render(self._chips_of(lights), now)
        for light in lights:
            if urgent or light.settings.critical:
                self._renderer.hurry(light)
            self._follow(light, now)

    async def run(self, on_event: Callable[[list[Light]], None]) -> None:
        """`on_event` gets the lights whose exact time has come, and refreshes them."""
        while True:
            now = self._clock.now()
            if now >= self._next_event:
                on_event([light for light, due in list(self._events.items()) if due <= now and self._go_on(light, now)])
                self._next_event = min(self._events.values(), default=math.inf)
            deadlines = [self._advance(scheduler, chips, now) for scheduler, chips in self._work().items()]
            await self._wake.wait(min([self._next_event, *deadlines]))

    def _go_on(self, light: Light, now: float) -> bool:
        """Takes a pattern's next step, unless the step before has yet to reach one of the light's chips."""
        if light.holds.is_step_due(now):
            sent_at, serials = self._steps.get(light, (-math.inf, {}))
            is_on_its_way = any(
                chip.output.running and not chip.output.shows(serial, self._renderer.spans_of(chip, [light]))
                for chip, serial in serials.items()
            )
            if is_on_its_way and now < min(sent_at + STEP_PATIENCE_S, light.holds.next_expiry):
                self._events[light] = now + STEP_RETRY_S
                return False
            light.holds.take_step(now)
            self._steps.pop(light, None)
        return True

    def feed(self, scheduler: Scheduler) -> None:
        """Gives a full bus its next pass directly: waking the task for each would cost as much as the pass."""
        chips = self._work().get(scheduler)
        if chips and self._advance(scheduler, chips, self._clock.now()) < math.inf:
            self._wake.notify()

    def _advance(self, scheduler: Scheduler, chips: list[Chip], now: float) -> float:
        """Sends a pass if one is due and the bus has room for it. Returns when to look again."""
        pace = self._paces[scheduler]
        tick = math.floor(now * pace.rate_hz + 1e-6)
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
        return pace.next_tick / pace.rate_hz

    def _follow(self, light: Light, now: float) -> None:
        due = light.next_event(now)
        if light.holds.next_step(now) == math.inf:
            self._steps.pop(light, None)
        elif light not in self._steps:
            self._steps[light] = (
                now,
                {chip: chip.output.target.serial for chip in self._renderer.chips_of[light]},
            )
        if due == math.inf:
            self._events.pop(light, None)
        else:
            self._events[light] = due
        if due < self._next_event:
            self._next_event = due
            self._wake.notify()
        rate_hz = None
        if light.is_moving(now) and not self._renderer.is_dark:
            rate_hz = self._rate_hz if light.is_fading(now) else min(self._rate_hz, ANIMATION_RATE_HZ)
        if rate_hz != self._moving.get(light):
            if rate_hz:
                self._moving[light] = rate_hz
            else:
                del self._moving[light]
            self._moving_chips = None
            self._wake.notify()

    def _work(self) -> dict[Scheduler, list[Chip]]:
        if self._moving_chips is None:
            self._moving_chips = {}
            for chip in self._chips_of(self._moving):
                self._moving_chips.setdefault(chip.output_scheduler, []).append(chip)
            rates_hz: dict[Scheduler, float] = {}
            for light, rate_hz in sorted(self._moving.items(), key=lambda it: it[1]):  # the highest last
                rates_hz |= {chip.output_scheduler: rate_hz for chip in self._renderer.chips_of[light]}
            for scheduler, pace in self._paces.items():
                if rates_hz.get(scheduler) != pace.rate_hz:
                    self._paces[scheduler] = _Pace(rates_hz.get(scheduler, self._rate_hz))
        return self._moving_chips

    def _chips_of(self, lights: Iterable[Light]) -> dict[Chip, None]:
        return {chip: None for light in lights for chip in self._renderer.chips_of[light]}
