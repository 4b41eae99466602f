"""Which of a sensor's readings count: after a failure, at a start and after a sleep."""

import itertools

import anyio
import pytest
from pytest import approx

from tests.support.boards import HEAT, rgb, single, sink
from tests.support.colorimetry import TRIM, led_table

QUIET = "engine.fault_poll_ms = 60000\n"
READ = QUIET + single(sink) + '[sensors.t]\nkind = "temperature"\npath = "/sys/t"\ntimeout_ms = 2000\n'
REPORTED = QUIET + single(sink) + HEAT


def build(bench):
    bench.build(READ)
    return bench.sim.sensor("temperature", "/sys/t")


async def status(bench):
    [sensor] = (await bench.call("Hardware.GetStatus"))["sensors"]
    return sensor["value"], sensor["detail"]


@pytest.mark.parametrize(
    ("value", "reason"), [(None, "the simulated sensor is unplugged"), (900, "it reads 900, which cannot be right")]
)
async def test_a_failed_sensor_keeps_its_first_reason_until_it_has_given_three_good_readings(bench, value, reason):
    sensor = build(bench)
    await bench.start()
    sensor.value = value
    await anyio.sleep(2.75)
    sensor.busy_until = bench.now + 1
    await anyio.sleep(1)
    sensor.value, seen = 40, []
    for _ in range(3):
        await anyio.sleep(0.5)
        seen.append(await status(bench))
    assert seen == [(None, reason), (None, reason), (40, None)]


async def test_of_only_two_readings_the_higher_counts(bench):
    sensor, values = build(bench), itertools.cycle([90, 30])
    sensor.read = lambda: bench.clock.sleep(0.12) or next(values)
    await bench.start()
    assert await status(bench) == (90, None)


async def test_a_wake_waits_for_a_busy_sensor_no_longer_than_it_is_busy(bench):
    sensor = build(bench)
    await bench.start()
    await bench.call("Hardware.Sleep")
    sensor.busy_until = bench.now + 0.035
    await bench.call("Hardware.Wake")
    assert bench.now - sensor.busy_until < 0.03


async def test_no_reading_from_before_a_sleep_counts_after_it(bench):
    sensor = build(bench)
    await bench.start()
    sensor.value, sensor.conversion_s = 90, 0.2
    await anyio.sleep(0.6)
    await bench.call("Hardware.Sleep")  # during a read, which ends in the sleep
    await anyio.sleep(1)
    sensor.value = 10
    await bench.call("Hardware.Wake")
    assert await status(bench) == (10, None)


async def test_a_read_that_hangs_is_not_begun_again_at_each_wake(bench):
    sensor = build(bench)
    sensor.conversion_s = 1e6
    await bench.start()
    await bench.call("Hardware.Sleep")
    await bench.call("Hardware.Wake")
    assert sensor.read_count == 1


@pytest.mark.parametrize(("asleep_s", "value"), [(599.7, 40), (600.3, None)])
async def test_a_report_counts_at_a_wake_only_within_its_timeout(bench, asleep_s, value):
    await bench.start(REPORTED)
    bench.clock.suspend(100)
    await bench.call("Hardware.ReportSensor", sensor="t", value=40)
    await bench.call("Hardware.Sleep")
    bench.clock.suspend(asleep_s)
    await bench.call("Hardware.Wake")
    assert await status(bench) == (value, None)


async def test_a_client_has_the_whole_timeout_for_its_first_report_after_a_wake(bench):
    await bench.start(REPORTED.replace("600000", "2000"))
    await bench.call("Hardware.Sleep")
    await anyio.sleep(3)
    await bench.call("Hardware.Wake")
    await anyio.sleep(1.9)
    assert await bench.notices() == ""


async def test_colours_follow_only_the_lights_own_sensor(bench):
    keys = 'initial = 100\nled = "trim"\nled_sensor = "t"'
    await bench.start(QUIET + rgb(keys) + HEAT + HEAT.replace(".t]", ".other]") + led_table(TRIM))
    before = bench.chip().light
    for sensor, follows in (("other", False), ("t", True)):
        await bench.call("Hardware.ReportSensor", sensor=sensor, value=80)
        await anyio.sleep(0.7)
        assert (bench.chip().light != approx(before)) == follows
