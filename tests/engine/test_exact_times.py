"""What is due at an exact time: the steps and ends of holds, and what a wake finds overdue."""

import anyio
from pytest import approx

from ledd.engine.ticker import Ticker
from tests.support.boards import bus, light, sink, wall
from tests.support.calls import in_background


async def test_a_patterns_step_passes_the_last_frame_of_a_fade_that_fills_the_bus(bench):
    await bench.start(wall(10, hz=100_000).replace('"m9"]', '"m9:1-15"]') + light("lamp", "m9:16"))
    due = bench.now + 0.5
    await bench.hold("lamp", 100, pattern="blink")
    await anyio.sleep_until(due - 0.101)
    await bench.set("wall", 100, fade_ms=100, wait=False)
    await anyio.sleep(0.2)
    assert bench.chip("m9").waveform(16)[-1][0] == approx(due, abs=0.007)


async def test_a_wake_shows_nothing_that_is_overdue_even_if_the_ticker_has_not_had_its_turn(bench, monkeypatch):
    monkeypatch.setattr(Ticker, "run", lambda *_: anyio.sleep_forever())
    framed = light("framed", "x:3", more="frame_timeout_ms = 300")
    await bench.start(bus() + sink("x") + light("held", "x:1") + light("blinking", "x:2") + framed)
    await bench.hold("held", 100, timeout_ms=300)
    await bench.hold("blinking", 100, pattern="blink")
    await bench.set("framed", 100)
    await bench.call("Lights.SetFrame", light="framed", values=[20], wait=True)
    await bench.call("Hardware.Sleep")
    await anyio.sleep(0.7)
    await bench.call("Hardware.Wake")
    assert bench.chip().light[:3] == [0, 0, 1]


async def test_a_wait_hears_at_once_that_its_fade_is_superseded(bench):
    await bench.start(wall(1))
    async with anyio.create_task_group() as tasks:
        replies = await in_background(bench, tasks, "Lights.Set", light="wall", brightness=90, fade_ms=500, wait=True)
        await bench.set("wall", 10)
        assert replies == ["Superseded"]
