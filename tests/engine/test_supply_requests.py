"""Fades, steps and waits on a supply that is at its limit."""

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import HEAT, TWO_BUSES, light, rgb, single, sink, supply


async def test_the_first_step_down_is_seen_on_a_supply_limited_light_with_an_idle_bound(bench):
    await bench.start(single(sink) + supply(["x"], 200))
    await bench.set("x", 100)
    await bench.hold("x", 5, mode="at_least")
    await bench.call("Lights.Step", light="x", by=-5, wait=True)
    assert bench.chip().light[0] < 0.24


async def test_a_fade_on_a_supply_limited_light_stays_lit_when_derating_sets_in(bench):
    derate = 'derate = { sensor = "t", points = [[60, 100], [90, 50]] }'
    await bench.start(HEAT + single(sink, light_more=derate) + supply(["x"], 200))
    await bench.call("Hardware.ReportSensor", sensor="t", value=20)
    await anyio.sleep(3)
    await bench.set("x", 100)
    since = bench.now
    await bench.set("x", 20, fade_ms=20_000, wait=False)
    await bench.call("Hardware.ReportSensor", sensor="t", value=90)
    await anyio.sleep(21)
    assert min(bench.levels(since=since)) >= 0.19


async def test_a_crossfade_into_the_supplys_limit_keeps_each_channel_between_its_ends(bench):
    await bench.start(rgb() + supply(["x"], 37.5))
    await bench.set("x", 25, color="#ff0000")
    since = bench.now
    await bench.set("x", 100, color="#ffffff", fade_ms=2000)
    assert bench.chip().light[0] == approx(0.25, abs=0.002)
    assert max(bench.levels(since=since), default=0.25) <= 0.26


async def test_a_group_fade_into_the_supplys_limit_does_not_overshoot(bench):
    await bench.start(TWO_BUSES + light("x") + light("b") + supply(["x", "b"], 400) + '[groups]\nall = ["x", "b"]\n')
    await bench.set("x", 25)
    since = bench.now
    await bench.set("all", 100, fade_ms=2000)
    assert max(bench.levels(since=since), default=0.25) <= 0.26


async def test_a_critical_lights_set_is_not_held_up_by_its_neighbours(bench):
    await bench.start(
        TWO_BUSES
        + light("t", "x:1", more="critical = true")
        + light("x", "x:2-16")
        + light("b", more="initial = 100")
        + supply(["x", "b"], 400)
    )
    bench.bus(2).stall_s = 1
    await bench.set("x", 100, wait=False)
    since = bench.now
    await bench.set("t", 100)
    assert bench.now - since < 0.01


async def test_a_critical_blink_does_not_stall_while_a_neighbour_on_its_chip_waits_for_room(bench):
    lights = light("t", "x:1", more="critical = true") + light("x", "x:2-16") + light("b", more="initial = 100")
    await bench.start(TWO_BUSES + lights + supply(["x", "b"], 400) + "[patterns.fast]\nsteps = [[100, 50], [0, 50]]\n")
    bench.bus(2).stall_s = 1
    await bench.set("x", 100, wait=False)
    since = bench.now
    await bench.hold("t", 100, pattern="fast")
    await anyio.sleep(1)
    times = [time - since for time, _ in bench.chip().waveform(1) if time >= since]
    assert times[:4] == approx([0, 0.05, 0.1, 0.15], abs=0.006)


async def test_a_wait_does_not_succeed_while_a_hung_chip_keeps_the_light_dark(bench):
    await bench.start(TWO_BUSES + light("x") + light("b") + supply(["x", "b"], 400))
    await bench.set("b", 100)
    bench.bus(2).stall_s = 1
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.set("x", 100)


async def test_a_kill_soon_after_a_change_beside_a_hung_bus_changes_no_led(bench):
    group = '[groups]\nall = ["x", "b"]\n'
    await bench.start(TWO_BUSES + light("x") + light("b") + supply(["x", "b"], 400) + group)
    await bench.set("all", 100)
    await anyio.sleep(0.01)
    bench.bus(2).stall_s = 1
    await bench.restart("kill")
    await anyio.sleep(3)
    assert bench.chip().light[0] == approx(0.25, abs=0.001)


async def test_two_requests_are_no_stream_and_get_the_whole_supply(bench):
    await bench.start(single(sink, light_more="initial = 100") + supply(["x"], 200))
    for values in ([100, 0] * 8, [0, 100] * 8, [100, 0] * 8):
        await anyio.sleep(0.15)
        await bench.call("Lights.SetFrame", light="x", values=values)
    await anyio.sleep(0.01)
    assert bench.chip().light[0] == approx(0.5, abs=0.001)
