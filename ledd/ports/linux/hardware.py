"""The ports of a real board."""

import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ledd.host import systemd
from ledd.ports import EnablePin, FaultPin, I2cBus, Line, PwmOutput, Sensor
from ledd.ports.linux.adapters import find_device
from ledd.ports.linux.i2c import LinuxI2cBus
from ledd.ports.linux.kept_lines import KeptRequest, stored_name
from ledd.ports.linux.pwm import SysfsPwm, find_pwmchip
from ledd.ports.linux.sensors import SysfsSensor

T = TypeVar("T")


class LinuxHardware:
    """gpiod is imported only for a board that has pins."""

    def __init__(self, kept_lines: dict[Line, KeptRequest]) -> None:
        self._kept_lines = kept_lines
        self._enable_pins: dict[Line, EnablePin] = {}
        self._ports: dict[tuple[object, ...], Any] = {}

    def i2c(self, device: str) -> I2cBus:
        return self._once(LinuxI2cBus, device)

    def pwm(self, chip: str, channel: int) -> PwmOutput:
        return self._once(SysfsPwm, chip, channel)

    def enable_pin(self, line: Line) -> EnablePin:
        from ledd.ports.linux.gpio import GpioEnablePin

        if line not in self._enable_pins:
            self._enable_pins[line] = GpioEnablePin(line, self._kept_lines.pop(line, None))
        return self._enable_pins[line]

    def fault_pin(self, line: Line) -> FaultPin:
        from ledd.ports.linux.gpio import GpioFaultPin

        return self._once(GpioFaultPin, line)

    def sensor(self, kind: str, path: str) -> Sensor:
        return SysfsSensor(kind, path)

    def resolve(self, device: str, *, is_pwm: bool) -> str:
        return os.path.realpath(find_pwmchip(device) if is_pwm else find_device(device))

    def forget_ports(self) -> None:
        self._ports.clear()

    def keep_only(self, enable_lines: Sequence[Line]) -> None:
        for line in self._enable_pins.keys() - {*enable_lines}:
            self._enable_pins.pop(line).close()
            systemd.remove_stored(stored_name(line))
        self.forget_ports()

    def _once(self, make: Callable[..., T], *arguments: object) -> T:
        if (make, *arguments) not in self._ports:
            self._ports[make, *arguments] = make(*arguments)
        port: T = self._ports[make, *arguments]
        return port
