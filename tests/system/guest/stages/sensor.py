"""Derating by the kernel's tmp102 driver, which gives EAGAIN until its first conversion."""

import contextlib
import errno
import time

from daemon import board, call, start_afresh, unit
from shell import eventually, run
from tmp102 import tmp102_of
from tracing import traced


def reading():
    return call("Hardware.GetStatus")["sensors"][0]["value"]


def start_with_sensor(devices):
    sensor = tmp102_of(devices)
    sensor.set_celsius(25)
    start_afresh(board("sensor"))
    eventually(lambda: reading() == 25, "25 °C is read", 20)
    return sensor


@contextlib.contextmanager
def eagain_does_no_harm(sensor):
    daemon, invocation = unit("MainPID"), unit("InvocationID")
    with traced(sensor.reads) as reads:
        yield
        time.sleep(5)
    assert any(read["result"] == -errno.EAGAIN for read in reads), "no reading met EAGAIN, so this proves nothing"
    assert unit("MainPID") == daemon, "the daemon ended"
    warnings = run(f"journalctl -q -p warning _SYSTEMD_INVOCATION_ID={invocation}")
    assert "sensor" not in warnings, warnings
    assert call("Hardware.GetStatus")["notices"] == []
    sensor.set_celsius(30)
    eventually(lambda: reading() == 30, "the sensor is still read", 20)


def a_tmp102_is_read_and_derates_its_light(devices):
    def duty_percent():
        _, low, high = devices.registers(0x30, 0x0C)[-3:]
        return round((high << 4 | low) / 40.95)

    sensor = start_with_sensor(devices)
    for celsius, percent in [(80, 60), (95.5, 20), (-10.25, 100)]:
        sensor.set_celsius(celsius)
        eventually(lambda wanted=(celsius, percent): (reading(), duty_percent()) == wanted, f"{celsius} °C acts", 20)


def eagain_after_a_rebind_does_no_harm(devices):
    sensor = start_with_sensor(devices)
    with eagain_does_no_harm(sensor):
        sensor.unbind()
        sensor.bind()


CHECKS = [a_tmp102_is_read_and_derates_its_light, eagain_after_a_rebind_does_no_harm]
