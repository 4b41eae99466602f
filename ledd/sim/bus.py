"""An I2C adapter: wire time, its limits and its ways to fail."""

import errno
import os
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from ledd.ports import Write
from ledd.sim.chip import SimulatedChip
from ledd.sim.context import Context

NACK_CLOCKS = 11


class Transfer(NamedTuple):
    time_s: float  # when it ended
    address: int
    kind: Literal["read", "write"]
    register: int
    data: bytes


class _Message(NamedTuple):
    address: int
    register: int
    data: bytes | None  # None for a read
    length: int


class SimulatedBus:
    def __init__(self, device: str, context: Context) -> None:
        self.device = device
        self.clock_hz = 100_000
        self.chips: dict[int, SimulatedChip] = {}

        self.present = False
        self.max_write: int | None = None  # data bytes
        self.max_read: int | None = None
        self.can_write_together = True
        self.max_messages = 42  # i2c-dev's limit
        self.nack_errno = errno.EREMOTEIO  # EIO on i.MX LPI2C and for virtio's short counts, ETIMEDOUT on CP2112
        self.fail_every: int | None = None
        self.fail_errno = errno.EREMOTEIO
        self.fail_after_bytes = 0
        self.stall_s = 0.0
        self.before_transfer: Callable[[], None] | None = None

        self.transfer_count = 0  # all that reached the wire, failed ones too
        self.busy_s = 0.0
        self.transfers: list[Transfer] = []
        self._context = context

    def claim(self, address: int) -> None:
        if not self.present:
            raise FileNotFoundError(errno.ENOENT, f"{self.device} is not on the simulated board")

    def close(self) -> None:
        pass

    def write(self, address: int, register: int, data: bytes) -> None:
        self._transfer([_Message(address, register, bytes(data), len(data))], self.max_write)

    def write_together(self, writes: Sequence[Write]) -> None:
        messages = [_Message(address, register, bytes(data), len(data)) for address, register, data in writes]
        self._transfer(
            messages, self.max_write if self.can_write_together and len(messages) <= self.max_messages else 0
        )

    def read(self, address: int, register: int, count: int) -> bytes:
        return self._transfer([_Message(address, register, None, count)], self.max_read)

    def write_word(self, address: int, register: int, value: int) -> None:
        self._transfer([_Message(address, register, value.to_bytes(2, "little"), 2)], None)

    def read_word(self, address: int, register: int) -> int:
        return int.from_bytes(self._transfer([_Message(address, register, None, 2)], None), "little")

    def _transfer(self, messages: list[_Message], limit: int | None) -> bytes:
        address = messages[0].address
        if hook := self.before_transfer:
            hook()
        clock = self._context.clock
        with self._context.lock:
            if not self.present:
                raise self._error(errno.ENODEV, address)
            if limit is not None and any(message.length > limit for message in messages):
                raise self._error(errno.EOPNOTSUPP, address)
            self.transfer_count += 1
            duration_s, failure, delivered = self._plan(address, messages)
            started_s = clock.now()

        clock.sleep(duration_s)

        with self._context.lock:
            self.busy_s += duration_s
            if failure and not delivered:
                raise self._error(failure, address)
            for address, register, data, length in delivered:
                chip = self._answering(address)
                if chip is None:  # it is not the first, or it lost power on the way
                    raise self._error(self.nack_errno, address)
                chip.on_addressed(self.clock_hz, started_s)
                result = chip.on_read(register, length) if data is None else data[:length]
                if data is not None:
                    chip.on_write(register, result, cut_short=bool(failure))
                if failure:
                    raise self._error(failure, address)
                if self._context.record:
                    kind: Literal["read", "write"] = "read" if data is None else "write"
                    self.transfers.append(Transfer(clock.now(), address, kind, register, result))
            return result

    def _plan(self, address: int, messages: list[_Message]) -> tuple[float, int, list[_Message]]:
        """The transfer's duration in seconds, its errno or 0, and what gets through."""
        if self.stall_s:
            return self.stall_s, errno.ETIMEDOUT, []
        if self._answering(address) is None:
            return NACK_CLOCKS / self.clock_hz, self.nack_errno, []
        failure = self.fail_errno if self.fail_every and self.transfer_count % self.fail_every == 0 else 0
        if failure:
            first = messages[0]
            if first.data is None or not self.fail_after_bytes:
                return NACK_CLOCKS / self.clock_hz, failure, []
            messages = [first._replace(length=min(first.length, self.fail_after_bytes))]
        clocks = 1 + sum(
            2 + 9 * (3 + length) if data is None else 1 + 9 * (2 + length) for *_, data, length in messages
        )
        return clocks / self.clock_hz, failure, messages

    def _answering(self, address: int) -> SimulatedChip | None:
        chip = self.chips.get(address)
        return chip if chip and chip.powered else None

    def _error(self, code: int, address: int) -> OSError:
        return OSError(code, f"{os.strerror(code)} at 0x{address:02X} on simulated {self.device}")
