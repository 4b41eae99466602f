"""What the four parts have in common: power, pins, a register file, fault flags and a record of their light."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from ledd.sim.context import Context
from ledd.sim.pins import SimulatedFaultPin
from ledd.sim.wiring import Wiring

Fault = tuple[int | None, str]  # channel from 1, or None for the whole chip; kind

MAX_MISUSES = 100


class SimulatedChip(ABC):
    model: ClassVar[str]
    fault_kinds: ClassVar[tuple[str, ...]]
    per_channel_kinds: ClassVar[tuple[str, ...]] = ()
    channel_count: ClassVar[int] = 1
    addresses: ClassVar[Sequence[int]] = ()
    max_clock_hz: ClassVar[int] = 0
    strapped_modes: ClassVar[tuple[str, ...]] = ()

    _DEFAULTS: ClassVar[Sequence[int]] = ()
    _WRITABLE: ClassVar[Sequence[int]] = ()
    _FLAG_BITS: ClassVar[Mapping[int, Mapping[Fault, int]]] = {}  # by register

    def __init__(self, name: str, wiring: Wiring, context: Context, fault_pin: SimulatedFaultPin | None) -> None:
        self.name = name
        self.wiring = wiring
        self.auto_increment = True
        self.brightest_ever = 0.0
        self.events: list[tuple[float, str]] = []
        self.flags_read: set[Fault] = set()
        self.misuses: list[str] = []

        self._context = context
        self._fault_pin = fault_pin
        self._plugged = True
        self._enable_high = wiring.enable is None
        self._enabled_at_s = float("-inf")
        self._pin_duty = 0.0
        self._light = [0.0] * self.channel_count
        self._waveforms: list[list[tuple[float, float]]] = [[] for _ in self._light]
        self._standing: set[Fault] = set()  # what is wrong with the board, whatever the chip has noticed
        self._flags: set[Fault] = set()
        self._latched: set[Fault] = set()
        self._reset()

    # What a test sees.

    @property
    def powered(self) -> bool:
        return self._plugged and self._enable_high

    @property
    def light(self) -> list[float]:
        """Average light per channel, as a fraction of full scale."""
        with self._context.lock:
            return list(self._light)

    @property
    def registers(self) -> list[int]:
        """A copy of what reads would return. Clears no flag."""
        with self._up_to_date():
            return [self._peek(register) for register in range(len(self._registers))]

    @property
    def latched_off(self) -> bool:
        with self._up_to_date():
            return bool(self._latched)

    def waveform(self, channel: int = 1) -> list[tuple[float, float]]:
        """(time_s, light) of each change, on a board that records. Every channel starts at 0."""
        self._check_channel(channel)
        with self._context.lock:
            return list(self._waveforms[channel - 1])

    # What a test does.

    def inject(self, kind: str, channel: int | None = None) -> None:
        self._check_fault(kind, channel)
        with self._up_to_date():
            self._standing.add((channel, kind))

    def remove(self, kind: str, channel: int | None = None) -> None:
        self._check_fault(kind, channel)
        with self._up_to_date():
            self._standing.discard((channel, kind))

    def corrupt(self, register: int, value: int) -> None:
        """Acts like a write that the driver did not make, and is no misuse."""
        if not 0 <= register < len(self._DEFAULTS):
            raise ValueError(f"{self.name} ({self.model}) has no register {register:02X}h")
        with self._up_to_date():
            if self.powered:
                self._store(register, value)

    def brown_out(self) -> None:
        with self._context.lock:
            if self._plugged:
                self.unplug()
                self.plug()

    def unplug(self) -> None:
        self._set_supply(plugged=False, enable_high=None)

    def plug(self) -> None:
        self._set_supply(plugged=True, enable_high=None)

    # What the pins and the bus do, with the lock held.

    def on_enable(self, high: bool) -> None:
        if high != self._enable_high:
            self._note("enable on" if high else "enable off")
            self._enabled_at_s = self._context.clock.now()
            self._set_supply(plugged=None, enable_high=high)

    def on_pwm(self, duty: float) -> None:
        if (duty > 0) != (self._pin_duty > 0):
            self._note("pwm on" if duty > 0 else "pwm off")
        with self._up_to_date():
            self._pin_duty = duty

    def on_addressed(self, clock_hz: int, started_s: float) -> None:
        if clock_hz > self.max_clock_hz:
            self._misuse(f"clock too fast: {clock_hz} Hz, above {self.max_clock_hz} Hz")

    def on_write(self, register: int, data: bytes, *, cut_short: bool = False) -> None:
        self._note("write")
        with self._up_to_date():
            values = self._decode(data, cut_short)
            for target, value in zip(self._burst(register, len(values)), values, strict=True):
                if 0 <= target < len(self._registers):
                    self._check_write(target, value)
                    self._store(target, value)
                else:
                    self._misuse(f"write past the map, at {target:02X}h")

    def on_read(self, register: int, count: int) -> bytes:
        with self._up_to_date():
            return bytes(self._take(source) for source in self._burst(register, count))

    # What each part fills in.

    @abstractmethod
    def _evaluate(self) -> bool:
        """Brings flags, latches and light in line with the powered chip's state. Returns the fault pin's state."""

    def _reset(self) -> None:
        self._registers = list(self._DEFAULTS)
        self._flags.clear()
        self._latched.clear()

    def _catch_up(self) -> None:  # noqa: B027
        """Accounts for the time since the last access, in place of timers."""

    def _check_write(self, register: int, value: int) -> None:  # noqa: B027
        """Records misuses."""

    def _decode(self, data: bytes, cut_short: bool) -> Sequence[int]:
        return data

    def _store(self, register: int, value: int) -> None:
        self._registers[register] = value & self._WRITABLE[register]

    def _peek(self, register: int) -> int:
        bits = self._FLAG_BITS.get(register, {})
        return self._registers[register] | sum(bits.get(flag, 0) for flag in self._flags)

    def _take(self, register: int) -> int:
        """Reads a register, which clears its flags."""
        if not 0 <= register < len(self._registers):
            self._misuse(f"read past the map, at {register:02X}h")
            return 0
        value = self._peek(register)
        handed_out = self._flags.intersection(self._FLAG_BITS.get(register, ()))
        self.flags_read |= handed_out
        self._flags -= handed_out
        return value

    # Shared machinery.

    @contextlib.contextmanager
    def _up_to_date(self) -> Iterator[None]:
        with self._context.lock:
            self._catch_up()
            yield
            if self.powered:
                asserted = self._evaluate()
            else:
                asserted = False
                for index in range(self.channel_count):
                    self._show(index, 0.0)
            if self._fault_pin:
                self._fault_pin.pull(self.name, asserted)

    def _set_supply(self, *, plugged: bool | None, enable_high: bool | None) -> None:
        with self._up_to_date():
            was_powered = self.powered
            if plugged is not None:
                self._plugged = plugged
            if enable_high is not None:
                self._enable_high = enable_high
            if self.powered != was_powered:
                self._reset()

    def _burst(self, register: int, count: int) -> Sequence[int]:
        return range(register, register + count) if self.auto_increment else [register] * count

    def _show(self, index: int, light: float) -> None:
        if light == self._light[index]:
            return
        self._light[index] = light
        if light > self.brightest_ever:
            self.brightest_ever = light
        if self._context.record:
            self._waveforms[index].append((self._context.clock.now(), light))

    def _note(self, event: str) -> None:
        if self._context.record:
            self.events.append((self._context.clock.now(), event))

    def _misuse(self, text: str) -> None:
        if len(self.misuses) < MAX_MISUSES and text not in self.misuses:
            self.misuses.append(text)

    def _check_fault(self, kind: str, channel: int | None) -> None:
        if kind not in self.fault_kinds:
            raise ValueError(f"{self.name} ({self.model}) has no fault {kind!r}; use {', '.join(self.fault_kinds)}")
        if kind in self.per_channel_kinds:
            self._check_channel(channel)
        elif channel is not None:
            raise ValueError(f"{kind} concerns the whole of {self.name} ({self.model}); give no channel")

    def _check_channel(self, channel: int | None) -> None:
        if channel is None or not 1 <= channel <= self.channel_count:
            raise ValueError(f"{self.name} ({self.model}) needs a channel from 1 to {self.channel_count}")
