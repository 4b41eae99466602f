"""How hard each bus is working."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import anyio

from ledd.engine.chip import Chip
from ledd.engine.scheduler import Scheduler

SAMPLE_GAP_S = 0.5


class _Sample(NamedTuple):
    time: float
    idle_s: float
    writes: list[int]


class BusMeter:
    """Rates are over the last second, and a bus's frames are those of its busiest chip."""

    def __init__(self, scheduler: Scheduler, clock_hz: int, chips: Sequence[Chip]) -> None:
        self.name = scheduler.name
        self.clock_hz = clock_hz
        self.frame_rate_hz = 0.0
        self.load_percent = 0.0
        self._scheduler = scheduler
        self._links = [
            link for chip in chips if chip.control_scheduler is scheduler and (link := chip.driver.ports.link)
        ]
        self._samples: deque[_Sample] = deque(maxlen=3)

    @property
    def errors(self) -> int:
        return sum(link.errors for link in self._links) + self._scheduler.writer.failed_groups

    @property
    def skipped_frames(self) -> int:
        """Ticks that found the bus busy, and frames that a newer one replaced before they went out."""
        slots = self._scheduler.slots
        return self._scheduler.skipped_ticks + max((slot.replaced for slot in slots), default=0)

    def sample(self, now: float) -> None:
        self._samples.append(_Sample(now, self._scheduler.idle_s(now), [slot.writes for slot in self._scheduler.slots]))
        first, last = self._samples[0], self._samples[-1]
        if elapsed_s := last.time - first.time:
            writes = max((after - before for before, after in zip(first.writes, last.writes, strict=True)), default=0)
            self.frame_rate_hz = writes / elapsed_s
            self.load_percent = max(0.0, 100 - 100 * (last.idle_s - first.idle_s) / elapsed_s)


async def sample_periodically(meters: Sequence[BusMeter]) -> None:
    while True:
        for meter in meters:
            meter.sample(anyio.current_time())
        await anyio.sleep(SAMPLE_GAP_S)
