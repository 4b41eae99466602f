"""What the drivers need from a board. Linux and the simulator each implement it.

Making a port touches nothing. `claim` opens it without changing an output, and may be called again after a failure.
Every failure is an OSError whose text says what to do about it.
"""

import errno
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

Write = tuple[int, int, bytes]  # address, register, data

# How PWM drivers refuse a state that their controller cannot make. 524 is the kernel's own ENOTSUPP.
PWM_REFUSALS = (errno.EINVAL, errno.ERANGE, errno.EOPNOTSUPP, 524)


class InUseError(OSError):
    """Another ledd owns the device."""


class I2cBus(Protocol):
    """Each call is one transfer. A length that the adapter cannot do fails with EOPNOTSUPP."""

    def claim(self, address: int) -> None: ...
    def write(self, address: int, register: int, data: bytes) -> None: ...
    def write_together(self, writes: Sequence[Write]) -> None:
        """With no stop between them. Not every adapter can, least of all to several chips."""

    def read(self, address: int, register: int, count: int) -> bytes: ...
    def write_word(self, address: int, register: int, value: int) -> None: ...
    def read_word(self, address: int, register: int) -> int: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class PwmState:
    period_ns: int
    duty_ns: int
    enabled: bool
    inverted: bool


class PwmOutput(Protocol):
    def claim(self) -> None: ...
    def read(self) -> PwmState: ...
    def write(self, field: str, value: int) -> None:
        """Sets one field of the state. After one of PWM_REFUSALS, nothing has changed."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Line:
    """A GPIO line: an offset on a gpiochip, or a name, which needs no chip."""

    chip: str | None
    line: int | str
    active_low: bool

    def __str__(self) -> str:
        return f"line {self.line}" + (f" of {self.chip}" if self.chip else "")


class EnablePin(Protocol):
    def claim(self) -> None: ...
    def is_on(self) -> bool: ...
    def set(self, on: bool) -> None: ...
    def close(self) -> None: ...


class FaultPin(Protocol):
    def claim(self) -> None: ...
    def is_asserted(self) -> bool: ...
    async def wait_for_assertion(self) -> bool:
        """Returns True once the pin has gone from idle to asserted since the last return, and False at once if it
        cannot tell now, as for a line with no interrupt. Runs on the event loop."""

    def close(self) -> None: ...


class Sensor(Protocol):
    def read(self) -> float:
        """Lux or °C. It may block."""


class Hardware(Protocol):
    """Gives the ports that a board file names, and the same port each time for the same bus, output or line."""

    def i2c(self, device: str) -> I2cBus: ...
    def pwm(self, chip: str, channel: int) -> PwmOutput: ...
    def enable_pin(self, line: Line) -> EnablePin: ...
    def fault_pin(self, line: Line) -> FaultPin: ...
    def sensor(self, kind: str, path: str) -> Sensor: ...
    def resolve(self, device: str, *, is_pwm: bool) -> str:
        """The one name of a bus or a PWM chip, however a board file spells it. Raises OSError if there is none."""

    def forget_ports(self) -> None:
        """Ports are made anew from here on, except for enable lines."""

    def keep_only(self, enable_lines: Sequence[Line]) -> None:
        """For a new board file: forgets every port but these, which stay driven."""
