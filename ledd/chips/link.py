"""One chip's end of a bus: repeats failed transfers, and splits bursts to what the chip and the adapter take."""

import errno
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, TypeVar

from ledd.ports import I2cBus
from ledd.ports.clock import Clock

T = TypeVar("T")

ATTEMPTS = 6
ATTEMPTS_WHILE_SILENT = 2
PATIENCE_S = 0.025  # a bus that hangs is not asked again
NO_ANSWER = (errno.ENXIO, errno.EREMOTEIO, errno.ENODEV)  # a Link raises one of these, whatever the adapter said
NO_BUS = (errno.EBUSY, errno.ESHUTDOWN)  # the transfer never began, so it says nothing of the chip


class Link:
    def __init__(self, bus: I2cBus, address: int, clock: Clock) -> None:
        self.address = address
        self.longest_write = 1
        self.longest_read = 1
        self.errors = 0
        self.has_answered = False
        self._bus = bus
        self._now = clock.now
        self._attempts = ATTEMPTS_WHILE_SILENT
        self._flag_registers: frozenset[int] = frozenset()
        self._on_lost_flags: Callable[[], None] = lambda: None

    def watch_flags(self, registers: Collection[int], on_lost: Callable[[], None]) -> None:
        """`on_lost` is called when a read of these has failed, but may have reached the chip and cleared them."""
        self._flag_registers, self._on_lost_flags = frozenset(registers), on_lost

    def claim(self) -> None:
        self._bus.claim(self.address)

    def write(self, register: int, data: bytes) -> None:
        while data:
            part = data[: self.longest_write]
            try:
                self._transfer(self._bus.write, register, part)
            except OSError as error:
                self.longest_write = self._shorter(len(part), error)
            else:
                register, data = register + len(part), data[len(part) :]

    def write_together(self, writes: Sequence[tuple[int, bytes]]) -> None:
        size = self.longest_write
        parts = [
            (self.address, first + at, data[at : at + size])
            for first, data in writes
            for at in range(0, len(data), size)
        ]
        self._transfer(lambda _: self._bus.write_together(parts))

    def write_byte_if(self, ready: Callable[[], bool], register: int, value: int) -> bool:
        """Calls `ready` before each attempt: a chip that did not answer may have been resetting."""

        def attempt(address: int) -> bool:
            if not ready():
                return False
            self._bus.write(address, register, bytes((value,)))
            return True

        return self._transfer(attempt)

    def read_parts(self, register: int, count: int) -> Iterator[tuple[int, bytes]]:
        """Yields each part as it arrives, so that flags which cleared on reading survive a later failure."""
        end = register + count
        while register < end:
            length = min(end - register, self.longest_read)
            try:
                part = self._transfer(self._bus.read, register, length, reads=range(register, register + length))
            except OSError as error:
                self.longest_read = self._shorter(length, error)
            else:
                yield register, part
                register += length

    def read(self, register: int, count: int) -> bytes:
        return b"".join(part for _, part in self.read_parts(register, count))

    def write_byte(self, register: int, value: int) -> None:
        self._transfer(self._bus.write, register, bytes((value,)))

    def read_byte(self, register: int) -> int:
        return self._transfer(self._bus.read, register, 1, reads=[register])[0]

    def write_word(self, register: int, value: int) -> None:
        self._transfer(self._bus.write_word, register, value)

    def read_word(self, register: int) -> int:
        return self._transfer(self._bus.read_word, register, reads=[register])

    @staticmethod
    def _shorter(length: int, error: OSError) -> int:
        """The next length to try. Adapters do not tell their limits, but refuse at no cost in bus time."""
        if error.errno != errno.EOPNOTSUPP or length == 1:
            raise error
        return length - 1

    def _transfer(self, call: Callable[..., T], *arguments: Any, reads: Collection[int] = ()) -> T:
        started, failures = self._now(), 0
        while True:
            began = self._now() if failures else started
            try:
                result = call(self.address, *arguments)
            except OSError as error:
                if error.errno == errno.EOPNOTSUPP:
                    raise
                self.errors += 1
                failures += 1
                if error.errno not in NO_ANSWER + NO_BUS and self._flag_registers.intersection(reads):
                    self._on_lost_flags()
                if failures < self._attempts and self._now() - started < PATIENCE_S:
                    continue
                self._attempts = ATTEMPTS_WHILE_SILENT
                raise explain(error, self.address, self._now() - began) from None
            self._attempts, self.has_answered = ATTEMPTS, True
            return result


def explain(error: OSError, address: int, took_s: float) -> OSError:
    """Adapters give a NACK as ENXIO, EREMOTEIO, EIO or even ETIMEDOUT, but it is always prompt."""
    if error.errno in NO_BUS:
        return OSError(error.errno, f"the bus is not free for {address:#04x}: {error.strerror}")
    if error.errno in NO_ANSWER or took_s < PATIENCE_S:
        advice = "check the chip's supply, enable pin and address"
        return OSError(errno.ENXIO, f"no answer at {address:#04x} ({error.strerror}): {advice}")
    advice = "check whether SDA or SCL is held low"
    return OSError(errno.ETIMEDOUT, f"the bus timed out at {address:#04x} ({error.strerror}): {advice}")
