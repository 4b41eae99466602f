"""The task that reads one sensor."""

import math
from collections import deque
from collections.abc import Callable

import anyio

from ledd.notices import Notices
from ledd.ports import Sensor
from ledd.ports.clock import Clock

PERIODS_S = {"light": 0.25, "temperature": 0.5}
PLAUSIBLE = {"light": (-10, 1e6), "temperature": (-60, 200)}
READ_PATIENCE_S = 1.5
START_PATIENCE_S = 0.3
FAILED_AFTER_S = 2.5
MEDIAN_OF = 3  # so that one wild reading changes nothing


class SensorWatch:
    def __init__(self, name: str, kind: str, sensor: Sensor, clock: Clock, notices: Notices) -> None:
        self.name = name
        self.kind = kind
        self.value: float | None = None  # None before the first reading, and once it has failed
        self.problem: str | None = None  # set once it has failed
        self._sensor = sensor
        self._clock = clock
        self._notices = notices
        self._recent: deque[float] = deque(maxlen=MEDIAN_OF)
        self._good_at = -math.inf
        self._reading = False

    async def read_first(self) -> None:
        """Before the first light. If this gives no value, the sensor has not failed yet: it may only be slow."""
        with anyio.move_on_after(START_PATIENCE_S):
            for _ in range(MEDIAN_OF):
                await self._read()
        self._good_at = self._clock.now()
        self._conclude(None)

    async def run(self, on_reading: Callable[["SensorWatch"], None]) -> None:
        while True:
            await anyio.sleep(PERIODS_S[self.kind])
            self._conclude(await self._read())
            if self.value is not None or self.problem:
                on_reading(self)

    async def _read(self) -> str | None:
        """Returns what went wrong."""
        with anyio.move_on_after(READ_PATIENCE_S):
            if not self._reading:  # one that hangs must not use up a thread each period
                try:
                    value = await self._clock.run_blocking(self._read_blocking)
                except OSError as error:
                    return str(error.strerror)
                low, high = PLAUSIBLE[self.kind]
                if not low <= value <= high:
                    return f"it reads {value:g}, which cannot be right"
                self._recent.append(value)
                self._good_at = self._clock.now()
                return None
        return "it does not answer"

    def _read_blocking(self) -> float:
        self._reading = True
        try:
            return self._sensor.read()
        finally:
            self._reading = False

    def _conclude(self, problem: str | None) -> None:
        if problem and self._clock.now() - self._good_at > FAILED_AFTER_S:
            self._recent.clear()
            self.value, self.problem = None, self.problem or problem
            self._notices.post(f"sensor {self.name}", f"sensor {self.name} is unreadable: {self.problem}")
        elif self._recent and (len(self._recent) == MEDIAN_OF or not self.problem):
            self.value, self.problem = sorted(self._recent)[len(self._recent) // 2], None
            self._notices.withdraw(f"sensor {self.name}")
