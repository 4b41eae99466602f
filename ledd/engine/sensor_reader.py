"""The tasks that keep each sensor's value: read from the kernel, or reported by a client."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

import anyio

from ledd.host.notices import Notices
from ledd.ports import Sensor
from ledd.ports.clock import Clock
from ledd.settings.lights import SensorSettings
from ledd.tasks.loop import in_thread, outcome

PERIODS_S = {"light": 0.25, "temperature": 0.5}
PLAUSIBLE = {"light": (-10, 1e6), "temperature": (-60, 200)}
START_PATIENCE_S = 0.3
BUSY_RETRY_S = 0.01
MEDIAN_OF = 3  # so that one wild reading changes nothing


class SensorSource(ABC):
    """With neither a `value` nor a `problem`, the sensor has not answered yet and has not failed yet."""

    def __init__(self, name: str, settings: SensorSettings, clock: Clock, notices: Notices) -> None:
        self.name = name
        self.kind = settings.kind
        self.value: float | None = None
        self.problem: str | None = None
        self._timeout_s = settings.actual_timeout_ms / 1000
        self._clock = clock
        self._notices = notices
        self._good_at = 0.0  # on a clock that stands still in a suspend, which is no silence

    @property
    def is_known(self) -> bool:
        return self.value is not None or self.problem is not None

    @abstractmethod
    async def read_afresh(self) -> None:
        """Call at a start or a wake. Old readings no longer count, and the timeout begins again."""

    async def run(self, on_reading: Callable[["SensorSource"], None]) -> None:
        due = self._clock.now() + PERIODS_S[self.kind]
        while True:
            await anyio.sleep_until(due)
            due = self._clock.now() + PERIODS_S[self.kind]
            await self._update(due)
            if self.is_known:
                on_reading(self)

    @abstractmethod
    async def _update(self, deadline: float) -> None: ...

    def _check(self, value: float) -> None:
        low, high = PLAUSIBLE[self.kind]
        if not low <= value <= high:
            raise ValueError(f"it reads {value:g}, which cannot be right")

    def _fail_if_silent(self, problem: str) -> bool:
        if is_silent := self._clock.running_s() - self._good_at > self._timeout_s:
            self.value, self.problem = None, self.problem or problem
            self._notices.post(f"sensor {self.name}", f"sensor {self.name} is unreadable: {self.problem}")
        return is_silent

    def _take(self, value: float) -> None:
        self.value, self.problem = value, None
        self._notices.withdraw(f"sensor {self.name}")


class ReportedSensor(SensorSource):
    """A client may report only now and then, so each report counts by itself and stands until the next."""

    def __init__(
        self,
        name: str,
        settings: SensorSettings,
        clock: Clock,
        notices: Notices,
        on_report: Callable[["ReportedSensor"], None],
    ) -> None:
        super().__init__(name, settings, clock, notices)
        self.reported_at = -math.inf
        self._on_report = on_report

    def report(self, value: float) -> None:
        """Raises ValueError for an impossible value."""
        self._check(value)
        self._good_at, self.reported_at = self._clock.running_s(), self._clock.now()
        self._take(float(value))
        self._on_report(self)

    async def read_afresh(self) -> None:
        if self._clock.now() - self.reported_at > self._timeout_s:
            self.value = None
        self._good_at = self._clock.running_s()

    async def _update(self, deadline: float) -> None:
        self._fail_if_silent("no client reports it")


class SensorReader(SensorSource):
    def __init__(self, name: str, settings: SensorSettings, clock: Clock, notices: Notices, sensor: Sensor) -> None:
        super().__init__(name, settings, clock, notices)
        self._sensor = sensor
        self._recent: deque[float] = deque(maxlen=MEDIAN_OF)
        self._last_error: Exception | None = None
        self._reading: asyncio.Future[float] | None = None

    async def read_afresh(self) -> None:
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

    async def _update(self, deadline: float) -> None:
        with anyio.CancelScope(deadline=deadline):
            await self._read()
        self._conclude()

    async def _read(self) -> None:
        """Takes up a read that is still under way, so a slow sensor's answer counts and a hung one costs one thread."""
        self._reading = self._reading or in_thread(self._clock, self._sensor.read)
        self._last_error = None
        try:
            value = await outcome(self._reading)
            self._check(value)
        except Exception as error:  # whatever a sensor does, the lights go on
            self._last_error = error.with_traceback(None)
        else:
            self._recent.append(value)
            self._good_at = self._clock.running_s()
        self._reading = None

    def _conclude(self) -> None:
        error = self._last_error
        if self._fail_if_silent(str(getattr(error, "strerror", None) or error or "it does not answer")):
            self._recent.clear()
        elif self._recent and (len(self._recent) == MEDIAN_OF or not self.problem):
            self._take(sorted(self._recent)[len(self._recent) // 2])
