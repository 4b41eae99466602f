"""PWM outputs, enable lines and fault lines. Unless a quirk says otherwise, they keep their level when released."""

import asyncio
import contextlib
import dataclasses
import errno
from collections.abc import Callable
from typing import Any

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
    """The kernel's PWM core on a controller that can do everything, until it is given some of the quirks below."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.state = PwmState(0, 0, enabled=False, inverted=False)
        self.board_inverts = False
        self.shortest_duty_ns = 0  # R-Car refuses to run with less, and so with 0
        self.shortest_idle_ns = 0
        self.can_invert = True
        self.steps: int | None = None  # Tegra rounds to the nearest of 256
        self._listeners: list[Callable[[float], None]] = []

    def connect(self, on_duty: Callable[[float], None]) -> None:
        self._listeners.append(on_duty)
        on_duty(self._duty())

    def read(self) -> PwmState:
        return self.state

    def write(self, field: str, value: int) -> None:
        with self._lock:
            change: dict[str, Any] = {field: value}
            new = dataclasses.replace(self.state, **change)
            impossible = not self.shortest_duty_ns <= new.duty_ns <= new.period_ns - self.shortest_idle_ns
            invalid = not 0 <= new.duty_ns <= new.period_ns or not new.period_ns
            if invalid or (new.enabled and impossible) or (new.inverted and not self.can_invert):
                raise OSError(errno.EINVAL, f"the simulated PWM controller refuses {new}")
            self.state = new
            for listener in self._listeners:
                listener(self._duty())

    def _duty(self) -> float:
        """At the chip's pin. A disabled output is low whatever its polarity, as on i.MX."""
        state = self.state
        if not state.enabled:
            return float(self.board_inverts)
        share = state.duty_ns / state.period_ns
        share = round(share * self.steps) / self.steps if self.steps else share
        return share if state.inverted == self.board_inverts else 1 - share


class SimulatedEnablePin(_Pin):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.falls_when_released = False  # as on R-Car, with no service manager to keep the request
        self._on = False
        self._listeners: list[Callable[[bool], None]] = []

    def connect(self, on_level: Callable[[bool], None]) -> None:
        self._listeners.append(on_level)
        on_level(self._on)

    def close(self) -> None:
        if self.falls_when_released:
            self.set(False)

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
        self.has_interrupt = True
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

    async def wait_for_assertion(self) -> bool:
        if not self.has_interrupt:
            return False
        event = asyncio.Event()
        with self._lock:
            if self._edge_pending:
                self._edge_pending = False
                return True
            self._waiters[event] = asyncio.get_running_loop()
        try:
            await event.wait()
            with self._lock:
                self._edge_pending = False  # only here, so that a cancelled wait keeps the edge
        finally:
            with self._lock:
                del self._waiters[event]
        return True
