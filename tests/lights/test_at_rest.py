"""A light is rendered only while something about it moves."""

import anyio
import pytest
from pytest import approx

from tests.support.boards import HEAT, bus, light, sink
from tests.support.colorimetry import TRIM, led_table

KEYS = """color_order = "rgb"
led = "trim"
led_sensor = "t"
derate = { sensor = "t", points = [[0, 100], [100, 0]] }
ambient = { sensor = "l", points = [[0, 50]] }
[sensors.l]
kind = "light"
timeout_ms = 600000
[animations.still]
keyframes = [{ at_ms = 0, stops = [[0, 40]] }]
"""


@pytest.mark.parametrize("hold", [None, {"animation": "still"}])
async def test_steady_sensors_and_a_still_animation_cost_no_rendering(bench, monkeypatch, hold):
    await bench.start(bus() + sink("x") + light("x", "x:1-3", more=KEYS) + HEAT + led_table(TRIM))
    await bench.call("Hardware.Sleep")
    for sensor in "tl":
        await bench.call("Hardware.ReportSensor", sensor=sensor, value=30)
    await bench.call("Hardware.Wake")
    if hold:
        await bench.hold("x", 100, **hold)
    renders = []
    monkeypatch.setattr(bench.engine.renderer, "render", lambda *_: renders.append(bench.now))
    await anyio.sleep(1.1)
    assert renders == []


async def test_a_fade_ends_between_two_ticks_and_a_long_frame_timeout_on_time(bench):
    keys = "frame_timeout_ms = 20000"
    await bench.start("engine.fault_poll_ms = 60000\n" + bus() + sink("x") + light("x", "x:1", more=keys))
    start = bench.now
    await bench.call("Lights.SetFrame", light="x", values=[50])
    await bench.set("x", 100, fade_ms=53, wait=False)
    await anyio.sleep(21)
    assert bench.chip().waveform()[-2:] == [approx((start + 0.053, 0.5), abs=0.002), approx((start + 20, 1), abs=0.002)]
