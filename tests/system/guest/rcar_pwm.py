"""A controller of the kernel's R-Car PWM driver, judged by the registers that the driver wrote."""

from pathlib import Path
from typing import NamedTuple

from shell import run

REGISTERS = Path("/sys/module/pwm_rcar_in_memory/parameters/registers")
PERIOD_TICKS = 649  # 200 Hz, from 133 MHz divided by 1024
TICK_NS = 1024 / 0.133


class Output(NamedTuple):
    enabled: bool
    high_ticks: int


class RcarPwm:
    def __init__(self, number):
        run("modprobe pwm-rcar-in-memory && udevadm settle")
        self._number = number
        self.chip = next(Path(f"/sys/devices/platform/pwm-rcar.{number}/pwm").iterdir())

    def output(self):
        control, count = map(int, REGISTERS.read_text().split(",")[self._number * 2 :][:2])
        enabled = bool(control & 1)
        assert not enabled or count >> 16 == PERIOD_TICKS, f"the period is {count >> 16} ticks"
        return Output(enabled, count & 0x3FF if enabled else 0)

    def read(self, attribute):
        return (self.chip / "pwm0" / attribute).read_text().strip()


def running_at(percent):
    return Output(True, int(5_000_000 * percent / 100 / TICK_NS))
