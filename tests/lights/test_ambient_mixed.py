"""Ambient light, where it meets restarts, floors and derating."""

import anyio
from pytest import approx

from tests.support.boards import HEAT, single, sink


async def test_a_reported_reading_outlives_a_restart(bench):
    ambient = 'ambient = { sensor = "l", points = [[0, 10], [1000, 100]] }'
    await bench.start('[sensors.l]\nkind = "light"\ntimeout_ms = 600000\n' + single(sink, light_more=ambient))
    await bench.call("Hardware.ReportSensor", sensor="l", value=1000)
    await bench.set("x", 5)
    await bench.restart("stop")
    await bench.set("x", auto=True)
    await anyio.sleep(5)
    assert bench.chip().light[0] == approx(1)


async def test_a_headlamp_at_a_restart_does_nothing(bench):
    ambient = 'ambient = { sensor = "l", points = [[0, 10], [1000, 100]] }'
    bench.build('[sensors.l]\nkind = "light"\npath = "/sys/l"\n' + single(sink, light_more=ambient))
    sensor = bench.sim.sensor("light", "/sys/l")
    sensor.value = 0
    await bench.start()
    await anyio.sleep(3)
    await bench.stop()
    sensor.value = 1000
    await bench.start()
    await anyio.sleep(0.3)
    sensor.value = 0
    await anyio.sleep(8)
    assert max(bench.levels()) < 0.11


async def test_a_key_press_at_the_boot_floor_shifts_the_curve_by_the_step(bench):
    ambient = 'restore_floor = 40\nambient = { sensor = "l", points = [[0, 5], [1000, 60]], manual = "bias" }'
    bench.build('[sensors.l]\nkind = "light"\npath = "/sys/l"\n' + single(sink, light_more=ambient))
    sensor = bench.sim.sensor("light", "/sys/l")
    sensor.value = 0
    await bench.start()
    await bench.call("Lights.Step", light="x", by=-5, wait=True)
    sensor.value = 1000
    await anyio.sleep(8)
    assert bench.chip().light[0] <= 0.6


async def test_a_key_press_during_the_sensors_fade_shifts_the_curve_by_the_step(bench):
    ambient = 'ambient = { sensor = "l", points = [[0, 10], [1000, 90]], manual = "bias" }'
    bench.build('[sensors.l]\nkind = "light"\npath = "/sys/l"\n' + single(sink, light_more=ambient))
    sensor = bench.sim.sensor("light", "/sys/l")
    sensor.value = 1000
    await bench.start()
    sensor.value = 0
    await anyio.sleep(2)
    await bench.call("Lights.Step", light="x", by=5, wait=True)
    await bench.restart("stop")
    await bench.restart("reboot")
    bench.sim.sensor("light", "/sys/l").value = 0
    await anyio.sleep(20)
    assert bench.chip().light[0] <= 0.2


async def test_one_dimmer_key_on_a_hot_day_does_not_black_out_the_display_later(bench):
    more = 'ambient = { sensor = "l", points = [[0, 10], [1000, 100]], manual = "bias" }\n'
    more += 'derate = { sensor = "t", points = [[60, 100], [90, 30]] }'
    await bench.start(HEAT + '[sensors.l]\nkind = "light"\ntimeout_ms = 600000\n' + single(sink, light_more=more))
    await bench.call("Hardware.ReportSensor", sensor="l", value=1000)
    await bench.call("Hardware.ReportSensor", sensor="t", value=90)
    await anyio.sleep(5)
    await bench.call("Lights.Step", light="x", by=-5, wait=True)
    await bench.call("Hardware.ReportSensor", sensor="l", value=600)
    await bench.call("Hardware.ReportSensor", sensor="t", value=20)
    await anyio.sleep(10)
    assert bench.chip().light[0] > 0.2
