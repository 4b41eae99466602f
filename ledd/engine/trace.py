"""Logs every transfer."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ledd.host.log import log
from ledd.ports import I2cBus, Write

T = TypeVar("T")


class TracedBus:
    def __init__(self, name: str, bus: I2cBus) -> None:
        self._name = name
        self._bus = bus

    def claim(self, address: int) -> None:
        self._bus.claim(address)

    def close(self) -> None:
        self._bus.close()

    def write(self, address: int, register: int, data: bytes) -> None:
        self._traced("write", address, register, lambda: self._bus.write(address, register, data), data.hex(" "))

    def write_together(self, writes: Sequence[Write]) -> None:
        (address, register, data), *rest = writes
        text = data.hex(" ") + "".join(f"; to {chip:#04x} at {at:#04x}: {more.hex(' ')}" for chip, at, more in rest)
        self._traced("write", address, register, lambda: self._bus.write_together(writes), text)

    def read(self, address: int, register: int, count: int) -> bytes:
        return self._traced("read", address, register, lambda: self._bus.read(address, register, count))

    def write_word(self, address: int, register: int, value: int) -> None:
        self._traced(
            "write", address, register, lambda: self._bus.write_word(address, register, value), f"{value:#06x}"
        )

    def read_word(self, address: int, register: int) -> int:
        return self._traced("read", address, register, lambda: self._bus.read_word(address, register))

    def _traced(self, direction: str, address: int, register: int, transfer: Callable[[], T], data: str = "") -> T:
        place = {"bus": self._name, "address": f"{address:#04x}", "register": f"{register:#04x}"}
        try:
            result = transfer()
        except OSError as error:
            log.info(f"i2c {direction}", **place, data=data, error=error.strerror)
            raise
        log.info(
            f"i2c {direction}", **place, data=result.hex(" ") if isinstance(result, bytes) else data or f"{result:#06x}"
        )
        return result
