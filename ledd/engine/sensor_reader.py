"""The task that reads one sensor."""

import asyncio
from collections import deque
from collections.abc import Callable

import anyio

from ledd.host.notices import Notices
from ledd.ports import Sensor
from ledd.ports.clock import Clock
from ledd.tasks.loop import in_thread, outcome

PERIODS_S = {"light": 0.25, "temperature": 0.5}
PLAUSIBLE = {"light": (-10, 1e6), "temperature": (-60, 200)}
START_PATIENCE_S = 0.3
BUSY_RETRY_S = 0.01
FAILED_AFTER_S = 2.5
MEDIAN_OF = 3  # so that one wild reading changes nothing


class SensorReader:
    """With neither a `value` nor a `problem`, the sensor has not answered yet and has not failed yet."""

    def __init__(self, name: str, kind: str, sensor: Sensor, clock: Clock, notices: Notices) -> None:
        self.name = name
        self.kind = kind
        self.value: float | None = None
        self.problem: str | None = None
        self._sensor = sensor
        self._clock = clock
        self._notices = notices
        self._recent: deque[float] = deque(maxlen=MEDIAN_OF)
        self._good_at = 0.0
        self._last_error: Exception | None = None
        self._reading: asyncio.Future[float] | None = None

    @property
    def is_known(self) -> bool:
        return self.value is not None or self.problem is not None

    async def read_afresh(self) -> None:
        """Before the first light of a start or a wake. Older readings no longer count, and the 2.5 s begin again."""
        self._recent.clear()
        self.value, self._good_at = None, self._clock.running_s()
        if self._reading and self._reading.done():
            self._reading = None
        with anyio.move_on_after(START_PATIENCE_S):
            for _ in range(MEDIAN_OF):
                await self._read()
                while isinstance(self._last_error, BlockingIOError):  # as drivers are for a moment after a resume
                    await anyio.sleep(BUSY_RETRY_S)
                    await self._read()
        self._conclude()

    async def run(self, on_reading: Callable[["SensorReader"], None]) -> None:
        due = self._clock.now() + PERIODS_S[self.kind]
        while True:
            await anyio.sleep_until(due)
            due = self._clock.now() + PERIODS_S[self.kind]
            with anyio.CancelScope(deadline=due):
                await self._read()
            self._conclude()
            if self.is_known:
                on_reading(self)

    async def _read(self) -> None:
        """Takes up a read that is still under way, so a slow sensor's answer counts and a hung one costs one thread."""
        self._reading = self._reading or in_thread(self._clock, self._sensor.read)
        self._last_error = None
        try:
            value = await outcome(self._reading)
            low, high = PLAUSIBLE[self.kind]
            if not low <= value <= high:
                raise ValueError(f"it reads {value:g}, which cannot be right")
        except Exception as error:  # whatever a sensor does, the lights go on
            self._last_error = error.with_traceback(None)
        else:
            self._recent.append(value)
            self._good_at = self._clock.running_s()
        self._reading = None

    def _conclude(self) -> None:
        if self._clock.running_s() - self._good_at > FAILED_AFTER_S:
            error = self._last_error
            problem = str(getattr(error, "strerror", None) or error or "it does not answer")
            self._recent.clear()
            self.value, self.problem = None, self.problem or problem
            self._notices.post(f"sensor {self.name}", f"sensor {self.name} is unreadable: {self.problem}")
        elif self._recent and (len(self._recent) == MEDIAN_OF or not self.problem):
            self.value, self.problem = sorted(self._recent)[len(self._recent) // 2], None
            self._notices.withdraw(f"sensor {self.name}")
