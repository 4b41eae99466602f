"""A fault line on the kernel's PCF8574 driver, whose lines have no interrupt."""

import time

from daemon import assert_no_chip_had_trouble, board, faults, start_afresh
from shell import eventually, run

ADDRESS = 0x20
FAULT_LINE = 3


def set_fault_line(devices, high):
    # The part has no registers. The stub answers each plain read from the next of its 256, so all get the levels.
    devices.fill(ADDRESS, 0xFF if high else 0xFF ^ 1 << FAULT_LINE)


def the_expander_shows_levels_and_refuses_edges(devices):
    run("modprobe gpio-pcf857x")
    chip = next(devices.bind("pcf8574", ADDRESS).glob("gpiochip*")).name
    run("udevadm settle")

    def levels(edge, status=0):
        settings = f"gpiod.LineSettings(gpiod.line.Direction.INPUT, gpiod.line.Edge.{edge})"
        script = (
            f"import gpiod; line = gpiod.request_lines('/dev/{chip}', {{{FAULT_LINE}: {settings}}}); "
            f"print({{line.get_value({FAULT_LINE}).value for _ in range(300)}})"
        )
        return run(f'/opt/ledd/bin/python -c "{script}"', status)

    for level in (0, 1):
        set_fault_line(devices, high=level)
        assert levels("NONE") == str({level})
    assert "No such device or address" in levels("FALLING", status=1)


def a_fault_line_with_no_interrupt_is_polled(devices):
    set_fault_line(devices, high=True)
    start_afresh(board("expander"))
    time.sleep(3)
    assert_no_chip_had_trouble()
    assert devices.pwm(1) == [5_000_000, 2_500_000, 1]
    set_fault_line(devices, high=False)
    eventually(lambda: [fault["kind"] for fault in faults()] == ["fault_pin"], "the low level is reported", 3)


CHECKS = [the_expander_shows_levels_and_refuses_edges, a_fault_line_with_no_interrupt_is_polled]
