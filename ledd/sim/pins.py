"""PWM outputs, enable lines and fault lines. They keep their level through `close` and `claim`."""

import asyncio
import contextlib
import errno
from collections.abc import Callable

from ledd.ports import PwmState
from ledd.sim.context import Context


class _Pin:
    def __init__(self, context: Context) -> None:
        self._lock = context.lock

    def claim(self) -> None:
        pass

    def close(self) -> None:
        pass


class SimulatedPwm(_Pin):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.period_ns = 0
        self.duty_ns = 0
        self.enabled = False
        self.inverted = False
        self._listeners: list[Callable[[float], None]] = []

    def connect(self, on_duty: Callable[[float], None]) -> None:
        self._listeners.append(on_duty)
        on_duty(self._duty())

    def read(self) -> PwmState:
        with self._lock:
            return PwmState(self.period_ns, self.duty_ns, self.enabled, self.inverted)

    def start_dark(self, period_ns: int, inverted: bool) -> None:
        if period_ns <= 0:
            raise OSError(errno.EINVAL, f"a PWM period must be above 0, not {period_ns} ns")
        with self._lock:
            self.period_ns, self.inverted, self.enabled = period_ns, inverted, True
            self.set_duty(0)

    def set_duty(self, duty_ns: int) -> None:
        with self._lock:
            if self.period_ns == 0:
                raise OSError(errno.EINVAL, "the PWM output has no period yet; start it first")
            if not 0 <= duty_ns <= self.period_ns:
                raise OSError(errno.EINVAL, f"a duty of {duty_ns} ns does not fit the period of {self.period_ns} ns")
            self.duty_ns = duty_ns
            for listener in self._listeners:
                listener(self._duty())

    def _duty(self) -> float:
        # `inverted` undoes an inverter on the board, so the chip sees the same either way.
        return self.duty_ns / self.period_ns if self.enabled else 0.0


class SimulatedEnablePin(_Pin):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._on = False
        self._listeners: list[Callable[[bool], None]] = []

    def connect(self, on_level: Callable[[bool], None]) -> None:
        self._listeners.append(on_level)
        on_level(self._on)

    def is_on(self) -> bool:
        with self._lock:
            return self._on

    def set(self, on: bool) -> None:
        with self._lock:
            self._on = on
            for listener in self._listeners:
                listener(on)


class SimulatedFaultPin(_Pin):
    """An open-drain line: asserted while any chip pulls it."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._pulled_by: set[str] = set()
        self._edge_pending = False
        self._waiters: dict[asyncio.Event, asyncio.AbstractEventLoop] = {}

    def pull(self, chip_name: str, asserted: bool) -> None:
        with self._lock:
            if not asserted:
                self._pulled_by.discard(chip_name)
                return
            if not self._pulled_by:
                self._edge_pending = True
                for event, loop in self._waiters.items():
                    with contextlib.suppress(RuntimeError):  # the board can outlive a daemon's loop
                        loop.call_soon_threadsafe(event.set)
            self._pulled_by.add(chip_name)

    def is_asserted(self) -> bool:
        with self._lock:
            return bool(self._pulled_by)

    async def wait_for_assertion(self) -> None:
        event = asyncio.Event()
        with self._lock:
            if self._edge_pending:
                self._edge_pending = False
                return
            self._waiters[event] = asyncio.get_running_loop()
        try:
            await event.wait()
            with self._lock:
                self._edge_pending = False  # only here, so that a cancelled wait keeps the edge
        finally:
            with self._lock:
                del self._waiters[event]
