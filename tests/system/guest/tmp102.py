"""The kernel's tmp102 driver on the I2C stub."""

import functools
from pathlib import Path

from shell import run
from tracing import add_probe

ADDRESS = 0x48
DRIVER = Path("/sys/bus/i2c/drivers/tmp102")
CONVERSION_MS = Path("/sys/module/tmp102/parameters/conversion_ms")


class Tmp102:
    def __init__(self, devices):
        self._bus = devices.bus
        run("modprobe tmp102")
        self._write(1, 0x60A0)  # the configuration at power-on, by which the driver knows the part
        self.set_celsius(25)
        self._folder = devices.bind("tmp102", ADDRESS)
        # Longer than the daemon's time between readings, and shorter than its patience with a sensor.
        CONVERSION_MS.write_text("1200")
        self.reads = add_probe("tmp102_read", "tmp102_read result=$retval:s32", kind="r")

    def set_celsius(self, celsius):
        self._write(0, round(celsius * 128) & 0xFFFF)

    def unbind(self):
        (DRIVER / "unbind").write_text(self._folder.name)

    def bind(self):
        (DRIVER / "bind").write_text(self._folder.name)

    def _write(self, register, value):
        # The part sends its high byte first, and SMBus its low byte.
        run(f"i2cset -f -y {self._bus} {ADDRESS} {register} {value >> 8 | (value & 0xFF) << 8} w")


tmp102_of = functools.cache(Tmp102)
