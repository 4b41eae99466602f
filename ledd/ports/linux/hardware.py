"""The ports of a real board."""

from ledd.ports import EnablePin, FaultPin, I2cBus, Line, PwmOutput, Sensor
from ledd.ports.linux.i2c import LinuxI2cBus
from ledd.ports.linux.kept_lines import KeptRequest
from ledd.ports.linux.pwm import SysfsPwm
from ledd.ports.linux.sensors import SysfsSensor


class LinuxHardware:
    """gpiod is imported only for a board that has pins."""

    def __init__(self, kept_lines: dict[Line, KeptRequest]) -> None:
        self._kept_lines = kept_lines

    def i2c(self, device: str) -> I2cBus:
        return LinuxI2cBus(device)

    def pwm(self, chip: str, channel: int) -> PwmOutput:
        return SysfsPwm(chip, channel)

    def enable_pin(self, line: Line) -> EnablePin:
        from ledd.ports.linux.gpio import GpioEnablePin

        return GpioEnablePin(line, self._kept_lines.pop(line, None))

    def fault_pin(self, line: Line) -> FaultPin:
        from ledd.ports.linux.gpio import GpioFaultPin

        return GpioFaultPin(line)

    def sensor(self, kind: str, path: str) -> Sensor:
        return SysfsSensor(kind, path)
