"""Suspend to RAM, around which ledd-sleep.service puts the daemon to sleep and wakes it."""

import json
import time

from daemon import assert_no_chip_had_trouble, board, call, light, set_level, start_afresh, unit
from shell import eventually, run
from sleeping import about_to_suspend, seconds_suspended
from stages.sensor import eagain_does_no_harm, start_with_sensor

SHORT_SLEEP_S = 8
HOLD_S = 40


def start_lit():
    start_afresh(board("suspend"))
    set_level("zones", 20)
    set_level("backlights", 25)


def lit_parts(devices):
    parts = {"EN bit": devices.registers(0x30, 1)[1] & 1}
    parts |= {line: devices.pin(line) for line in ("CLUSTER_EN", "MIRROR_EN")}
    parts |= {f"pwm{channel}": all(devices.pwm(channel)) for channel in (0, 1)}
    return [name for name, lit in parts.items() if lit]


def outputs(devices):
    return devices.registers(0x30, 0x39), devices.registers(0x3A, 3), devices.pwm(0), devices.pwm(1), lit_parts(devices)


def is_asleep():
    return json.loads(run("ledd status --json")).get("asleep")


def every_chip_is_dark_before_a_suspend(devices):
    start_lit()
    assert len(lit_parts(devices)) == 5, lit_parts(devices)
    with about_to_suspend(SHORT_SLEEP_S):
        assert lit_parts(devices) == [], lit_parts(devices)
        assert is_asleep() is True
    assert is_asleep() is False
    assert unit("Result", "ledd-sleep") == "success"


def chips_that_lost_power_in_a_suspend_come_back_with_no_fault(devices):
    start_lit()
    before, daemon = outputs(devices), unit("MainPID")
    with about_to_suspend(SHORT_SLEEP_S):
        devices.reset_chips()
    eventually(lambda: outputs(devices) == before, "the levels are back", 10)
    time.sleep(3)  # the daemon has read the chips back by then
    assert_no_chip_had_trouble()
    assert unit("MainPID") == daemon


def time_suspended_counts_towards_a_hold(devices):
    start_lit()
    before, began, suspended = outputs(devices), time.monotonic(), seconds_suspended()
    call("Lights.Hold", light="zones", priority=50, brightness=90, timeout_ms=HOLD_S * 1000)
    call("Lights.Hold", light="zones", priority=10, brightness=20, timeout_ms=600_000)
    with about_to_suspend(HOLD_S + 5):
        assert len(light("zones")["holds"]) == 2
    assert seconds_suspended() - suspended > HOLD_S
    eventually(lambda: [hold["priority"] for hold in light("zones")["holds"]] == [10], "only the short hold ends", 5)
    assert time.monotonic() - began < HOLD_S, "the guest was awake for the whole hold, so this proves nothing"
    eventually(lambda: outputs(devices) == before, "the hold's level is gone", 10)


def eagain_after_a_resume_does_no_harm(devices):
    sensor = start_with_sensor(devices)
    # Under emulation, `ledd wake` comes after the conversion has ended, so the check wakes the daemon sooner.
    with eagain_does_no_harm(sensor), about_to_suspend(SHORT_SLEEP_S, on_resume=lambda: call("Hardware.Wake")):
        pass


CHECKS = [
    every_chip_is_dark_before_a_suspend,
    chips_that_lost_power_in_a_suspend_come_back_with_no_fault,
    time_suspended_counts_towards_a_hold,
    eagain_after_a_resume_does_no_harm,
]
